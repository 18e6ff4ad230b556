//! What a run did, as honest players saw it.

use std::collections::{BTreeMap, BTreeSet};

use tenderstake_core::{Genesis, Hash, Height, Kind, Round, ValidatorIndex};

use crate::scenario::Millis;

/// A decided block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// Its header's hash.
    pub hash: Hash,
    /// When the first honest player decided it.
    pub time: Millis,
    /// The round of the precommits that decided it.
    pub round: Round,
    /// Who built it.
    pub author: ValidatorIndex,
    /// Whose precommits for the block before it holds.
    pub signers: Vec<ValidatorIndex>,
    /// Those that it slashes, and for what.
    pub deviators: Vec<(ValidatorIndex, Kind)>,
}

/// The first rule that a player knowingly broke.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deviation {
    /// The rule.
    pub kind: Kind,
    /// When it sent the message.
    pub time: Millis,
}

/// What a run did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// From height 1. It goes on past the scenario's duration while a deviator is at large.
    pub chain: Vec<Block>,
    /// The coalition, and the bystander if there is one.
    pub adversary: BTreeSet<ValidatorIndex>,
    /// The players that broke a rule, caught or not.
    pub deviations: BTreeMap<ValidatorIndex, Deviation>,
    /// Players that broke no rule, and that an honest player found guilty.
    pub framed: BTreeSet<ValidatorIndex>,
    /// The height at which two honest players decided differently. The chain ends there.
    pub fork: Option<Height>,
}

/// What Algorithm 1 promises never to happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunFailure {
    /// Honest players decided two blocks at this height.
    Fork(Height),
    /// This player broke no rule and was found guilty.
    HonestSlashed(ValidatorIndex),
    /// This player broke a rule and was never slashed.
    WentFree(ValidatorIndex, Deviation),
}

impl Outcome {
    /// The block that slashes a player, and for what.
    pub fn conviction(&self, player: ValidatorIndex) -> Option<(&Block, Kind)> {
        self.chain.iter().find_map(|block| {
            let (_, kind) = block.deviators.iter().find(|(offender, _)| *offender == player)?;
            Some((block, *kind))
        })
    }

    /// The deviators that no block slashes. A fork leaves no one chain to ask.
    pub fn at_large(&self) -> impl Iterator<Item = (ValidatorIndex, Deviation)> {
        let deviations = self.deviations.iter().map(|(player, deviation)| (*player, *deviation));
        deviations.filter(|(player, _)| self.fork.is_none() && self.conviction(*player).is_none())
    }

    /// The blocks decided by `time`.
    pub fn until(&self, time: Millis) -> &[Block] {
        &self.chain[..self.chain.partition_point(|block| block.time <= time)]
    }

    /// The gravest failure. Only the paper's rules promise to catch `every` deviation.
    pub fn failure(&self, every: bool) -> Option<RunFailure> {
        let free = self.at_large().next().filter(|_| every);
        (self.fork.map(RunFailure::Fork))
            .or(self.framed.first().copied().map(RunFailure::HonestSlashed))
            .or(free.map(|(player, deviation)| RunFailure::WentFree(player, deviation)))
    }
}

impl RunFailure {
    /// In words, with the players' names.
    pub fn describe(&self, genesis: &Genesis) -> String {
        let name = |player: &ValidatorIndex| genesis.validators()[*player].label();
        match self {
            Self::Fork(height) => format!("honest players decided two blocks at height {height}"),
            Self::HonestSlashed(player) => {
                format!("{} broke no rule and was found guilty", name(player))
            }
            Self::WentFree(player, Deviation { kind, time }) => {
                format!("{} went free after {kind} at {:.3}s", name(player), *time as f64 / 1000.0)
            }
        }
    }
}
