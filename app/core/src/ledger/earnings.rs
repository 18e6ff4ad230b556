//! What a validator has earned.

use super::{Ledger, Position};
use crate::{Amount, Height, ValidatorIndex};

impl Ledger {
    /// The rewards and slash bonuses of a validator and its delegators, in the blocks above `after`
    /// and through `through`. It takes time for each change of its stake in those blocks.
    pub fn earned(&self, validator: ValidatorIndex, after: Height, through: Height) -> Amount {
        let (mut earned, mut end) = (Amount::zero(), through);
        let positions = self.history.positions_through(validator, through);
        for (since, position) in positions {
            if end <= after {
                break;
            }
            // The block that changes a position pays its reward on the new one.
            let start = since.saturating_sub(1).max(after);
            if let Position::Active(units) = position {
                earned = &earned + &(&units.amount() * &(&self.price(end) - &self.price(start)));
            }
            end = start;
        }
        earned
    }
}
