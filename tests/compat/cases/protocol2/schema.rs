//! Messages' fields, from which both protobuf and Amino JSON are written without the product's code.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use crate::protobuf::{any, blob, number};

/// By their names in Amino JSON. Their tags count from 1.
pub type Fields = &'static [(&'static str, Type)];

pub enum Type {
    /// Amino leaves it out if it is empty.
    Text,
    /// Amino writes it even then.
    Required,
    /// A rate, given as the digits of its 18 places.
    Decimal,
    Number,
    /// Given as `{"type": URL, "key": HEX}`.
    Key,
    Object(Fields),
    List(Fields),
}

use Type::{Decimal, Key, List, Number, Object, Required, Text};

pub struct Schema {
    pub url: &'static str,
    pub amino: &'static str,
    pub fields: Fields,
}

pub const fn schema(url: &'static str, amino: &'static str, fields: Fields) -> Schema {
    Schema { url, amino, fields }
}

pub const COIN: Fields = &[("denom", Required), ("amount", Required)];
pub const FEE: Fields =
    &[("amount", List(COIN)), ("gas", Number), ("payer", Text), ("granter", Text)];
const PARTY: Fields = &[("address", Text), ("coins", List(COIN))];
const DESCRIPTION: Fields = &[
    ("moniker", Text),
    ("identity", Text),
    ("website", Text),
    ("security_contact", Text),
    ("details", Text),
];
const COMMISSION: Fields =
    &[("rate", Decimal), ("max_rate", Decimal), ("max_change_rate", Decimal)];
pub const PAIR: Fields = &[("delegator_address", Text), ("validator_address", Text)];
const DELEGATION: Fields =
    &[("delegator_address", Text), ("validator_address", Text), ("amount", Object(COIN))];

pub const SEND: Schema = schema(
    "/cosmos.bank.v1beta1.MsgSend",
    "cosmos-sdk/MsgSend",
    &[("from_address", Text), ("to_address", Text), ("amount", List(COIN))],
);
pub const MULTI_SEND: Schema = schema(
    "/cosmos.bank.v1beta1.MsgMultiSend",
    "cosmos-sdk/MsgMultiSend",
    &[("inputs", List(PARTY)), ("outputs", List(PARTY))],
);
pub const CREATE: Schema = schema(
    "/cosmos.staking.v1beta1.MsgCreateValidator",
    "cosmos-sdk/MsgCreateValidator",
    &[
        ("description", Object(DESCRIPTION)),
        ("commission", Object(COMMISSION)),
        ("min_self_delegation", Text),
        ("delegator_address", Text),
        ("validator_address", Text),
        ("pubkey", Key),
        ("value", Object(COIN)),
    ],
);
pub const EDIT: Schema = schema(
    "/cosmos.staking.v1beta1.MsgEditValidator",
    "cosmos-sdk/MsgEditValidator",
    &[
        ("description", Object(DESCRIPTION)),
        ("validator_address", Text),
        ("commission_rate", Decimal),
        ("min_self_delegation", Text),
    ],
);
pub const DELEGATE: Schema =
    schema("/cosmos.staking.v1beta1.MsgDelegate", "cosmos-sdk/MsgDelegate", DELEGATION);
pub const UNDELEGATE: Schema =
    schema("/cosmos.staking.v1beta1.MsgUndelegate", "cosmos-sdk/MsgUndelegate", DELEGATION);
pub const UNDELEGATE_ALL: Schema =
    schema("/tenderstake.v2.MsgUndelegateAll", "tenderstake/MsgUndelegateAll", PAIR);
pub const UNJAIL: Schema =
    schema("/cosmos.slashing.v1beta1.MsgUnjail", "cosmos-sdk/MsgUnjail", &[("address", Required)]);

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn key(value: &Value) -> Vec<u8> {
    hex::decode(text(&value["key"])).unwrap()
}

/// The plain encoding. A field that is null or an empty text is left out.
pub fn protobuf(fields: Fields, message: &Value) -> Vec<u8> {
    let field = |(tag, (name, kind)): (u64, &(&str, Type))| {
        let value = &message[name];
        match kind {
            _ if value.is_null() || value == "" => Vec::new(),
            Text | Required | Decimal => blob(tag, text(value)),
            Number => number(tag, value.as_u64().unwrap_or_else(|| text(value).parse().unwrap())),
            Key => blob(tag, any(text(&value["type"]), blob(1, key(value)))),
            Object(fields) => blob(tag, protobuf(fields, value)),
            List(fields) => items(value).flat_map(|it| blob(tag, protobuf(fields, it))).collect(),
        }
    };
    (1..).zip(fields).flat_map(field).collect()
}

pub fn amino(fields: Fields, message: &Value) -> Value {
    let field = |(name, kind): &(&str, Type)| {
        let value = &message[name];
        let written = match kind {
            Text if text(value).is_empty() => return None,
            Decimal if value.is_null() => return None,
            Text | Required => text(value).into(),
            Decimal => decimal(text(value)).into(),
            Number => value.clone(),
            Key => {
                json!({"type": "tendermint/PubKeyEd25519", "value": BASE64_STANDARD.encode(key(value))})
            }
            Object(fields) => amino(fields, value),
            List(fields) => items(value).map(|item| amino(fields, item)).collect(),
        };
        Some((name.to_string(), written))
    };
    Value::Object(fields.iter().filter_map(field).collect())
}

fn decimal(digits: &str) -> String {
    let mut padded = format!("{:0>19}", digits.trim_start_matches('0'));
    padded.insert(padded.len() - 18, '.');
    padded
}
