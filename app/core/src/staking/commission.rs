//! The part of its delegators' rewards that a validator's operator takes.

use serde::{Deserialize, Serialize};

use super::StakingError;
use crate::{Amount, Timestamp};

const DAY_NANOS: i128 = 24 * 60 * 60 * 1_000_000_000;

/// A rate, and the limits that the operator has bound itself to. Each is from 0 to 1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Commission {
    /// What the operator takes now.
    pub rate: Amount,
    /// The most that it ever takes.
    pub max_rate: Amount,
    /// The most by which the rate rises in a day.
    pub max_change_rate: Amount,
}

/// That of a genesis validator that names none: nothing, and no promise.
impl Default for Commission {
    fn default() -> Self {
        Self::new(Amount::zero(), 1.into(), 1.into())
    }
}

impl Commission {
    /// Checks nothing; [`Self::check`] does.
    pub fn new(rate: Amount, max_rate: Amount, max_change_rate: Amount) -> Self {
        Self { rate, max_rate, max_change_rate }
    }

    /// The Cosmos SDK's rules.
    pub fn check(&self) -> Result<(), StakingError> {
        if self.max_rate > 1.into() {
            Err(StakingError::CommissionOverAll)
        } else if self.rate > self.max_rate {
            Err(StakingError::CommissionOverMax(self.max_rate.percent()))
        } else if self.max_change_rate > self.max_rate {
            Err(StakingError::ChangeRateOverMax)
        } else {
            Ok(())
        }
    }

    /// The same limits with another rate, if the last change was at `changed`.
    pub fn with_rate(
        &self,
        rate: Amount,
        changed: Timestamp,
        now: Timestamp,
    ) -> Result<Self, StakingError> {
        if now.unix_nanos() - changed.unix_nanos() < DAY_NANOS {
            return Err(StakingError::CommissionTooSoon(changed));
        }
        let next = Self { rate, ..self.clone() };
        next.check()?;
        if &next.rate - &self.rate > self.max_change_rate {
            return Err(StakingError::CommissionRise(self.max_change_rate.percent()));
        }
        Ok(next)
    }
}
