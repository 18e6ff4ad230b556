//! The present positions and totals, which the store holds from protocol 3 on. Their proofs give the
//! shares without the ledger's history.

use std::sync::Arc;

use tenderstake_proto::frozen::v3;

use super::{Holding, Ledger, Share, Shares, Slashed, Status};
use crate::account::Account;
use crate::primitives::PublicKey;
use crate::wire::{self, ParseError};
use crate::{Amount, Genesis, Height, ValidatorIndex};

impl Ledger {
    /// The value of `ledger/totals` after the block at `height`.
    #[doc(hidden)]
    pub fn totals(&self, height: Height) -> v3::Totals {
        let bonus = self.convictions.bonus(height).to_fraction();
        v3::Totals { validators: self.known(height) as u32, bonus }
    }

    /// The value of a validator's `ledger/position/` after the block at `height`.
    #[doc(hidden)]
    pub fn present_position(&self, validator: ValidatorIndex, height: Height) -> v3::Position {
        let slashed = self.slashed(validator, height);
        v3::Position {
            name: self.registry.name_after(validator, height).into(),
            pub_key: self.registry[validator].key.to_vec(),
            operator: self.registry.operator(validator).0.to_vec(),
            status: self.status(validator, height).to_string(),
            amount: self.stake_at_price(validator, height, &1.into()).to_bytes(),
            slashed_height: slashed.map_or(0, |it| it.height),
            slashed_kind: slashed.map(|it| it.kind.to_string()).unwrap_or_default(),
        }
    }

    /// Those whose [`Self::present_position`] the block under way has changed.
    #[doc(hidden)]
    pub fn changed_in(&self, height: Height) -> Vec<ValidatorIndex> {
        let renamed = self.changes.renamings.iter().map(|renaming| renaming.validator as usize);
        let is_open = self.history.latest().height == height;
        self.moved_in(height).into_iter().chain(renamed.filter(|_| is_open)).collect()
    }
}

impl Shares {
    /// From what the store held after the block at `height`, with every position in order.
    #[doc(hidden)]
    pub fn from_present(
        genesis: Arc<Genesis>,
        height: Height,
        totals: &v3::Totals,
        positions: &[v3::Position],
    ) -> Result<Self, ParseError> {
        let bonus = Amount::from_fraction(&totals.bonus)
            .filter(|_| positions.len() == totals.validators as usize);
        let bonus = bonus.ok_or_else(|| ParseError::new("the totals do not fit the positions"))?;
        let start = Ledger::new(genesis);
        let price = &start.price_without_bonus(height) + &bonus;
        let active = positions.iter().filter(|it| it.status == Status::Active.to_string());
        let units = active.fold(Amount::zero(), |sum, it| &sum + &Amount::from_bytes(&it.amount));
        let validators = positions.iter().map(|position| share(position, &units, &price));
        Ok(Self {
            height,
            total_stake: &units * &price,
            reward_per_block: &start.rate * &units,
            validators: validators.collect::<Result<_, _>>()?,
        })
    }
}

fn share(position: &v3::Position, units: &Amount, price: &Amount) -> Result<Share, ParseError> {
    let status: Status = crate::json::read(&position.status.as_str().into())?;
    let amount = Amount::from_bytes(&position.amount);
    let (share, stake) = match status {
        Status::Active => (&amount / units, &amount * price),
        _ => (Amount::zero(), amount),
    };
    let slash = || {
        Ok::<_, ParseError>(Slashed {
            height: position.slashed_height,
            kind: position.slashed_kind.parse()?,
        })
    };
    let holding = Holding {
        name: position.name.clone(),
        address: wire::bytes::<PublicKey>("pub_key", &position.pub_key)?.address(),
        share,
        stake,
        slashed: (status == Status::Slashed).then(slash).transpose()?,
    };
    Ok(Share {
        holding,
        operator: Account::try_from(&position.operator[..])?.as_operator(),
        status,
    })
}
