//! The terms that protocol 3 adds to staking.

use std::time::Duration;

use tenderstake_proto::frozen::v3;

use crate::Amount;
use crate::parse_error::ParseError;

const MAX_JAIL: Duration = Duration::from_secs(24 * 60 * 60);

/// What a seat in the set takes, and how long losing it lasts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SeatTerms {
    /// See [`Params::min_seat_share`](super::Params::min_seat_share).
    pub min_seat_share: Amount,
    /// See [`Params::min_own_share`](super::Params::min_own_share).
    pub min_own_share: Amount,
    /// See [`Params::downtime_jail_duration`](super::Params::downtime_jail_duration).
    pub jail_duration: Duration,
}

impl SeatTerms {
    /// Whether an operator with `own` tokens owns enough of a validator that has `all`.
    pub fn is_own_share(&self, own: &Amount, all: &Amount) -> bool {
        // An owner's tokens are rounded, which must not bar a validator that is exactly full.
        own + &Amount::scaled(1, 18) >= &self.min_own_share * all
    }

    pub(super) fn fault(&self) -> Option<&'static str> {
        let jail = self.jail_duration;
        if self.min_seat_share > Amount::ratio(1, 10) {
            Some("min_seat_share must be at most 0.1, so that a newcomer can stay under a third")
        } else if self.min_own_share > 1.into() {
            Some("min_own_share must be at most 1")
        } else if jail > MAX_JAIL || !jail.subsec_nanos().is_multiple_of(1_000_000) {
            Some("downtime_jail_duration must be whole milliseconds, and at most a day")
        } else {
            None
        }
    }
}

impl From<&SeatTerms> for v3::SeatTerms {
    fn from(terms: &SeatTerms) -> Self {
        Self {
            min_seat_share: terms.min_seat_share.to_string(),
            min_own_share: terms.min_own_share.to_string(),
            jail_millis: terms.jail_duration.as_millis() as u64,
        }
    }
}

impl TryFrom<v3::SeatTerms> for SeatTerms {
    type Error = ParseError;

    fn try_from(terms: v3::SeatTerms) -> Result<Self, ParseError> {
        Ok(Self {
            min_seat_share: terms.min_seat_share.parse()?,
            min_own_share: terms.min_own_share.parse()?,
            jail_duration: Duration::from_millis(terms.jail_millis),
        })
    }
}
