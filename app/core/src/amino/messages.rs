//! The messages that Amino JSON can sign. The protocol fixes this list, whatever modules a binary has.
//!
//! Where two values of a field have one text, as an absent coin and an empty one do, reading it
//! also sets the field to the one that the rules of form take.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use prost::Message;
use tenderstake_proto::frozen::cosmos::{Coin, MsgSend};
use tenderstake_proto::frozen::google::Any;
use tenderstake_proto::frozen::staking::{
    Description, MsgCreateValidator, MsgDelegate, MsgEditValidator, MsgUnjail,
};
use tenderstake_proto::frozen::wallet::{MsgMultiSend, MsgUndelegateAll, Party};

use super::{Json, decode, plain_key, unsignable};
use crate::code::AbciError;
use crate::staking::type_url;
use crate::text::abridged;

/// The type URL of a transfer.
pub const SEND: &str = "/cosmos.bank.v1beta1.MsgSend";
/// The type URL of a transfer to many.
pub const MULTI_SEND: &str = "/cosmos.bank.v1beta1.MsgMultiSend";

const DECIMAL_PLACES: usize = 18;

/// A message's text, and its plain encoding.
pub(super) fn read(any: &Any) -> Result<(Json, Any), AbciError> {
    match any.type_url.as_str() {
        SEND => read_as(any, "cosmos-sdk/MsgSend", send),
        MULTI_SEND => read_as(any, "cosmos-sdk/MsgMultiSend", multi_send),
        type_url::CREATE_VALIDATOR => {
            read_as(any, "cosmos-sdk/MsgCreateValidator", create_validator)
        }
        type_url::EDIT_VALIDATOR => read_as(any, "cosmos-sdk/MsgEditValidator", edit_validator),
        // These two have the same fields.
        type_url::DELEGATE => read_as(any, "cosmos-sdk/MsgDelegate", delegation),
        type_url::UNDELEGATE => read_as(any, "cosmos-sdk/MsgUndelegate", delegation),
        type_url::UNDELEGATE_ALL => read_as(any, "tenderstake/MsgUndelegateAll", undelegate_all),
        type_url::UNJAIL => read_as(any, "cosmos-sdk/MsgUnjail", unjail),
        other => Err(unsignable(format!("a message of the type \"{}\"", abridged(other)))),
    }
}

fn read_as<M: Message + Default>(
    any: &Any,
    name: &str,
    text: fn(&mut M) -> Result<Json, AbciError>,
) -> Result<(Json, Any), AbciError> {
    let mut message = decode(&any.value)?;
    let text = Json::typed(name, text(&mut message)?);
    Ok((text, Any { type_url: any.type_url.clone(), value: message.encode_to_vec() }))
}

fn send(message: &mut MsgSend) -> Result<Json, AbciError> {
    Ok(Json::object([
        ("from_address", Json::unless_empty(&message.from_address)),
        ("to_address", Json::unless_empty(&message.to_address)),
        ("amount", coins(&message.amount)),
    ]))
}

fn multi_send(message: &mut MsgMultiSend) -> Result<Json, AbciError> {
    let party = |party: &Party| {
        let address = Json::unless_empty(&party.address);
        Json::object([("address", address), ("coins", coins(&party.coins))])
    };
    Ok(Json::object([
        ("inputs", Json::list(message.inputs.iter().map(party))),
        ("outputs", Json::list(message.outputs.iter().map(party))),
    ]))
}

fn create_validator(message: &mut MsgCreateValidator) -> Result<Json, AbciError> {
    let key = message.pubkey.take().filter(|key| key.type_url == type_url::CONSENSUS_KEY);
    let (any, key) = plain_key(key.ok_or_else(|| unsignable("a key that is not Ed25519"))?)?;
    message.pubkey = Some(any);
    let rates = message.commission.get_or_insert_default();
    let commission = Json::object([
        ("rate", decimal(&mut rates.rate)?),
        ("max_rate", decimal(&mut rates.max_rate)?),
        ("max_change_rate", decimal(&mut rates.max_change_rate)?),
    ]);
    Ok(Json::object([
        ("description", description(message.description.get_or_insert_default())),
        ("commission", commission),
        ("min_self_delegation", Json::unless_empty(&message.min_self_delegation)),
        ("delegator_address", Json::unless_empty(&message.delegator_address)),
        ("validator_address", Json::unless_empty(&message.validator_address)),
        (
            "pubkey",
            Json::typed("tendermint/PubKeyEd25519", Json::Text(BASE64_STANDARD.encode(key))),
        ),
        ("value", coin(message.value.get_or_insert_default())),
    ]))
}

fn edit_validator(message: &mut MsgEditValidator) -> Result<Json, AbciError> {
    let rate = &mut message.commission_rate;
    Ok(Json::object([
        ("commission_rate", if rate.is_empty() { Json::Absent } else { decimal(rate)? }),
        ("description", description(message.description.get_or_insert_default())),
        ("validator_address", Json::unless_empty(&message.validator_address)),
        ("min_self_delegation", Json::unless_empty(&message.min_self_delegation)),
    ]))
}

fn delegation(message: &mut MsgDelegate) -> Result<Json, AbciError> {
    Ok(Json::object([
        ("delegator_address", Json::unless_empty(&message.delegator_address)),
        ("validator_address", Json::unless_empty(&message.validator_address)),
        ("amount", coin(message.amount.get_or_insert_default())),
    ]))
}

fn undelegate_all(message: &mut MsgUndelegateAll) -> Result<Json, AbciError> {
    Ok(Json::object([
        ("delegator_address", Json::unless_empty(&message.delegator_address)),
        ("validator_address", Json::unless_empty(&message.validator_address)),
    ]))
}

fn unjail(message: &mut MsgUnjail) -> Result<Json, AbciError> {
    Ok(Json::object([("address", Json::Text(message.validator_addr.clone()))]))
}

fn description(description: &Description) -> Json {
    Json::object([
        ("moniker", Json::unless_empty(&description.moniker)),
        ("identity", Json::unless_empty(&description.identity)),
        ("website", Json::unless_empty(&description.website)),
        ("security_contact", Json::unless_empty(&description.security_contact)),
        ("details", Json::unless_empty(&description.details)),
    ])
}

pub(super) fn coins(coins: &[Coin]) -> Json {
    Json::list(coins.iter().map(coin))
}

fn coin(Coin { denom, amount }: &Coin) -> Json {
    Json::object([("amount", Json::Text(amount.clone())), ("denom", Json::Text(denom.clone()))])
}

/// In protobuf a decimal is the digits of its places, without the point and without leading zeros.
fn decimal(digits: &mut String) -> Result<Json, AbciError> {
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(unsignable(format!("the rate \"{}\"", abridged(digits))));
    }
    *digits = format!("{:0>1}", digits.trim_start_matches('0'));
    let padded = format!("{digits:0>width$}", width = DECIMAL_PLACES + 1);
    let (whole, places) = padded.split_at(padded.len() - DECIMAL_PLACES);
    Ok(Json::Text(format!("{whole}.{places}")))
}
