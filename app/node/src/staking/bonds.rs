//! Delegating and undelegating.

use tenderstake_core::account::Account;
use tenderstake_core::ledger::{Registry, Status};
use tenderstake_core::msg::Bonds;
use tenderstake_core::staking::{Pool, StakingError};
use tenderstake_core::{Amount, Timestamp, ValidatorIndex};

use super::profile::Profile;
use super::{Keeper, delegations};
use crate::module::AbciError;
use crate::{bank, events};

impl Bonds for Keeper<'_> {
    fn registry(&self) -> &Registry {
        self.ledger.registry()
    }

    fn delegate(
        &mut self,
        owner: Account,
        to: ValidatorIndex,
        tokens: u128,
    ) -> Result<(), AbciError> {
        self.bond(owner, to, tokens)?;
        self.events.push(events::delegate(self.registry().operator(to), owner, tokens));
        Ok(())
    }

    fn undelegate(
        &mut self,
        owner: Account,
        validator: ValidatorIndex,
        tokens: Option<u128>,
    ) -> Result<(u128, Timestamp), AbciError> {
        if self.ledger.conviction(validator).is_some() {
            return Err(StakingError::Convicted(self.label(validator)).into());
        }
        let (mut pool, before) = (self.pool(validator), self.stake(validator));
        let mut held = delegations::held(&self.storage, self.ledger, validator, owner);
        let (fraction, worth) = (pool.fraction(held.as_ref()), pool.worth(held.as_ref(), &before));
        if fraction.is_zero() {
            return Err(StakingError::NoDelegation(self.label(validator)).into());
        }
        // No wallet could take out what is under one token.
        let leaves_dust =
            |amount: &Amount| self.has_seats() && *amount <= worth && &worth - amount < 1.into();
        let amount = match tokens.map(Amount::tokens).filter(|amount| !leaves_dust(amount)) {
            Some(amount) if amount > worth => Err(StakingError::TooMuch(worth.to_places(6)))?,
            Some(amount) => amount,
            None if fraction == 1.into() => before.clone(),
            None => worth.min(before.clone()),
        };
        self.ledger.unbond(validator, &amount, self.height)?;
        let after = self.stake(validator);
        pool.sell(held.as_mut(), &before, &after);
        delegations::save_pool(&mut self.storage, validator, &pool);
        delegations::save_held(&mut self.storage, validator, owner, held.as_ref());

        let least = Amount::tokens(Profile::load(&self.storage, validator).min_self_delegation);
        let is_free = self.status(validator) != Status::Jailed;
        let could_vote = is_free && after >= self.ledger.price(self.height - 1);
        let is_under_least = held.is_none() && could_vote && pool.worth(None, &after) < least;
        if is_under_least || held.is_none() && is_free && self.lacks_own_share(validator) {
            self.ledger.jail(validator, self.height)?;
            let reason = if is_under_least { "min_self_delegation" } else { "min_own_share" };
            self.events.push(events::jail(self.ledger, validator, reason));
        }
        let paid = amount.whole().try_into().unwrap_or(u128::MAX);
        let due = self.begin_unbonding(owner, validator, paid)?;
        self.events.push(events::unbond(self.registry().operator(validator), owner, paid, due));
        Ok((paid, due))
    }
}

impl Keeper<'_> {
    pub(super) fn bond(
        &mut self,
        owner: Account,
        validator: ValidatorIndex,
        tokens: u128,
    ) -> Result<(), AbciError> {
        let (mut pool, before) = (self.pool(validator), self.stake(validator));
        let mut held = delegations::held(&self.storage, self.ledger, validator, owner);
        let amount = Amount::tokens(tokens);

        // A bond must not bring back a validator whose operator has left.
        let least = Profile::load(&self.storage, validator).min_self_delegation;
        let own = pool.worth(None, &before);
        if self.status(validator) == Status::Inactive {
            if held.is_some() && own < Amount::tokens(least) {
                return Err(StakingError::OperatorLeft(self.label(validator)).into());
            } else if held.is_none() && &own + &amount < Amount::tokens(least) {
                return Err(StakingError::SelfDelegation(least).into());
            }
        }

        if held.is_some() {
            self.check_room(validator, &amount)?;
        }
        self.events.extend(bank::bond(&mut self.storage.of_module(bank::NAME), owner, tokens)?);
        self.ledger.bond_uncapped(validator, &amount, self.height)?;
        if self.has_seats() {
            // Else stake could be lent to the others, and taken back in the same transaction.
            self.bonded.insert(validator);
        } else {
            self.ledger.check_cap(validator, self.height)?;
        }
        pool.buy(held.as_mut(), &before, &self.stake(validator));
        delegations::save_pool(&mut self.storage, validator, &pool);
        delegations::save_held(&mut self.storage, validator, owner, held.as_ref());
        Ok(())
    }

    /// With the commission taken through the block before.
    pub(super) fn pool(&self, validator: ValidatorIndex) -> Pool {
        delegations::pool(&self.storage, self.ledger, validator, self.height - 1)
    }

    pub(super) fn stake(&self, validator: ValidatorIndex) -> Amount {
        self.ledger.stake_during(validator, self.height)
    }

    pub(super) fn status(&self, validator: ValidatorIndex) -> Status {
        self.ledger.status(validator, self.height)
    }
}
