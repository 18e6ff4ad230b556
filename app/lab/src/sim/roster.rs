//! Who plays what in a run.

use tenderstake_core::ValidatorIndex;

use super::Trial;
use crate::{Scenario, Strategy};

/// One machine on the network. A player that splits its brain has two.
pub(super) struct Seat {
    pub owner: ValidatorIndex,
    pub strategy: Strategy,
    /// Those that it works with, smallest stake first; empty if it is honest.
    pub allies: Vec<ValidatorIndex>,
    /// Its side of the partition that a split brain relies on.
    pub side: Option<usize>,
}

impl Seat {
    pub fn is_honest(&self) -> bool {
        self.allies.is_empty()
    }
}

/// Seat `i` is player `i`'s; second seats follow.
pub(super) fn seats(scenario: &Scenario, trial: Trial) -> Vec<Seat> {
    let (genesis, coalition) = (scenario.genesis(), &scenario.coalition);
    let outsiders: Vec<_> =
        genesis.ranking().iter().copied().filter(|player| !coalition.contains(player)).collect();
    let bystander = outsiders.last().copied().filter(|_| trial.bystander);
    let seat = |owner, side| {
        let (strategy, allies) = if coalition.contains(&owner) {
            (trial.strategy, coalition.clone())
        } else if bystander == Some(owner) {
            (Strategy::DoubleVote, vec![owner])
        } else {
            (Strategy::Honest, Vec::new())
        };
        Seat { owner, strategy, allies, side }
    };
    let split = trial.strategy == Strategy::SplitBrain;
    let players = 0..genesis.validators().len();
    let mut seats: Vec<_> = players.map(|owner| seat(owner, split.then_some(0))).collect();
    if split {
        // Each outsider joins the lighter side, so that both may reach a quorum.
        let mut stakes = [0, 0];
        for outsider in outsiders {
            let side = usize::from(stakes[1] < stakes[0]);
            stakes[side] += genesis.validators()[outsider].stake;
            seats[outsider].side = Some(side);
        }
        seats.extend(coalition.iter().map(|&owner| seat(owner, Some(1))));
    }
    seats
}
