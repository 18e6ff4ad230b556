//! A scenario: the players, the coalition, the network and what to measure.

mod file;
mod resolve;
mod settings;
mod timing;

pub use settings::{Member, Settings, Span};
use tenderstake_core::{Amount, Genesis, Kind, ValidatorIndex};
pub use timing::{Conditions, Millis, Scheduler, Timing};

use crate::protocol::Keyring;
use crate::{Rules, Strategy};

/// Settings that passed every check. [`Settings::resolve`] makes one.
#[derive(Clone)]
#[non_exhaustive]
pub struct Scenario {
    /// A title for the results.
    pub name: String,
    /// The players.
    pub keyring: Keyring,
    /// Smallest stake first.
    pub coalition: Vec<ValidatorIndex>,
    /// What the coalition plays, one in each run.
    pub strategies: Vec<Strategy>,
    /// The rules to play under; the first is reported in full.
    pub rules: Vec<Rules>,
    /// Deviations that nobody punishes.
    pub disabled: Vec<Kind>,
    /// Each strategy runs once with each.
    pub seeds: std::ops::RangeInclusive<u64>,
    /// The length of a run, and the timeouts.
    pub timing: Timing,
    /// The delays and partitions.
    pub network: Conditions,
}

impl Scenario {
    /// The players' names, stakes and public keys.
    pub fn genesis(&self) -> &Genesis {
        &self.keyring.genesis
    }

    /// The coalition's part of all stake, at the start.
    pub fn coalition_share(&self) -> Amount {
        let genesis = self.genesis();
        let stake = self.coalition.iter().map(|&member| genesis.validators()[member].stake).sum();
        Amount::ratio(stake, genesis.total_stake())
    }
}
