//! The genesis: who the validators are, what they stake, and what a block earns.

mod document;
mod draft;
mod file;
mod launch;
mod protobuf;
mod reports;

use std::collections::HashMap;
use std::time::Duration;

pub use document::{AppState, Document, ValidatorEntry};
pub use draft::{Draft, GenesisError};
use ed25519_consensus::VerificationKey;
pub use file::{EngineKey, GenesisFile, GenesisState, GenesisValidator};
pub use reports::EngineReports;

use crate::account::Account;
use crate::primitives::PublicKey;
use crate::text::printable;
use crate::{Address, Amount, Height, Protocol, ValidatorIndex};

/// The [`Draft::grace`] of a genesis that names none.
pub const DEFAULT_GRACE: Duration = Duration::from_secs(20);

/// A validator as it joins the chain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Validator {
    /// Unique, and of 1 to 140 characters. Print [`Self::label`] instead.
    pub name: String,
    /// The consensus key, which signs its votes and proposals.
    pub key: PublicKey,
    /// Whole tokens, and the validator's voting power for as long as it is not slashed.
    pub stake: u64,
    /// The account whose `MsgSlash` stakes this validator.
    pub reporter: Option<Account>,
}

impl Validator {
    /// The consensus address, by which votes and evidence name it.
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
    protocol: Protocol,
    total_stake: u64,
    keys: Vec<VerificationKey>,
    ranking: Vec<ValidatorIndex>,
    ranks: Vec<usize>,
    by_address: HashMap<Address, ValidatorIndex>,
    by_reporter: HashMap<Account, ValidatorIndex>,
}

impl Genesis {
    /// Checks a genesis of protocol 1.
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
        Ok(Self {
            draft,
            protocol: Protocol::V1,
            total_stake,
            keys,
            ranking,
            ranks,
            by_address,
            by_reporter,
        })
    }

    /// The same validators and terms, under other rules.
    #[must_use]
    pub fn with_protocol(self, protocol: Protocol) -> Self {
        Self { protocol, ..self }
    }

    /// The rules that the chain keeps for life.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// Safe to print. Every signature covers it.
    pub fn chain_id(&self) -> &str {
        &self.draft.chain_id
    }

    /// The first block's height; at least 1.
    pub fn initial_height(&self) -> Height {
        self.draft.initial_height
    }

    /// R: the tokens that a block earns while nobody is slashed.
    pub fn reward(&self) -> &Amount {
        &self.draft.reward
    }

    /// See [`Draft::grace`].
    pub fn grace(&self) -> Duration {
        self.draft.grace
    }

    /// Each at its [`ValidatorIndex`].
    pub fn validators(&self) -> &[Validator] {
        &self.draft.validators
    }

    /// S: the sum of the genesis stakes, in whole tokens.
    pub fn total_stake(&self) -> u64 {
        self.total_stake
    }

    /// The genesis validator with this consensus address.
    pub fn find(&self, address: &Address) -> Option<ValidatorIndex> {
        self.by_address.get(address).copied()
    }

    /// The genesis validator that this account's `MsgSlash` stakes.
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
        self.protocol == other.protocol && self.draft == other.draft
    }
}
