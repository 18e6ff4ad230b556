//! Which rules a chain follows.
//!
//! Evidence never expires, so a release that judged an old block more strictly would convict
//! everyone who voted for it. A chain therefore keeps the protocol of its genesis for life. Each
//! difference between protocols is a method here.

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
}

impl Protocol {
    /// The default for a new chain.
    pub const LATEST: Self = Self::V2;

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

    /// Whether only Algorithm 1's rule releases a lock: a polka for another block, in a round
    /// strictly between the lock and the prevote that leaves it.
    pub fn has_strict_releases(self) -> bool {
        self >= Self::V2
    }

    /// Whether a transaction that breaks the rules of [`crate::form`] fails in a block too, and
    /// evidence obeys its timeout. Nodes keep such transactions out of their own blocks regardless.
    pub fn enforces_form(self) -> bool {
        self >= Self::V2
    }

    /// Whether a transaction may be signed in Amino JSON, send to many, and name 32-byte recipients.
    pub fn takes_wallet_transactions(self) -> bool {
        self >= Self::V2
    }

    /// How many times a transaction of so many messages owes the minimum fee.
    pub fn fees_owed(self, messages: usize) -> usize {
        if self >= Self::V2 { messages } else { 1 }
    }

    /// Whether validators join and leave. Evidence is then judged against the set of the height
    /// that it names, so that no later registration changes a verdict.
    pub fn has_staking(self) -> bool {
        self >= Self::V2
    }

    /// Whether the engine's report of an attack on light clients convicts the signers that it names.
    /// After a fork it names honest ones.
    pub fn slashes_light_client_reports(self) -> bool {
        self == Self::V1
    }
}

impl FromStr for Protocol {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim() {
            "1" => Ok(Self::V1),
            "2" => Ok(Self::V2),
            other => Err(ParseError::new(format!(
                "protocol {} is unknown: this release has 1 and 2; a later one needs an upgrade",
                abridged(other)
            ))),
        }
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
