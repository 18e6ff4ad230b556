//! One run: players on a simulated network. A scenario and a [`Trial`] fix every event in it.

mod agenda;
mod network;
mod outcome;
mod roster;
mod world;

pub use network::{Conditions, Scheduler};
pub use outcome::{Block, Deviation, Failure, Outcome};

use crate::protocol::Regime;
use crate::{Scenario, Strategy};

/// Simulated time since the start of a run.
pub type Millis = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Trial {
    pub regime: Regime,
    pub strategy: Strategy,
    /// Whether the smallest player outside the coalition votes twice.
    pub bystander: bool,
    pub seed: u64,
}

impl Trial {
    pub fn new(regime: Regime, strategy: Strategy, seed: u64) -> Self {
        Self { regime, strategy, bystander: strategy == Strategy::IgnoreEvidence, seed }
    }

    /// The run to compare with: the same in all, but the coalition follows the protocol.
    #[must_use]
    pub fn control(self) -> Self {
        Self { strategy: Strategy::Honest, ..self }
    }

    pub fn run(self, scenario: &Scenario) -> Outcome {
        world::run(scenario, self, None)
    }

    /// Runs it, and gives `line` each message, timeout and decision in words.
    pub fn trace(self, scenario: &Scenario, mut line: impl FnMut(String)) -> Outcome {
        world::run(scenario, self, Some(&mut line))
    }
}
