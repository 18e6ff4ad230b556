//! Who can hold tokens.

use std::fmt;

use tenderstake_core::account::{ACCOUNT_PREFIX, Account, decode_bech32, encode_bech32};
use tenderstake_core::wire::ParseError;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    Account(Account),
    /// An address of 32 bytes, as a contract's is on other chains. No key signs for it.
    Long([u8; 32]),
}

impl Holder {
    pub fn parse(address: &str) -> Result<Self, ParseError> {
        address.parse().map(Self::Account).or_else(|error| {
            let long = decode_bech32(ACCOUNT_PREFIX, address.trim()).map(Self::Long).ok();
            // The decoder ignores the four bits of padding, which would give 16 spellings.
            long.filter(|it| it.to_string().eq_ignore_ascii_case(address.trim())).ok_or(error)
        })
    }
}

impl From<Account> for Holder {
    fn from(account: Account) -> Self {
        Self::Account(account)
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Account(account) => account.fmt(f),
            Self::Long(address) => f.pad(&encode_bech32(ACCOUNT_PREFIX, address)),
        }
    }
}
