//! The rules that the lab compares.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::protocol::RuleSet;

/// A [`RuleSet`] and a way to pay for blocks. Each variant's comment is its help text.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum Rules {
    /// Algorithm 1: everyone is paid by stake, and any deviation costs the whole stake
    Paper,
    /// Tenderstake on CometBFT: the same pay, but the engine's rounds, and proofs on precommits alone
    Live,
    /// Algorithm 1, but a block pays the signers in its proposer's commit, by stake
    Signers,
    /// Algorithm 1, but a block pays its proposer alone
    Proposer,
    /// Everyone is paid by stake; only a double vote is punished, with 5% and removal
    Cosmos,
}

impl Rules {
    /// Which messages need a proof, and which deviations are punished.
    pub fn rule_set(self) -> RuleSet {
        match self {
            Self::Paper | Self::Signers | Self::Proposer => RuleSet::Paper,
            Self::Live => RuleSet::Live,
            Self::Cosmos => RuleSet::Plain,
        }
    }

    /// A few words that explain it within a sentence.
    pub(crate) fn gloss(self) -> &'static str {
        match self {
            Self::Paper => "the paper's Algorithm 1",
            Self::Live => "Tenderstake on CometBFT",
            Self::Signers => "a block pays those in its commit",
            Self::Proposer => "a block pays its proposer",
            Self::Cosmos => "only a double vote is punished",
        }
    }

    /// Its help text.
    pub fn description(self) -> String {
        crate::names::help(&self)
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&crate::names::name(self))
    }
}
