//! Staking's first state.

use tenderstake_core::Amount;
use tenderstake_core::genesis::GenesisValidator;
use tenderstake_core::staking::{Parts, Pool};

use super::delegations;
use super::profile::Profile;
use crate::bank;
use crate::module::Storage;

/// Call it after the bank's. The validators must have passed the genesis's checks.
pub fn write_genesis(storage: &mut Storage<'_>, validators: &[GenesisValidator]) {
    for (index, validator) in validators.iter().enumerate() {
        let (mut pool, mut bonded) = (Pool::default(), Amount::zero());
        for delegation in &validator.delegations {
            let (mut held, after) = (Parts::default(), &bonded + &delegation.stake.into());
            pool.buy(Some(&mut held), &bonded, &after);
            delegations::save_held(storage, index, delegation.delegator, Some(&held));
            bonded = after;
        }
        pool.buy(None, &bonded, &validator.stake.into());
        delegations::save_pool(storage, index, &pool);

        let profile = Profile {
            description: validator.description.clone(),
            commission: validator.commission.clone(),
            changed: validator.commission_changed.unwrap_or_default(),
            min_self_delegation: validator.min_self_delegation,
        };
        profile.save(storage, index);
        let delegators = validator.delegations.iter().map(|delegation| delegation.delegator);
        for owner in delegators.chain(validator.operator.or(validator.reporter)) {
            bank::open_account(&mut storage.of_module(bank::NAME), owner);
        }
    }
}
