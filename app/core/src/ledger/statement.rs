//! The whole ledger at one height, as `shares --output json` prints it.

use serde::{Deserialize, Serialize};

use super::Ledger;
use crate::{Address, Amount, Height, Kind};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statement {
    pub height: Height,
    pub total_stake: Amount,
    pub reward_per_block: Amount,
    /// In genesis order.
    pub validators: Vec<Holding>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Holding {
    pub name: String,
    pub address: Address,
    pub share: Amount,
    pub stake: Amount,
    pub slashed: Option<Slashed>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Slashed {
    pub height: Height,
    pub kind: Kind,
}

impl Statement {
    pub(super) fn new(ledger: &Ledger, height: Height) -> Self {
        let growth = ledger.growth(height);
        let holding = |(index, validator): (_, &crate::genesis::Validator)| Holding {
            name: validator.name.clone(),
            address: ledger.registry.address(index),
            share: ledger.share(index, height),
            stake: &Amount::from(ledger.standing_stake(index, height)) * &growth,
            slashed: ledger
                .slashed(index, height)
                .map(|by| Slashed { height: by.height, kind: by.kind }),
        };
        Self {
            height,
            total_stake: ledger.total_stake(height),
            reward_per_block: ledger.reward(height),
            validators: ledger.registry.iter().enumerate().map(holding).collect(),
        }
    }
}
