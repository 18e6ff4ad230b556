use crate::Strategy;
use crate::protocol::RuleSet;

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
}
