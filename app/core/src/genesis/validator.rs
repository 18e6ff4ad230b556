//! A validator as the genesis file lists it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Validator;
use crate::Timestamp;
use crate::account::Account;
use crate::json::quoted;
use crate::parse_error::ParseError;
use crate::primitives::PublicKey;
use crate::staking::{Commission, Description};

/// A consensus key as the engine's files write it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", content = "value")]
pub enum EngineKey {
    /// The only type that a validator may have.
    #[serde(rename = "tendermint/PubKeyEd25519")]
    Ed25519(PublicKey),
}

/// One of `app_state.validators`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GenesisValidator {
    /// See [`Validator::name`].
    pub name: String,
    /// Its consensus key.
    pub pub_key: EngineKey,
    /// Whole tokens.
    #[serde(with = "quoted")]
    pub stake: u64,
    /// The account whose `MsgSlash` stakes this validator.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reporter: Option<Account>,
    /// The account that owns all of its stake but the delegations. Without one, that stays bonded
    /// for good. This field and those below need protocol 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operator: Option<Account>,
    /// Whether it starts outside the set, until it is unjailed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub jailed: bool,
    /// Whether it starts outside the set, and enters as a newcomer does. It needs protocol 3.
    #[serde(default, skip_serializing_if = "is_default")]
    pub waiting: bool,
    /// What its operator takes of the delegators' rewards.
    #[serde(default, skip_serializing_if = "is_default")]
    pub commission: Commission,
    /// When an exported chain last saw the rate change, which it can once in a day. It needs protocol 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commission_changed: Option<Timestamp>,
    /// It is jailed if its operator unbonds to less than this.
    #[serde(default = "one", skip_serializing_if = "is_one", with = "quoted")]
    pub min_self_delegation: u128,
    /// What explorers show of it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub description: Description,
    /// These are part of `stake`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub delegations: Vec<Delegation>,
}

impl GenesisValidator {
    /// Checks nothing; [`GenesisState::genesis`](super::GenesisState::genesis) does.
    pub fn new(name: String, pub_key: EngineKey, stake: u64, reporter: Option<Account>) -> Self {
        Self {
            name,
            pub_key,
            stake,
            reporter,
            operator: None,
            jailed: false,
            waiting: false,
            commission: Commission::default(),
            commission_changed: None,
            min_self_delegation: 1,
            description: Description::default(),
            delegations: Vec::new(),
        }
    }

    /// Whether it has a field that protocol 1 does not know.
    pub(super) fn needs_staking(&self) -> bool {
        *self != Self::new(self.name.clone(), self.pub_key, self.stake, self.reporter)
    }

    /// The rules for the fields of protocol 2.
    pub(super) fn check_staking(&self) -> Result<(), ParseError> {
        let terms = self.commission.check().and(self.description.check());
        terms.map_err(|error| ParseError::new(error.to_string()))?;
        let mut seen = BTreeSet::from_iter(self.operator);
        let delegated: u128 = self.delegations.iter().map(|it| u128::from(it.stake)).sum();
        let fault =
            if let Some(again) = self.delegations.iter().find(|it| !seen.insert(it.delegator)) {
                format!("{} delegates twice, or is the operator", again.delegator)
            } else if self.delegations.iter().any(|it| it.stake == 0) {
                "a delegation has zero stake".into()
            } else if delegated > self.stake.into() {
                format!("its delegations sum to {delegated}, over its stake of {}", self.stake)
            } else if self.min_self_delegation == 0 {
                "min_self_delegation must be at least 1".into()
            } else if self.operator.is_none() && !self.commission.rate.is_zero() {
                "it has a commission, but no operator to take it".into()
            } else {
                return Ok(());
            };
        Err(ParseError::new(fault))
    }
}

impl From<&GenesisValidator> for Validator {
    fn from(entry: &GenesisValidator) -> Self {
        let EngineKey::Ed25519(key) = entry.pub_key;
        Self { name: entry.name.clone(), key, stake: entry.stake, reporter: entry.reporter }
    }
}

/// The part of a genesis validator's stake that another account owns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Delegation {
    /// Never the validator's operator.
    pub delegator: Account,
    /// Whole tokens.
    #[serde(with = "quoted")]
    pub stake: u64,
}

impl Delegation {
    /// Checks nothing.
    pub fn new(delegator: Account, stake: u64) -> Self {
        Self { delegator, stake }
    }
}

fn one() -> u128 {
    1
}

fn is_one(number: &u128) -> bool {
    *number == 1
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
