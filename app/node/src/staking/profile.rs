//! What an operator has declared of its validator.

use tenderstake_core::staking::{Commission, Description};
use tenderstake_core::{Timestamp, ValidatorIndex};
use tenderstake_proto::v2;

use super::index_key;
use crate::module::Storage;
use crate::stored_amount::{from_bytes, to_bytes};

pub struct Profile {
    pub description: Description,
    pub commission: Commission,
    /// When the rate was last set.
    pub changed: Timestamp,
    pub min_self_delegation: u128,
}

impl Profile {
    /// On protocol 1, a blank one.
    pub fn load(storage: &Storage<'_>, validator: ValidatorIndex) -> Self {
        let stored: v2::Profile = storage.load(&key(validator));
        let [rate, max_rate, max_change_rate] =
            [stored.rate, stored.max_rate, stored.max_change_rate]
                .map(|decimal| decimal.parse().unwrap_or_default());
        let mut description = Description::default();
        description.identity = stored.identity;
        description.website = stored.website;
        description.security_contact = stored.security_contact;
        description.details = stored.details;
        Self {
            description,
            commission: Commission::new(rate, max_rate, max_change_rate),
            changed: Timestamp::new(stored.rate_seconds, stored.rate_nanos).unwrap_or_default(),
            min_self_delegation: from_bytes(&stored.min_self_delegation).max(1),
        }
    }

    pub(super) fn save(self, storage: &mut Storage<'_>, validator: ValidatorIndex) {
        let Description { identity, website, security_contact, details, .. } = self.description;
        let stored = v2::Profile {
            identity,
            website,
            security_contact,
            details,
            rate: self.commission.rate.to_string(),
            max_rate: self.commission.max_rate.to_string(),
            max_change_rate: self.commission.max_change_rate.to_string(),
            rate_seconds: self.changed.seconds(),
            rate_nanos: self.changed.nanos(),
            min_self_delegation: to_bytes(self.min_self_delegation),
        };
        storage.save(&key(validator), &stored);
    }
}

fn key(validator: ValidatorIndex) -> Vec<u8> {
    [&b"profile/"[..], &index_key(validator)].concat()
}
