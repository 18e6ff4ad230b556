use super::{Outcome, Run};
use crate::protocol::RuleSet;
use crate::strategy::Play;
use crate::{Scenario, Strategy};

/// What sets one run of a scenario apart from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RunSpec {
    /// The rules that all players judge by.
    pub regime: RuleSet,
    /// What the coalition plays.
    pub strategy: Strategy,
    /// Whether the smallest player outside the coalition votes twice.
    pub bystander: bool,
    /// Fixes the graph, the delays and the proposers.
    pub seed: u64,
}

impl RunSpec {
    /// The run of a strategy, with a bystander if the strategy needs one.
    pub fn new(regime: RuleSet, strategy: Strategy, seed: u64) -> Self {
        Self { regime, strategy, bystander: strategy == Strategy::IgnoreEvidence, seed }
    }

    /// The run to compare with: the same in all, but the coalition follows the protocol.
    #[must_use]
    pub fn control(self) -> Self {
        Self { strategy: Strategy::Honest, ..self }
    }

    /// Plays the run.
    pub fn run(self, scenario: &Scenario) -> Outcome {
        Run::from(self).simulate(scenario).outcome
    }

    /// Plays it, and gives `line` each message, timeout and decision in words.
    pub fn trace(self, scenario: &Scenario, line: impl FnMut(String)) -> Outcome {
        Run::from(self).trace(scenario, line).outcome
    }
}

impl From<RunSpec> for Run {
    fn from(RunSpec { regime, strategy, bystander, seed }: RunSpec) -> Self {
        Self { bystander, ..Self::new(regime, Play::Named(strategy), seed) }
    }
}
