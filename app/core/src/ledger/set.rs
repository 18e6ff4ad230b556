//! The engine's validator set, in which quorums are counted.

use super::Ledger;
use crate::limits::ENGINE_LAG;
use crate::{Genesis, Height, ValidatorIndex};

/// The validators of one height. It trails the ledger by two blocks, as the engine does.
#[derive(Clone, Copy)]
pub struct ValidatorSet<'a> {
    ledger: &'a Ledger,
    height: Height,
    total_power: u64,
}

impl<'a> ValidatorSet<'a> {
    pub(super) fn new(ledger: &'a Ledger, height: Height) -> Self {
        Self { ledger, height, total_power: ledger.surviving(height.saturating_sub(ENGINE_LAG)) }
    }

    pub fn genesis(&self) -> &'a Genesis {
        self.ledger.genesis()
    }

    pub fn height(&self) -> Height {
        self.height
    }

    /// 0 for a validator that the engine has dropped.
    pub fn power(&self, validator: ValidatorIndex) -> u64 {
        self.ledger.standing_stake(validator, self.height.saturating_sub(ENGINE_LAG))
    }

    pub fn total_power(&self) -> u64 {
        self.total_power
    }

    /// Whether `power` is more than two thirds.
    pub fn is_quorum(&self, power: u64) -> bool {
        u128::from(power) * 3 > u128::from(self.total_power) * 2
    }

    /// In the engine's order.
    pub fn members(&self) -> impl Iterator<Item = ValidatorIndex> {
        self.genesis().ranking().iter().copied().filter(|&index| self.power(index) > 0)
    }
}
