//! The whole ledger at one height, as `shares --output json` prints it.

use serde::{Deserialize, Serialize};

use super::Ledger;
use crate::{Address, Amount, Height, Kind};

/// Every validator's stake and share after one block.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statement {
    /// The last block that is counted.
    pub height: Height,
    /// The survivors' tokens, rewards included.
    pub total_stake: Amount,
    /// The genesis reward, less the part of those slashed.
    pub reward_per_block: Amount,
    /// In genesis order.
    pub validators: Vec<Holding>,
}

/// One validator's line in a [`Statement`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Holding {
    /// As its operator wrote it; not safe to print.
    pub name: String,
    /// Its consensus address.
    pub address: Address,
    /// Its part of all stake, from 0 to 1.
    pub share: Amount,
    /// In tokens, rewards included.
    pub stake: Amount,
    /// `None` while it has its stake, as a spared validator does.
    pub slashed: Option<Slashed>,
}

/// When and why a validator lost its stake.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Slashed {
    /// The block that holds the evidence, not that of the offence.
    pub height: Height,
    /// What the evidence proved.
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
