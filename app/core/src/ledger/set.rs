//! A validator set at one height, in which quorums are counted.

use super::Validators;
use crate::{Genesis, Height, Rules, ValidatorIndex};

/// [`Validators`], and the height at which they vote.
#[derive(Clone, Copy)]
pub struct ValidatorSet<'a> {
    validators: &'a Validators,
    height: Height,
}

impl Validators {
    /// These validators as the set of `height`.
    pub fn at(&self, height: Height) -> ValidatorSet<'_> {
        ValidatorSet { validators: self, height }
    }
}

impl<'a> ValidatorSet<'a> {
    /// The set itself; a clone outlives the ledger.
    pub fn validators(&self) -> &'a Validators {
        self.validators
    }

    /// The genesis of the chain.
    pub fn genesis(&self) -> &'a Genesis {
        self.validators.registry().genesis()
    }

    /// The rules under which they vote.
    #[doc(hidden)]
    pub fn rules(&self) -> &'a Rules {
        self.genesis().rules(self.height)
    }

    /// The height at which they vote.
    pub fn height(&self) -> Height {
        self.height
    }

    /// 0 for a validator that the engine has dropped.
    pub fn power(&self, validator: ValidatorIndex) -> u64 {
        self.validators.power(validator)
    }

    /// The power of all members.
    pub fn total_power(&self) -> u64 {
        self.validators.total_power()
    }

    /// Whether `power` is more than two thirds.
    pub fn is_quorum(&self, power: u64) -> bool {
        self.validators.is_quorum(power)
    }

    /// In the engine's order.
    pub fn members(&self) -> impl Iterator<Item = ValidatorIndex> {
        self.validators.members().map(|member| member.index)
    }
}
