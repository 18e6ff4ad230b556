//! What each validator has earned, summed as the chain grows.

use tenderstake_client::Chain;
use tenderstake_core::{Amount, Height, ValidatorIndex};

/// Summing a validator's whole life takes time for each change of its stake, so it is done once.
#[derive(Default)]
pub struct Rewards {
    /// The last block that is counted.
    height: Height,
    earned: Vec<Amount>,
}

impl Rewards {
    /// Up to so many are summed anew whenever somebody asks.
    const UNSETTLED_CHANGES: u64 = 100;

    pub fn of(&self, chain: &Chain, validator: ValidatorIndex) -> Amount {
        let since = chain.ledger.earned(validator, self.height, chain.height);
        self.earned.get(validator).map_or(since.clone(), |settled| settled + &since)
    }

    pub(super) fn settle(&mut self, chain: &Chain) {
        let changes = |height| chain.ledger.changes_through(height);
        if changes(chain.height) - changes(self.height) > Self::UNSETTLED_CHANGES {
            let validators = 0..chain.ledger.registry().len();
            self.earned = validators.map(|validator| self.of(chain, validator)).collect();
            self.height = chain.height;
        }
    }
}
