//! Result codes. They are part of a block's results hash, so a code never changes its meaning.

use std::fmt::Display;

pub use crate::deprecated::code::*;

/// A result code in its codespace. The codespace `sdk` has the Cosmos SDK's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub space: &'static str,
    pub number: u32,
}

impl Code {
    pub const INTERNAL: Self = Self::sdk(1);
    pub const TX_DECODE: Self = Self::sdk(2);
    pub const UNAUTHORIZED: Self = Self::sdk(4);
    pub const INSUFFICIENT_FUNDS: Self = Self::sdk(5);
    pub const UNKNOWN_REQUEST: Self = Self::sdk(6);
    pub const INVALID_ADDRESS: Self = Self::sdk(7);
    pub const INVALID_PUBLIC_KEY: Self = Self::sdk(8);
    pub const UNKNOWN_ADDRESS: Self = Self::sdk(9);
    pub const INVALID_COINS: Self = Self::sdk(10);
    pub const MEMO_TOO_LARGE: Self = Self::sdk(12);
    pub const INSUFFICIENT_FEE: Self = Self::sdk(13);
    pub const INVALID_REQUEST: Self = Self::sdk(18);
    pub const TX_TOO_LARGE: Self = Self::sdk(21);
    pub const NOT_FOUND: Self = Self::sdk(22);
    pub const INVALID_HEIGHT: Self = Self::sdk(26);
    pub const TIMED_OUT: Self = Self::sdk(30);
    pub const UNKNOWN_EXTENSION: Self = Self::sdk(31);
    pub const WRONG_SEQUENCE: Self = Self::sdk(32);
    pub const PANIC: Self = Self { space: "undefined", number: 111_222 };

    pub const MALFORMED_EVIDENCE: Self = Self::own(101);
    pub const EVIDENCE_OVER_LIMIT: Self = Self::own(102);
    pub const BASELESS: Self = Self::own(103);
    pub const PREMATURE: Self = Self::own(104);
    pub const ALREADY_CONVICTED: Self = Self::own(105);
    pub const ALREADY_PENDING: Self = Self::own(106);
    pub const ABSTENTION: Self = Self::own(107);

    const fn sdk(number: u32) -> Self {
        Self { space: "sdk", number }
    }

    const fn own(number: u32) -> Self {
        Self { space: "tenderstake", number }
    }

    pub fn because(self, message: impl Display) -> AbciError {
        AbciError { code: self, message: message.to_string() }
    }
}

/// Why a transaction or a query failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct AbciError {
    pub code: Code,
    pub message: String,
}
