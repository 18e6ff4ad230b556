//! What one block does to everyone's share and stake.

use std::collections::BTreeSet;

use serde::Serialize;
use tenderstake_core::{Address, Amount, Height, Ledger};

use crate::margins::Margins;

#[derive(Serialize)]
pub struct Effect {
    height: Height,
    /// Before and after, like every pair here.
    total_stake: [Amount; 2],
    reward_per_block: [Amount; 2],
    validators_to_halt: [usize; 2],
    /// The set before it, the largest first; then those that it convicts or lets in from outside.
    validators: Vec<Change>,
}

#[derive(Serialize)]
struct Change {
    name: String,
    address: Address,
    slashed: bool,
    share: [Amount; 2],
    stake: [Amount; 2],
}

impl Effect {
    pub fn of_block(ledger: &Ledger, height: Height) -> Self {
        let heights = [height - 1, height];
        let members = heights.map(|at| ledger.validators_after(at).members().map(|it| it.index));
        let offenders = ledger.convictions_in(height).iter().map(|it| it.offender);
        let mut seen = BTreeSet::new();
        let concerned = members.into_iter().flatten().chain(offenders).filter(|&v| seen.insert(v));
        let validators = concerned.map(|v| Change {
            name: ledger.registry()[v].label(),
            address: ledger.registry().address(v),
            slashed: ledger.slashed(v, height).is_some(),
            share: heights.map(|height| ledger.share(v, height)),
            stake: heights.map(|height| ledger.stake(v, height)),
        });
        Self {
            height,
            total_stake: heights.map(|height| ledger.total_stake(height)),
            reward_per_block: heights.map(|height| ledger.reward(height)),
            validators_to_halt: heights
                .map(|at| Margins::at(ledger, at, &BTreeSet::new()).halting.len()),
            validators: validators.collect(),
        }
    }
}
