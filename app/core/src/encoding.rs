//! One value as a string: bytes in hexadecimal or base64, and anything else as it displays.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::parse_error::ParseError;

/// Reads either case, with or without `0x` and white space around it.
pub fn from_hex(text: &str) -> Result<Vec<u8>, ParseError> {
    let digits = text.trim();
    hex::decode(digits.strip_prefix("0x").unwrap_or(digits))
        .map_err(|error| ParseError::new(format!("not hexadecimal ({error})")))
}

/// Reads the standard alphabet, padded, with or without white space around it.
pub fn from_base64(text: &str) -> Result<Vec<u8>, ParseError> {
    BASE64.decode(text.trim()).map_err(|error| ParseError::new(format!("not base64 ({error})")))
}

/// Writes the standard alphabet, padded.
pub fn to_base64(bytes: impl AsRef<[u8]>) -> String {
    BASE64.encode(bytes)
}

/// Implements serde through `Display` and `FromStr`.
macro_rules! as_string {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                crate::encoding::scalar(input)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use as_string;

/// The text of a string or a number.
pub(crate) fn scalar<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    match Value::deserialize(input)? {
        Value::String(text) => Ok(text),
        Value::Number(number) => Ok(number.to_string()),
        Value::Null => Err(D::Error::custom("expected a string or a number, found null")),
        _ => Err(D::Error::custom("expected a string or a number")),
    }
}
