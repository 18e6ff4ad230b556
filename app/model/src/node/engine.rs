//! CometBFT's locking, as in its `consensus/state.go`. When a step is taken is left to the adversary.

use std::collections::BTreeSet;

use crate::message::{Block, Polka, Round, Value};

/// The last step taken in a round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Step {
    #[default]
    NewRound,
    Propose,
    Prevote,
    Precommit,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Engine {
    pub round: Round,
    pub step: Step,
    pub locked: Option<(Round, Block)>,
    /// What it proposes again, and the polka that it names as the POL round.
    pub valid: Option<Polka>,
    /// At most one for each round.
    polkas: BTreeSet<Polka>,
}

impl Engine {
    pub fn polka(&self, round: Round) -> Option<Polka> {
        self.polkas.iter().copied().find(|polka| polka.round == round)
    }

    pub fn enter(&mut self, round: Round) {
        (self.round, self.step) = (round, Step::NewRound);
    }

    /// `addVote`: a polka for anything else unlocks, unless the engine has yet to skip to its round.
    pub fn see(&mut self, polka: Polka) {
        self.polkas.insert(polka);
        if polka.round > self.round {
            self.enter(polka.round);
        } else {
            self.locked
                .take_if(|(round, block)| *round < polka.round && polka.value != Some(*block));
        }
    }

    /// `enterPrecommit`. `has_block` is whether the block of this round's polka has arrived.
    pub fn precommit(&mut self, has_block: bool) -> Value {
        self.step = Step::Precommit;
        let polka = self.polka(self.round)?;
        let locked = self.locked.map(|(_, block)| block);
        let value = polka.value.filter(|_| has_block || polka.value == locked);
        self.locked = value.map(|block| (self.round, block));
        if has_block && value.is_some() {
            self.valid = Some(polka);
        }
        value
    }
}
