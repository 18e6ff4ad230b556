//! The parts of a message's text in Amino JSON.
//!
//! Where two values of a field have one text, as an absent coin and an empty one do, reading it
//! also sets the field to the one that the rules of form take.

use prost::Message;
use tenderstake_proto::frozen::cosmos::{Coin, PubKey};
use tenderstake_proto::frozen::google::Any;

use super::json::Json;
use crate::code::{AbciError, Code};
use crate::text::abridged;

const DECIMAL_PLACES: usize = 18;

/// A message's text, and its plain encoding.
pub type Text = Result<(Json, Vec<u8>), AbciError>;

type Fields<const N: usize> = Result<[(&'static str, Json); N], AbciError>;

/// Reads a message that Amino knows by `name`.
pub fn read<M: Message + Default, const N: usize>(
    name: &str,
    bytes: &[u8],
    fields: fn(&mut M) -> Fields<N>,
) -> Text {
    let mut message = decode(bytes)?;
    Ok((Json::typed(name, Json::object(fields(&mut message)?)), message.encode_to_vec()))
}

pub fn coins(coins: &[Coin]) -> Json {
    Json::list(coins.iter().map(coin))
}

pub fn coin(Coin { denom, amount }: &Coin) -> Json {
    Json::object([("amount", Json::Text(amount.clone())), ("denom", Json::Text(denom.clone()))])
}

/// In protobuf a decimal is the digits of its places, without the point and without leading zeros.
pub fn decimal(digits: &mut String) -> Result<Json, AbciError> {
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(unsignable(format!("the rate \"{}\"", abridged(digits))));
    }
    *digits = format!("{:0>1}", digits.trim_start_matches('0'));
    let padded = format!("{digits:0>width$}", width = DECIMAL_PLACES + 1);
    let (whole, places) = padded.split_at(padded.len() - DECIMAL_PLACES);
    Ok(Json::Text(format!("{whole}.{places}")))
}

/// A public key of either kind in its plain encoding, and its bytes.
pub fn plain_key(any: Any) -> Result<(Any, Vec<u8>), AbciError> {
    let key: PubKey = decode(&any.value)?;
    Ok((Any { value: key.encode_to_vec(), ..any }, key.key))
}

pub fn decode<M: Message + Default>(bytes: &[u8]) -> Result<M, AbciError> {
    M::decode(bytes).map_err(|_| unsignable("bytes that do not decode"))
}

pub fn unsignable(what: impl std::fmt::Display) -> AbciError {
    Code::UNAUTHORIZED.because(format!("Amino JSON cannot sign {what}; use SIGN_MODE_DIRECT"))
}
