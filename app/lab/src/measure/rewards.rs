//! Who is paid and who is punished. Tenderstake's own rule is core's ledger; the others are here
//! to compare with. Under all of them voting power stays as in the genesis until a slash.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tenderstake_core::{Genesis, Height, Ledger, ValidatorIndex};

use crate::protocol::Regime;
use crate::sim::Block;

/// The Cosmos SDK's default `slash_fraction_double_sign`.
const COSMOS_PENALTY: f64 = 0.05;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum Rules {
    /// Algorithm 1: everyone is paid by stake, and any deviation costs the whole stake
    Paper,
    /// The same ledger, with the proofs and the lag of Tenderstake on CometBFT
    Live,
    /// Algorithm 1, but a block pays the signers in its proposer's commit, by stake
    Signers,
    /// Algorithm 1, but a block pays its proposer alone
    Proposer,
    /// Everyone is paid by stake; only a double vote is punished, with 5% and removal
    Cosmos,
}

impl Rules {
    pub fn regime(self) -> Regime {
        match self {
            Self::Paper | Self::Signers | Self::Proposer => Regime::Paper,
            Self::Live => Regime::Live,
            Self::Cosmos => Regime::Plain,
        }
    }

    pub fn description(self) -> String {
        crate::names::help(&self)
    }

    /// Each player's stake at each of `heights`, which rise and lie within the chain.
    pub fn stakes(
        self,
        genesis: &Arc<Genesis>,
        chain: &[Block],
        heights: &[Height],
    ) -> Vec<Vec<f64>> {
        let mut ledger = Ledger::new(genesis.clone());
        for (block, height) in chain.iter().zip(1..) {
            for &(offender, kind) in &block.deviators {
                ledger.convict(offender, kind, height);
            }
        }
        let players = 0..genesis.validators().len();
        if matches!(self, Self::Paper | Self::Live) {
            let at = |&height| players.clone().map(|p| ledger.stake(p, height).to_f64()).collect();
            return heights.iter().map(at).collect();
        }
        let mut stakes: Vec<_> = genesis.validators().iter().map(|v| v.stake as f64).collect();
        let mut blocks = chain.iter().zip(1..).peekable();
        let at = |&until: &Height| {
            while let Some((block, height)) = blocks.next_if(|(_, height)| *height <= until) {
                self.settle(&mut stakes, &ledger, block, height);
            }
            stakes.clone()
        };
        heights.iter().map(at).collect()
    }

    fn settle(self, stakes: &mut [f64], ledger: &Ledger, block: &Block, height: Height) {
        let (genesis, cosmos) = (ledger.genesis(), self == Self::Cosmos);
        for (player, stake) in stakes.iter_mut().enumerate() {
            if ledger.slashed(player, height).is_some_and(|slash| slash.height == height) {
                *stake *= if cosmos { 1.0 - COSMOS_PENALTY } else { 0.0 };
            }
        }
        let mut paid: Vec<ValidatorIndex> = match self {
            Self::Signers => block.signers.clone(),
            Self::Proposer => vec![block.author],
            _ => (0..stakes.len()).collect(),
        };
        paid.retain(|&player| ledger.slashed(player, height).is_none());
        // Inflation in the Cosmos SDK does not shrink when a validator leaves.
        let reward =
            if cosmos { genesis.reward().to_f64() } else { ledger.reward(height).to_f64() };
        let weight = |player: ValidatorIndex| genesis.validators()[player].stake as f64;
        let total: f64 = paid.iter().copied().map(weight).sum();
        for player in paid {
            stakes[player] += reward * weight(player) / total;
        }
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&crate::names::name(self))
    }
}
