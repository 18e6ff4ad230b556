//! Who is paid and who is punished. Tenderstake's own rule is core's ledger; the others are here
//! to compare with. Under none of them do rewards change voting power.

use std::sync::Arc;

use tenderstake_core::{Genesis, Height, Ledger, ValidatorIndex};

use crate::Rules;
use crate::sim::{Block, Record};

/// The Cosmos SDK's default `slash_fraction_double_sign`.
const COSMOS_PENALTY: f64 = 0.05;

impl Rules {
    /// [`Self::stakes`] for a run in which stake may have moved, with what is unbonding.
    pub(super) fn holdings(self, record: &Record, heights: &[Height]) -> Vec<Vec<f64>> {
        let Record { outcome, ledger, staking, .. } = record;
        if self != Self::Live {
            return self.stakes(ledger.genesis(), &outcome.chain, heights);
        }
        let held = |player, height| {
            ledger.stake(player, height).to_f64() + staking.unbonded(player, height)
        };
        let at =
            |&height| (0..ledger.registry().len()).map(|player| held(player, height)).collect();
        heights.iter().map(at).collect()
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
