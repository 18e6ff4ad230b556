//! How far the network is from its safety limits.

use serde::Serialize;
use tenderstake_core::{Amount, Height, Ledger, ValidatorIndex};

#[derive(Serialize)]
pub struct Margins {
    pub largest_share: Amount,
    /// The fewest validators that hold a third or more, the largest first. Without their votes no
    /// block is decided.
    pub halting: Vec<ValidatorIndex>,
    /// How few hold over two thirds, and so decide blocks by themselves.
    pub deciding: usize,
}

impl Margins {
    pub fn at(ledger: &Ledger, height: Height) -> Self {
        let validators = ledger.validators_after(height);
        let standing: Vec<_> = validators.members().map(|member| member.index).collect();
        let total = u128::from(validators.total_power());
        let fewest = |enough: &dyn Fn(u128) -> bool| {
            let mut held = 0;
            let last = validators.members().position(|member| {
                held += u128::from(member.power);
                enough(held)
            });
            last.map_or(0, |last| last + 1)
        };
        Self {
            largest_share: standing.first().map(|&v| ledger.share(v, height)).unwrap_or_default(),
            halting: standing[..fewest(&|held| held * 3 >= total)].to_vec(),
            deciding: fewest(&|held| held * 3 > total * 2),
        }
    }
}
