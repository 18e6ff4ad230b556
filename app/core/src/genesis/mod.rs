//! The genesis: who the validators are, what they stake, and what a block earns.

mod document;
mod draft;
mod launch;

use std::collections::HashMap;
use std::time::Duration;

pub use document::{AppState, Document, EngineKey, ValidatorEntry};
pub use draft::{Draft, GenesisError};
use ed25519_consensus::VerificationKey;
use tenderstake_proto::v1 as pb;

use crate::account::Account;
use crate::primitives::PublicKey;
use crate::text::printable;
use crate::wire::{self, Malformed};
use crate::{Address, Amount, Height, ValidatorIndex};

pub const DEFAULT_GRACE: Duration = Duration::from_secs(20);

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
