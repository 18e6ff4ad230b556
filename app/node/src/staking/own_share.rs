//! From protocol 3 on an operator owns a part of its validator. So whenever a slash can burn its
//! delegators, it burns the operator too.

use tenderstake_core::ledger::Status;
use tenderstake_core::staking::StakingError;
use tenderstake_core::{Amount, Height, Ledger, ValidatorIndex};

use super::{Keeper, delegations, unbonding};
use crate::module::Storage;

/// What the operator must own for its validator to return or to enter in the block at `height`, if it
/// owns less. Others' unbondings count, since a slash of the validator would burn them.
pub fn shortfall(
    storage: &Storage<'_>,
    ledger: &Ledger,
    validator: ValidatorIndex,
    height: Height,
) -> Option<Amount> {
    let terms = ledger.rules(height).seats.as_ref()?;
    let (own, bonded) = own_and_bonded(storage, ledger, validator, height);
    let all = &bonded + &Amount::tokens(unbonding::of_others(storage, validator));
    let rest = &Amount::from(1) - &terms.min_own_share;
    (!terms.is_own_share(&own, &all)).then(|| &(&(&all - &own) * &terms.min_own_share) / &rest)
}

fn own_and_bonded(
    storage: &Storage<'_>,
    ledger: &Ledger,
    validator: ValidatorIndex,
    height: Height,
) -> (Amount, Amount) {
    let bonded = ledger.stake_during(validator, height);
    (delegations::pool(storage, ledger, validator, height - 1).worth(None, &bonded), bonded)
}

impl Keeper<'_> {
    /// Refuses another's bond that would leave the operator under its part. Outside the set, others'
    /// unbondings count too: else anyone could keep a validator out, by bonding and unbonding.
    pub(super) fn check_room(
        &self,
        validator: ValidatorIndex,
        tokens: &Amount,
    ) -> Result<(), StakingError> {
        let Some(terms) = &self.ledger.rules(self.height).seats else { return Ok(()) };
        let (own, mut all) = own_and_bonded(&self.storage, self.ledger, validator, self.height);
        if self.status(validator) != Status::Active {
            all = &all + &Amount::tokens(unbonding::of_others(&self.storage, validator));
        }
        if terms.is_own_share(&own, &(&all + tokens)) || self.ledger.conviction(validator).is_some()
        {
            return Ok(());
        }
        let room = (&(&own / &terms.min_own_share) - &all).max(Amount::zero()).to_places(0);
        Err(StakingError::OwnShare {
            name: self.label(validator),
            share: terms.min_own_share.percent(),
            room,
        })
    }

    pub(super) fn lacks_own_share(&self, validator: ValidatorIndex) -> bool {
        self.ledger.rules(self.height).seats.as_ref().is_some_and(|terms| {
            let (own, bonded) = own_and_bonded(&self.storage, self.ledger, validator, self.height);
            !terms.is_own_share(&own, &bonded)
        })
    }
}
