//! Reads the engine's JSON as the protobuf message that it stands for.
//!
//! That JSON differs from protobuf's own by a few rules, so descriptors can read all of it. The
//! typed readers of tendermint-rs refuse some blocks that the engine accepts.

use anyhow::{Context, Result};
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use prost::Message;
use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, MessageDescriptor};
use serde_json::{Map, Value};

use crate::descriptors;
use crate::module::{AbciError, Code};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// `name` is the full name of `M` in protobuf.
pub(super) fn message<M: Message + Default>(name: &str, json: Value) -> Result<M, AbciError> {
    let read = || -> Result<M> {
        let descriptor = descriptors::message(name)?;
        let json = object(&descriptor, json)?;
        Ok(DynamicMessage::deserialize(descriptor, json)?.transcode_to()?)
    };
    read().map_err(|error| unreadable(name, error))
}

/// The engine quotes the numbers that may have 64 bits.
pub(super) fn number<T: std::str::FromStr>(json: &Value) -> Result<T, AbciError> {
    let text = json.as_str().map_or_else(|| json.to_string(), Into::into);
    text.parse().map_err(|_| unreadable("number", text))
}

/// From base64.
pub(super) fn bytes(json: &Value) -> Result<Vec<u8>, AbciError> {
    BASE64_STANDARD.decode(text(json)).map_err(|error| unreadable("base64", error))
}

/// Empty if there is none.
pub(super) fn text(json: &Value) -> String {
    json.as_str().unwrap_or_default().into()
}

/// Empty if there is none.
pub(super) fn list(json: Value) -> Vec<Value> {
    if let Value::Array(items) = json { items } else { Vec::new() }
}

fn object(descriptor: &MessageDescriptor, mut json: Value) -> Result<Value> {
    // A oneof is written as `{"type": "tendermint/PubKeyEd25519", "value": …}`.
    if descriptor.oneofs().len() > 0 {
        let kind = plain(&text(&json["type"]));
        let field = descriptor.fields().find(|field| kind.ends_with(&plain(field.name())));
        let field = field.with_context(|| format!("{kind} is no {}", descriptor.name()))?;
        json = Map::from_iter([(field.name().into(), json["value"].take())]).into();
    }
    let Value::Object(entries) = json else { return Ok(json) };
    let mut converted = Map::new();
    for (key, json) in entries {
        let name = match key.as_str() {
            "parts" => plain("part_set_header"),
            "id" => plain("default_node_id"),
            key => plain(key),
        };
        if let Some(field) = descriptor.fields().find(|field| plain(field.name()) == name) {
            converted.insert(field.name().into(), value(&field, json)?);
        }
    }
    Ok(converted.into())
}

fn value(field: &FieldDescriptor, json: Value) -> Result<Value> {
    let is_hex = ["hash", "address", "channels"].iter().any(|end| field.name().ends_with(end));
    Ok(match (field.kind(), json) {
        (_, Value::Array(items)) => {
            items.into_iter().map(|item| value(field, item)).collect::<Result<_>>()?
        }
        (Kind::Bytes, Value::String(digits)) if is_hex => {
            BASE64_STANDARD.encode(hex::decode(digits)?).into()
        }
        (Kind::Message(inner), Value::String(nanos)) if inner.name() == "Duration" => {
            let nanos: u64 = nanos.parse()?;
            format!("{}.{:09}s", nanos / NANOS_PER_SECOND, nanos % NANOS_PER_SECOND).into()
        }
        (Kind::Message(inner), json @ Value::Object(_)) => object(&inner, json)?,
        (_, json) => json,
    })
}

/// Some fields are named as in Go: `TotalVotingPower`.
fn plain(name: &str) -> String {
    name.replace('_', "").to_ascii_lowercase()
}

fn unreadable(what: &str, why: impl std::fmt::Display) -> AbciError {
    Code::INTERNAL.because(format!("cannot read the engine's {what}: {why}"))
}
