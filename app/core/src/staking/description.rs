//! What an operator says of its validator, besides its name.

use serde::{Deserialize, Serialize};

use super::StakingError;

/// As its operator wrote it; not safe to print.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Description {
    /// By which explorers find a picture, such as a Keybase key.
    pub identity: String,
    /// A URL.
    pub website: String,
    /// An email address.
    pub security_contact: String,
    /// Free text.
    pub details: String,
}

impl Description {
    /// The Cosmos SDK's limits, in bytes.
    pub fn check(&self) -> Result<(), StakingError> {
        let fields = [
            ("identity", &self.identity, 3000),
            ("website", &self.website, 140),
            ("security contact", &self.security_contact, 140),
            ("details", &self.details, 280),
        ];
        match fields.into_iter().find(|(_, text, limit)| text.len() > *limit) {
            Some((field, _, limit)) => Err(StakingError::TooLong { field, limit }),
            None => Ok(()),
        }
    }
}
