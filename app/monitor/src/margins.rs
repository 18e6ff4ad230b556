//! How far the network is from its safety limits.

use std::collections::BTreeSet;

use serde::Serialize;
use tenderstake_core::{Amount, Height, Ledger, ValidatorIndex};

#[derive(Serialize)]
pub struct Margins {
    pub largest_share: Amount,
    /// The part of the power that is signing.
    pub online: Amount,
    /// The fewest of those signing, the largest first, without whose votes no block is decided.
    /// Empty if too few are signing as it is.
    pub halting: Vec<ValidatorIndex>,
    /// How few of those signing hold over two thirds, and so decide blocks by themselves; 0 if all
    /// of them do not.
    pub deciding: usize,
}

impl Margins {
    pub fn at(ledger: &Ledger, height: Height, missing: &BTreeSet<ValidatorIndex>) -> Self {
        // The engine follows the ledger two blocks later, and it is the engine's set that can halt.
        let validators = if missing.is_empty() {
            ledger.validators_after(height)
        } else {
            ledger.validators_at(height + 1)
        };
        let signing: Vec<_> =
            validators.members().filter(|it| !missing.contains(&it.index)).collect();
        let online: u64 = signing.iter().map(|member| member.power).sum();
        // The power of the largest none, one, two and so on.
        let held = signing.iter().scan(0, |sum, member| {
            *sum += member.power;
            Some(*sum)
        });
        let held: Vec<u64> = [0].into_iter().chain(held).collect();
        let halting = held.iter().take_while(|&&gone| validators.is_quorum(online - gone)).count();
        let largest = ledger.validators_after(height).members().next();
        Self {
            largest_share: largest.map(|it| ledger.share(it.index, height)).unwrap_or_default(),
            online: Amount::ratio(online, validators.total_power()),
            halting: signing[..halting].iter().map(|member| member.index).collect(),
            deciding: held.iter().position(|&power| validators.is_quorum(power)).unwrap_or(0),
        }
    }
}
