//! Where the fields of a message become domain values.

use cosmrs::Any;
use prost::Message;
use tenderstake_proto::frozen::cosmos::Coin;

use crate::account::Account;
use crate::code::{AbciError, Code};
use crate::ledger::Registry;
use crate::staking::{BOND_DENOM, StakingError};
use crate::text::abridged;
use crate::{Amount, ValidatorIndex};

/// Decodes a message.
pub fn decode<M: Message + Default>(message: &Any) -> Result<M, AbciError> {
    M::decode(message.value.as_slice()).map_err(|error| {
        Code::TX_DECODE.because(format!("{}: {error}", abridged(&message.type_url)))
    })
}

/// Encodes a message under its type URL.
pub fn pack(type_url: &str, message: &impl Message) -> Any {
    Any { type_url: type_url.into(), value: message.encode_to_vec() }
}

/// The response to a message that returns nothing.
pub fn done(message: &Any) -> Any {
    pack(&format!("{}Response", message.type_url), &())
}

/// Parses an address in a message.
pub fn account(address: &str) -> Result<Account, AbciError> {
    address.parse().map_err(|error| Code::INVALID_ADDRESS.because(error))
}

/// Fails unless the address that a message names as its sender is the signer's.
pub fn require_signer(signer: Account, address: &str) -> Result<(), AbciError> {
    if account(address)? == signer {
        return Ok(());
    }
    Err(Code::INVALID_PUBLIC_KEY
        .because(format!("the message is from {address}, but {signer} signed it")))
}

pub fn require_operator(signer: Account, address: &str) -> Result<(), AbciError> {
    require_signer(signer, &operator(address)?.to_string())
}

pub fn validator(registry: &Registry, address: &str) -> Result<ValidatorIndex, AbciError> {
    let found = registry.find_operator(&operator(address)?);
    Ok(found.ok_or_else(|| StakingError::NoValidator(abridged(address)))?)
}

fn operator(address: &str) -> Result<Account, AbciError> {
    Account::from_operator(address).map_err(|error| Code::INVALID_ADDRESS.because(error))
}

pub fn tokens(coin: Option<Coin>) -> Result<u128, AbciError> {
    let Coin { denom, amount } = coin.unwrap_or_default();
    if denom != BOND_DENOM {
        let why = format!(
            "invalid coin denomination: got \"{}\", expected {BOND_DENOM}",
            abridged(&denom)
        );
        return Err(Code::INVALID_REQUEST.because(why));
    }
    positive("amount", &amount)
}

pub fn positive(what: &str, text: &str) -> Result<u128, AbciError> {
    digits(text).filter(|&number| number > 0).ok_or_else(|| {
        let text = abridged(text);
        Code::INVALID_REQUEST.because(format!(
            "the {what} must be a whole number from 1 to 2^128 - 1, not \"{text}\""
        ))
    })
}

/// A decimal as the SDK sends it: the digits of its 18 places. An empty one is 0.
pub fn rate(text: &str) -> Result<Amount, AbciError> {
    match digits(text).or(text.is_empty().then_some(0)) {
        Some(attos) => Ok(&Amount::tokens(attos) / &Amount::from(10_u64.pow(18))),
        None if text.starts_with('-') => Err(StakingError::CommissionNegative.into()),
        None => Err(Code::INVALID_REQUEST.because(format!(
            "the rate \"{}\" is not the digits of 18 places, like 50000000000000000 for 5%",
            abridged(text)
        ))),
    }
}

fn digits(text: &str) -> Option<u128> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}
