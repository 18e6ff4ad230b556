//! A scenario: the players, the coalition, the network and what to measure.

mod file;
mod resolve;
mod settings;

use serde::Serialize;
pub use settings::{Member, Settings, Span};
use tenderstake_core::{Amount, Genesis, Kind, Round, ValidatorIndex};

use crate::protocol::Keyring;
use crate::sim::{Conditions, Millis};
use crate::{Rules, Strategy};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Timing {
    /// When stakes are compared.
    pub duration_ms: Millis,
    /// When the coalition takes up its strategy.
    pub start_ms: Millis,
    pub timeout_ms: Millis,
    pub timeout_step_ms: Millis,
    /// How long `getValue()` takes.
    pub build_time_ms: Millis,
}

impl Timing {
    /// The paper's `timeout()`: it grows with the round, without bound.
    pub fn timeout(&self, round: Round) -> Millis {
        self.timeout_ms + self.timeout_step_ms * Millis::from(round)
    }
}

/// Settings that passed every check. [`Settings::resolve`] makes one.
#[derive(Clone)]
#[non_exhaustive]
pub struct Scenario {
    pub name: String,
    pub keyring: Keyring,
    /// Smallest stake first.
    pub coalition: Vec<ValidatorIndex>,
    pub strategies: Vec<Strategy>,
    pub rules: Vec<Rules>,
    pub disabled: Vec<Kind>,
    pub seeds: std::ops::RangeInclusive<u64>,
    pub timing: Timing,
    pub network: Conditions,
}

impl Scenario {
    pub fn genesis(&self) -> &Genesis {
        &self.keyring.genesis
    }

    pub fn coalition_share(&self) -> Amount {
        let genesis = self.genesis();
        let stake = self.coalition.iter().map(|&member| genesis.validators()[member].stake).sum();
        Amount::ratio(stake, genesis.total_stake())
    }
}
