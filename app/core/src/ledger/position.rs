//! What one validator holds.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tenderstake_proto::v2;

use crate::Amount;
use crate::limits::MAX_TOTAL_STAKE;

const PLACES: u32 = 18;
const ONE: u128 = 10_u128.pow(PLACES);

/// Where a validator stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// In the set: it votes, and earns.
    Active,
    /// Too small for a seat, below the largest `max_validators`, or waiting to enter.
    Inactive,
    /// Outside until it is unjailed.
    Jailed,
    /// Gone for good, with nothing left.
    Slashed,
    /// In the set with a power of 1, until a commit holds its vote. It earns nothing yet.
    Joining,
}

impl Status {
    /// Whether the engine counts its votes, from two blocks later.
    pub fn is_in_set(self) -> bool {
        matches!(self, Self::Active | Self::Joining)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Active => "active",
            Self::Inactive => "inactive",
            Self::Jailed => "jailed",
            Self::Slashed => "slashed",
            Self::Joining => "joining",
        })
    }
}

impl From<Status> for v2::Status {
    fn from(status: Status) -> Self {
        match status {
            Status::Active => Self::Active,
            Status::Inactive | Status::Joining => Self::Inactive,
            Status::Jailed => Self::Jailed,
            Status::Slashed => Self::Slashed,
        }
    }
}

/// In 10^-18. All that exist are at most [`Self::MAX`], so 256 times that still fits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Units(pub u128);

impl Units {
    pub const ONE: Self = Self::whole(1);
    pub const MAX: Self = Self::whole(MAX_TOTAL_STAKE);

    pub const fn whole(units: u64) -> Self {
        Self(units as u128 * ONE)
    }

    /// What so many tokens buy.
    pub fn bought(tokens: &Amount, price: &Amount) -> Self {
        Self((tokens / price).count_down(PLACES).try_into().unwrap_or(u128::MAX))
    }

    /// What must be sold for so many tokens.
    pub fn sold(tokens: &Amount, price: &Amount) -> Self {
        Self((tokens / price).count_up(PLACES).try_into().unwrap_or(u128::MAX))
    }

    pub fn amount(self) -> Amount {
        Amount::scaled(self.0, PLACES)
    }

    pub fn power(self) -> u64 {
        (self.0 / ONE) as u64
    }
}

/// Outside the set a validator holds tokens, which do not grow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Position {
    Active(Units),
    Inactive(Arc<Amount>),
    Jailed(Arc<Amount>),
    Joining(Arc<Amount>),
    Slashed,
}

impl Position {
    pub fn status(&self) -> Status {
        match self {
            Self::Active(_) => Status::Active,
            Self::Inactive(_) => Status::Inactive,
            Self::Jailed(_) => Status::Jailed,
            Self::Joining(_) => Status::Joining,
            Self::Slashed => Status::Slashed,
        }
    }

    /// Zero outside the set.
    pub fn units(&self) -> Units {
        if let Self::Active(units) = self { *units } else { Units::default() }
    }

    /// In the engine.
    pub fn power(&self) -> u64 {
        if let Self::Joining(_) = self { 1 } else { self.units().power() }
    }

    /// Its tokens, if they stand still.
    pub fn idle(&self) -> Option<&Arc<Amount>> {
        if let Self::Inactive(tokens) | Self::Jailed(tokens) | Self::Joining(tokens) = self {
            Some(tokens)
        } else {
            None
        }
    }

    pub fn tokens(&self, price: &Amount) -> Amount {
        self.idle().map_or_else(|| &self.units().amount() * price, |tokens| Amount::clone(tokens))
    }
}
