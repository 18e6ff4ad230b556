//! The genesis: who the validators are, what they stake, and what a block earns.

mod document;

use std::collections::HashMap;
use std::time::Duration;

pub use document::{AppState, Document, EngineKey, ValidatorEntry};
use ed25519_consensus::VerificationKey;
use tenderstake_proto::v1 as pb;

use crate::account::Account;
use crate::limits::{MAX_NAME_CHARS, MAX_TOTAL_STAKE, MAX_VALIDATORS};
use crate::primitives::PublicKey;
use crate::text::{abridged, printable};
use crate::wire::{self, Malformed};
use crate::{Address, Amount, Height, ValidatorIndex};

pub const DEFAULT_GRACE: Duration = Duration::from_secs(20);
const MAX_GRACE: Duration = Duration::from_secs(3600);
const MAX_CHAIN_ID_BYTES: usize = 50;

/// Leaves the engine's signed 64-bit heights room to grow.
const MAX_INITIAL_HEIGHT: Height = 1 << 62;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Validator {
    pub name: String,
    pub key: PublicKey,
    /// Whole tokens, and the validator's voting power for as long as it is not slashed.
    pub stake: u64,
    /// The account whose `MsgSlash` stakes this validator.
    pub reporter: Option<Account>,
}

impl Validator {
    pub fn address(&self) -> Address {
        self.key.address()
    }

    /// The name, safe to print.
    pub fn label(&self) -> String {
        printable(&self.name)
    }
}

/// A genesis as somebody wrote it. [`Genesis::new`] checks it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Draft {
    pub chain_id: String,
    pub initial_height: Height,
    pub reward: Amount,
    /// G: how long after the last block's time a precommit without a proof starts to count.
    pub grace: Duration,
    pub validators: Vec<Validator>,
}

/// What is wrong with a genesis. Validators are named by position and name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum GenesisError {
    #[error(transparent)]
    Malformed(#[from] Malformed),
    #[error("the chain id must have 1 to {MAX_CHAIN_ID_BYTES} bytes and no control characters")]
    ChainId,
    #[error("the initial height must be from 1 to {MAX_INITIAL_HEIGHT}")]
    InitialHeight,
    #[error("the grace must be whole milliseconds, from 1ms to 1h")]
    Grace,
    #[error(
        "there are {0} validators; a chain has at most {MAX_VALIDATORS}, and needs 3 for each to hold under a half"
    )]
    Count(usize),
    #[error("{0} needs a name of 1 to {MAX_NAME_CHARS} characters")]
    Name(String),
    #[error("{0} has zero stake; give it at least 1 token or remove it")]
    ZeroStake(String),
    #[error("{0} has a key that is not a usable ed25519 key")]
    Key(String),
    #[error("duplicate {what}: {first} and {second} have the same one")]
    Duplicate { what: &'static str, first: String, second: String },
    #[error("too much total power: the stakes sum to {0}, over the engine's {MAX_TOTAL_STAKE}")]
    TotalPower(u128),
    #[error("{0} has a share of {1}; every share must be under a half")]
    Majority(String, String),
    #[error("`validators` disagrees with `app_state.validators`: {0}")]
    Disagreement(String),
}

/// A genesis that passed every check.
#[derive(Clone, Debug)]
pub struct Genesis {
    draft: Draft,
    total_stake: u64,
    keys: Vec<VerificationKey>,
    ranking: Vec<ValidatorIndex>,
    ranks: Vec<usize>,
    by_address: HashMap<Address, ValidatorIndex>,
    by_reporter: HashMap<Account, ValidatorIndex>,
}

impl Genesis {
    pub fn new(draft: Draft) -> Result<Self, GenesisError> {
        draft.check_parameters()?;
        let keys = (0..draft.validators.len()).map(|i| draft.check_validator(i));
        let keys = keys.collect::<Result<_, _>>()?;
        let by_address = draft.unique("key", |validator| Some(validator.address()))?;
        let by_reporter = draft.unique("reporter", |validator| validator.reporter)?;
        draft.unique("name", |validator| Some(validator.name.clone()))?;
        let total_stake = draft.check_stakes()?;

        let mut ranking: Vec<_> = (0..draft.validators.len()).collect();
        ranking.sort_by_cached_key(|&i| {
            (std::cmp::Reverse(draft.validators[i].stake), draft.validators[i].address())
        });
        let mut ranks = vec![0; ranking.len()];
        for (rank, &index) in ranking.iter().enumerate() {
            ranks[index] = rank;
        }
        Ok(Self { draft, total_stake, keys, ranking, ranks, by_address, by_reporter })
    }

    pub fn chain_id(&self) -> &str {
        &self.draft.chain_id
    }

    pub fn initial_height(&self) -> Height {
        self.draft.initial_height
    }

    pub fn reward(&self) -> &Amount {
        &self.draft.reward
    }

    pub fn grace(&self) -> Duration {
        self.draft.grace
    }

    pub fn validators(&self) -> &[Validator] {
        &self.draft.validators
    }

    pub fn total_stake(&self) -> u64 {
        self.total_stake
    }

    pub fn find(&self, address: &Address) -> Option<ValidatorIndex> {
        self.by_address.get(address).copied()
    }

    pub fn find_reporter(&self, account: &Account) -> Option<ValidatorIndex> {
        self.by_reporter.get(account).copied()
    }

    /// The validators in the engine's order: by falling stake, then by rising address.
    pub fn ranking(&self) -> &[ValidatorIndex] {
        &self.ranking
    }

    /// A validator's place in [`Self::ranking`].
    pub fn rank(&self, index: ValidatorIndex) -> usize {
        self.ranks[index]
    }

    pub(crate) fn verification_key(&self, index: ValidatorIndex) -> &VerificationKey {
        &self.keys[index]
    }

    /// What is allowed but unwise.
    pub fn warnings(&self) -> Vec<String> {
        let heavy = self.validators().iter().filter(|v| v.stake * 3 >= self.total_stake);
        heavy
            .map(|validator| {
                let share = Amount::ratio(validator.stake, self.total_stake).percent();
                let name = validator.label();
                format!("{name} has a share of {share}: with a third or more it can halt the chain")
            })
            .collect()
    }
}

impl PartialEq for Genesis {
    fn eq(&self, other: &Self) -> bool {
        self.draft == other.draft
    }
}

impl Draft {
    fn who(&self, index: ValidatorIndex) -> String {
        format!("validator {index} (\"{}\")", abridged(&self.validators[index].name))
    }

    fn check_parameters(&self) -> Result<(), GenesisError> {
        let id = &self.chain_id;
        if !(1..=MAX_CHAIN_ID_BYTES).contains(&id.len()) || printable(id) != *id {
            return Err(GenesisError::ChainId);
        }
        if !(1..=MAX_INITIAL_HEIGHT).contains(&self.initial_height) {
            return Err(GenesisError::InitialHeight);
        }
        let whole_millis = self.grace.subsec_nanos().is_multiple_of(1_000_000);
        if self.grace.is_zero() || self.grace > MAX_GRACE || !whole_millis {
            return Err(GenesisError::Grace);
        }
        match self.validators.len() {
            1..=MAX_VALIDATORS => Ok(()),
            count => Err(GenesisError::Count(count)),
        }
    }

    fn check_validator(&self, index: ValidatorIndex) -> Result<VerificationKey, GenesisError> {
        let validator = &self.validators[index];
        if !(1..=MAX_NAME_CHARS).contains(&validator.name.chars().count()) {
            return Err(GenesisError::Name(self.who(index)));
        }
        if validator.stake == 0 {
            return Err(GenesisError::ZeroStake(self.who(index)));
        }
        // Under ZIP 215 a key of small order accepts this signature on anything, so anyone could
        // frame its owner.
        let trivial = ed25519_consensus::Signature::from(std::array::from_fn(|i| u8::from(i == 0)));
        VerificationKey::try_from(validator.key.0)
            .ok()
            .filter(|key| key.verify(&trivial, b"").is_err())
            .ok_or_else(|| GenesisError::Key(self.who(index)))
    }

    fn unique<K: std::hash::Hash + Eq>(
        &self,
        what: &'static str,
        key: impl Fn(&Validator) -> Option<K>,
    ) -> Result<HashMap<K, ValidatorIndex>, GenesisError> {
        let mut seen = HashMap::new();
        for (index, validator) in self.validators.iter().enumerate() {
            if let Some(first) = key(validator).and_then(|key| seen.insert(key, index)) {
                let (first, second) = (self.who(first), self.who(index));
                return Err(GenesisError::Duplicate { what, first, second });
            }
        }
        Ok(seen)
    }

    fn check_stakes(&self) -> Result<u64, GenesisError> {
        let sum: u128 = self.validators.iter().map(|validator| u128::from(validator.stake)).sum();
        let total = u64::try_from(sum).ok().filter(|&total| total <= MAX_TOTAL_STAKE);
        let total = total.ok_or(GenesisError::TotalPower(sum))?;
        match self.validators.iter().position(|validator| validator.stake * 2 >= total) {
            Some(index) => {
                let share = Amount::ratio(self.validators[index].stake, total).percent();
                Err(GenesisError::Majority(self.who(index), share))
            }
            None => Ok(total),
        }
    }
}

impl From<&Genesis> for pb::Genesis {
    fn from(genesis: &Genesis) -> Self {
        let validators = genesis.validators().iter().map(|validator| pb::Validator {
            name: validator.name.clone(),
            pub_key: validator.key.to_vec(),
            stake: validator.stake,
            reporter: validator.reporter.map(|account| account.0.to_vec()).unwrap_or_default(),
        });
        Self {
            chain_id: genesis.chain_id().into(),
            initial_height: genesis.initial_height().cast_signed(),
            reward: genesis.reward().to_string(),
            grace_millis: genesis.grace().as_millis() as u64,
            validators: validators.collect(),
        }
    }
}

impl TryFrom<pb::Genesis> for Genesis {
    type Error = GenesisError;

    fn try_from(genesis: pb::Genesis) -> Result<Self, GenesisError> {
        let validators = genesis.validators.into_iter().map(|validator| {
            let reporter = Some(validator.reporter.as_slice()).filter(|bytes| !bytes.is_empty());
            Ok(Validator {
                key: wire::bytes("pub_key", &validator.pub_key)?,
                stake: validator.stake,
                reporter: reporter.map(Account::try_from).transpose()?,
                name: validator.name,
            })
        });
        Self::new(Draft {
            chain_id: genesis.chain_id,
            initial_height: wire::height(genesis.initial_height)?,
            reward: genesis.reward.parse()?,
            grace: Duration::from_millis(genesis.grace_millis),
            validators: validators.collect::<Result<_, Malformed>>()?,
        })
    }
}
