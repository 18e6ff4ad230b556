//! The versions of the rules. [`crate::Rules`] says what each decides.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::parse_error::ParseError;
use crate::text::abridged;

/// A version of the rules: `app_state.protocol`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Protocol {
    /// The rules of a genesis that names none.
    V1 = 1,
    /// Adds [`crate::staking`], the rules of [`crate::form`] and a fee for each message, and slashes
    /// nobody for a light-client report.
    V2 = 2,
    /// A chain of protocol 2 can switch to it in place.
    V3 = 3,
}

impl Protocol {
    /// The default for a new chain.
    pub const LATEST: Self = Self::V3;

    /// Those that this release has, from the first.
    pub const ALL: &[Self] = &[Self::V1, Self::V2, Self::V3];

    /// The protocol of a file that names none.
    pub const fn unnamed() -> Self {
        Self::V1
    }

    /// As files and messages write it.
    pub const fn number(self) -> u32 {
        self as u32
    }

    /// The app version in the chain's headers.
    pub const fn app_version(self) -> u64 {
        match self {
            Self::V1 => 0,
            later => later as u64,
        }
    }
}

impl FromStr for Protocol {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let found = Self::ALL.iter().find(|protocol| protocol.to_string() == text.trim());
        found.copied().ok_or_else(|| {
            ParseError::new(format!(
                "protocol {} is unknown: this release has 1 to {}; a later one needs an upgrade",
                abridged(text.trim()),
                Self::LATEST
            ))
        })
    }
}

impl TryFrom<u32> for Protocol {
    type Error = ParseError;

    fn try_from(number: u32) -> Result<Self, ParseError> {
        number.to_string().parse()
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

impl Serialize for Protocol {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.number().serialize(out)
    }
}

impl<'de> Deserialize<'de> for Protocol {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let number: u32 = crate::json::number::deserialize(input)?;
        number.try_into().map_err(serde::de::Error::custom)
    }
}
