//! The small values that everything else is made of.

use std::fmt;
use std::str::FromStr;

use ed25519_consensus::VerificationKey;
use sha2::{Digest, Sha256};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

pub use crate::encoding::{from_base64, from_hex, to_base64};
use crate::parse_error::ParseError;

/// A block's number. The first is the genesis's initial height.
pub type Height = u64;
/// An attempt to decide one height, counted from 0.
pub type Round = u32;

/// A validator's position in the genesis, or after those in the order of joining. It never changes.
pub type ValidatorIndex = usize;

macro_rules! fixed_bytes {
    ($(#[$doc:meta])* $name:ident, $length:literal, $what:literal, $encode:path, $decode:path) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub [u8; $length]);

        impl $name {
            /// The raw bytes, as a protobuf field takes them.
            pub fn to_vec(&self) -> Vec<u8> {
                self.0.to_vec()
            }
        }

        impl TryFrom<&[u8]> for $name {
            type Error = ParseError;

            fn try_from(bytes: &[u8]) -> Result<Self, ParseError> {
                bytes.try_into().map(Self).map_err(|_| {
                    ParseError::new(format!("{} has {} bytes, not {}", $what, $length, bytes.len()))
                })
            }
        }

        impl FromStr for $name {
            type Err = ParseError;

            fn from_str(text: &str) -> Result<Self, ParseError> {
                Self::try_from($decode(text)?.as_slice())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&$encode(self.0))
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        crate::encoding::as_string!($name);
    };
}

fixed_bytes!(
    /// A validator's consensus address.
    Address, 20, "a validator address", hex::encode_upper, from_hex
);
fixed_bytes!(
    /// A SHA-256 digest.
    Hash, 32, "a hash", hex::encode_upper, from_hex
);
fixed_bytes!(
    /// An ed25519 signature, not yet checked.
    Signature, 64, "a signature", to_base64, from_base64
);
fixed_bytes!(
    /// A validator's ed25519 key.
    PublicKey, 32, "an ed25519 key", to_base64, from_base64
);

impl Hash {
    /// One round of SHA-256, without a prefix.
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        Self(Sha256::digest(bytes).into())
    }

    /// Enough digits to tell two blocks apart in a sentence.
    pub fn short(&self) -> String {
        hex::encode_upper(&self.0[..6])
    }
}

impl PublicKey {
    /// `None` for a key that is not on the curve, or is of small order. Under ZIP 215 such a key
    /// accepts one signature on anything, so anyone could frame its owner.
    pub(crate) fn usable(&self) -> Option<VerificationKey> {
        let trivial = ed25519_consensus::Signature::from(std::array::from_fn(|i| u8::from(i == 0)));
        VerificationKey::try_from(self.0).ok().filter(|key| key.verify(&trivial, b"").is_err())
    }

    /// The first 20 bytes of the key's hash, as in the engine.
    pub fn address(&self) -> Address {
        let digest = Hash::of(self.0).0;
        Address(std::array::from_fn(|i| digest[i]))
    }
}

/// A block as votes name it. One header can travel under two part-set headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId {
    /// The header's hash, which is all that locks compare.
    pub hash: Hash,
    /// The Merkle root of the parts in which the block is gossiped.
    pub parts_hash: Hash,
    /// How many parts there are.
    pub parts_total: u32,
}

/// A signer's clock reading. It is part of the signed bytes, and no rule looks at its value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    seconds: i64,
    nanos: u32,
}

impl Timestamp {
    /// The years 1 to 9999: what protobuf allows, and so what the engine can sign.
    const SECONDS: std::ops::RangeInclusive<i64> = -62_135_596_800..=253_402_300_799;

    /// Fails outside the years 1 to 9999, and if `nanos` is a second or more.
    pub fn new(seconds: i64, nanos: u32) -> Result<Self, ParseError> {
        if Self::SECONDS.contains(&seconds) && nanos < 1_000_000_000 {
            Ok(Self { seconds, nanos })
        } else {
            Err(ParseError::new("the time is outside the years 1 to 9999"))
        }
    }

    /// Since 1970 in UTC; negative before.
    pub fn seconds(&self) -> i64 {
        self.seconds
    }

    /// Past [`Self::seconds`], so under a billion.
    pub fn nanos(&self) -> u32 {
        self.nanos
    }

    /// That much later, or else the last time that there is.
    #[must_use]
    pub fn plus(self, duration: std::time::Duration) -> Self {
        let nanos = self.unix_nanos() + duration.as_nanos().cast_signed();
        let seconds = nanos.div_euclid(1_000_000_000).min(i128::from(*Self::SECONDS.end()));
        Self { seconds: seconds as i64, nanos: nanos.rem_euclid(1_000_000_000) as u32 }
    }

    /// The whole time since 1970, for comparing and subtracting.
    pub fn unix_nanos(&self) -> i128 {
        i128::from(self.seconds) * 1_000_000_000 + i128::from(self.nanos)
    }
}

impl From<std::time::SystemTime> for Timestamp {
    fn from(time: std::time::SystemTime) -> Self {
        let time = OffsetDateTime::from(time);
        Self::new(time.unix_timestamp(), time.nanosecond()).unwrap_or_default()
    }
}

impl FromStr for Timestamp {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let text = text.trim();
        // The second form has offsets without a colon, as `date +%z` prints them.
        let time =
            OffsetDateTime::parse(text, &Rfc3339).or_else(|error| with_colon(text).ok_or(error));
        let time = time.map_err(|error| {
            ParseError::new(format!("not a time like 2026-01-31T12:00:00Z ({error})"))
        })?;
        Self::new(time.unix_timestamp(), time.nanosecond())
    }
}

fn with_colon(text: &str) -> Option<OffsetDateTime> {
    let (hours, minutes) = text.split_at_checked(text.len().checked_sub(2)?)?;
    OffsetDateTime::parse(&format!("{hours}:{minutes}"), &Rfc3339).ok()
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = OffsetDateTime::from_unix_timestamp_nanos(self.unix_nanos());
        f.pad(&time.map_err(|_| fmt::Error)?.format(&Rfc3339).map_err(|_| fmt::Error)?)
    }
}

crate::encoding::as_string!(Timestamp);
