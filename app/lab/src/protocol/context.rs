//! What all the players of a run know alike.

use tenderstake_core::certificate::{Examiner, voters};
use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::{Height, Kind, Ledger, Round, ValidatorIndex, Verifier};

use crate::dice::{Dice, Purpose};

/// Which messages need a proof, and which deviations are punished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Regime {
    /// Algorithm 1.
    Paper,
    /// What Tenderstake enforces on CometBFT: proofs on precommits for a block alone.
    Live,
    /// Tendermint: no proofs, and only a double vote is punished.
    Plain,
}

pub struct Context {
    pub regime: Regime,
    /// Rules that are turned off, to show that the lab notices.
    pub disabled: Vec<Kind>,
    pub verifier: Verifier,
    pub seed: u64,
}

impl Context {
    pub fn punishes(&self, kind: Kind) -> bool {
        !self.disabled.contains(&kind) && (self.regime != Regime::Plain || kind == Kind::DoubleVote)
    }

    /// Who votes at `height`. The engine drops a slashed validator a block later than the paper.
    pub fn set<'a>(&self, ledger: &'a Ledger, height: Height) -> ValidatorSet<'a> {
        match self.regime {
            Regime::Paper => voters(ledger, height),
            Regime::Live | Regime::Plain => ledger.engine_set(height),
        }
    }

    pub fn examiner<'a>(&'a self, ledger: &'a Ledger, height: Height) -> Examiner<'a> {
        let (set, previous) =
            (self.set(ledger, height), self.set(ledger, height.saturating_sub(1)));
        Examiner { height, set, previous, verifier: &self.verifier }
    }

    /// The paper's `proposer(h, epoch)`: a public draw, weighted by stake.
    pub fn proposer(&self, ledger: &Ledger, height: Height, round: Round) -> ValidatorIndex {
        let set = self.set(ledger, height);
        let dice = Dice::new(self.seed, Purpose::Proposer).at([height, round.into()]);
        let (ticket, mut sold) = (dice.below(set.total_power()), 0);
        let holder = set.members().find(|&member| {
            sold += set.power(member);
            ticket < sold
        });
        holder.unwrap_or_default()
    }
}
