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
        let genesis = ledger.genesis();
        let ranking = genesis.ranking().iter().copied();
        let standing: Vec<_> = ranking.filter(|&v| ledger.slashed(v, height).is_none()).collect();
        // Survivors keep their ratios, so genesis stakes weigh them exactly.
        let stakes = || standing.iter().map(|&v| u128::from(genesis.validators()[v].stake));
        let total: u128 = stakes().sum();
        let fewest = |enough: &dyn Fn(u128) -> bool| {
            let mut held = 0;
            let last = stakes().position(|stake| {
                held += stake;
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
