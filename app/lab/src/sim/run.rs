//! Any run that the lab makes. [`super::RunSpec`] names those of the released strategies.

use std::borrow::Cow;

use tenderstake_core::Ledger;

use super::simulation::simulate;
use super::{Aftermath, Outcome};
use crate::protocol::{RuleSet, Staking};
use crate::scenario::Millis;
use crate::strategy::Play;
use crate::{Scenario, Strategy};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub regime: RuleSet,
    pub play: Play,
    /// Whether the smallest player outside the coalition votes twice.
    pub bystander: bool,
    pub seed: u64,
    /// The coalition's smallest member plays alone.
    pub idler: Option<Idler>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Idler {
    pub jailing: bool,
}

/// All that a run leaves.
pub struct Record {
    pub outcome: Outcome,
    /// That of the honest player that got furthest.
    pub ledger: Ledger,
    pub staking: Staking,
    /// For how long the coalition's nodes were off, in sum.
    pub offline_ms: Millis,
    /// Of a fork under the live rules.
    pub aftermath: Option<Aftermath>,
}

impl Run {
    pub fn new(regime: RuleSet, play: Play, seed: u64) -> Self {
        let bystander = play.base() == Strategy::IgnoreEvidence;
        Self { regime, play, bystander, seed, idler: None }
    }

    /// The run to compare with: the same in all, but the coalition follows the protocol.
    #[must_use]
    pub fn control(self) -> Self {
        Self { play: Play::HONEST, ..self }
    }

    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The scenario as this run plays it.
    pub fn setting(self, scenario: &Scenario) -> Cow<'_, Scenario> {
        let Some(Idler { jailing }) = self.idler else { return Cow::Borrowed(scenario) };
        let mut alone = scenario.clone();
        alone.coalition.truncate(1);
        alone.staking.signed_blocks_window =
            scenario.idling_window.filter(|_| jailing).unwrap_or(0);
        Cow::Owned(alone)
    }

    pub fn simulate(self, scenario: &Scenario) -> Record {
        simulate(&self.setting(scenario), self, None)
    }

    /// Plays it, and gives `line` each message, timeout and decision in words.
    pub fn trace(self, scenario: &Scenario, mut line: impl FnMut(String)) -> Record {
        simulate(&self.setting(scenario), self, Some(&mut line))
    }
}
