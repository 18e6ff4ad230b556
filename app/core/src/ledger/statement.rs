//! The whole ledger at one height.

use serde::{Deserialize, Serialize};

use super::{Ledger, Status};
use crate::{Address, Amount, Height, Kind};

/// Every validator's stake and share after one block.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statement {
    /// The last block that is counted.
    pub height: Height,
    /// The tokens of those in the set, rewards included.
    pub total_stake: Amount,
    /// What they earn in a block.
    pub reward_per_block: Amount,
    /// In genesis order, and then in the order of joining.
    pub validators: Vec<Holding>,
}

/// One validator's line in a [`Statement`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Holding {
    /// As its operator wrote it; not safe to print.
    pub name: String,
    /// Its consensus address.
    pub address: Address,
    /// Its part of the active stake, from 0 to 1; 0 outside the set.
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
        let price = ledger.price(height);
        let holding = |index| Holding {
            name: ledger.registry.name_after(index, height).into(),
            address: ledger.registry.address(index),
            share: ledger.share(index, height),
            stake: ledger.stake_at_price(index, height, &price),
            slashed: ledger
                .slashed(index, height)
                .map(|by| Slashed { height: by.height, kind: by.kind }),
        };
        Self {
            height,
            total_stake: ledger.total_stake(height),
            reward_per_block: ledger.reward(height),
            validators: (0..ledger.known(height)).map(holding).collect(),
        }
    }
}

/// A [`Statement`] with each validator's operator and status, as `shares --output json` prints it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shares {
    /// The last block that is counted.
    pub height: Height,
    /// The tokens of those in the set, rewards included.
    pub total_stake: Amount,
    /// What they earn in a block.
    pub reward_per_block: Amount,
    /// In genesis order, and then in the order of joining.
    pub validators: Vec<Share>,
}

/// One validator's line in [`Shares`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Share {
    /// Its name, address, share and stake.
    #[serde(flatten)]
    pub holding: Holding,
    /// Its `cosmosvaloper` address.
    pub operator: String,
    /// Whether it is in the set, and why not.
    pub status: Status,
}

impl Shares {
    pub(super) fn new(ledger: &Ledger, height: Height) -> Self {
        let Statement { total_stake, reward_per_block, validators, .. } = ledger.statement(height);
        let share = |(index, holding)| Share {
            holding,
            operator: ledger.registry.operator(index).as_operator(),
            status: ledger.status(index, height),
        };
        let validators = validators.into_iter().enumerate().map(share).collect();
        Self { height, total_stake, reward_per_block, validators }
    }
}
