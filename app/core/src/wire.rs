//! The edge at which protobuf values become domain values.

use prost::Message;
use tendermint_proto::google::protobuf as google;
use tendermint_proto::v0_38::types as engine;
use tenderstake_proto::{frozen, v1 as pb};

pub use crate::deprecated::wire::*;
pub use crate::parse_error::ParseError;
use crate::{BlockId, Height, Round, Timestamp};

/// Converts a field that must be present.
pub(crate) fn required<W, T>(name: &str, field: Option<W>) -> Result<T, ParseError>
where
    T: TryFrom<W, Error = ParseError>,
{
    let field = field.ok_or_else(|| ParseError::new(format!("{name} is missing")))?;
    T::try_from(field).map_err(|error| error.within(name))
}

/// Converts a field of bytes.
pub(crate) fn bytes<'a, T>(name: &str, field: &'a [u8]) -> Result<T, ParseError>
where
    T: TryFrom<&'a [u8], Error = ParseError>,
{
    required(name, Some(field))
}

/// Refuses a negative height, which the engine's type allows.
pub fn height(height: i64) -> Result<Height, ParseError> {
    Height::try_from(height).map_err(|_| ParseError::new(format!("height {height} is negative")))
}

/// Refuses a negative round, the engine's -1 for none too.
pub fn round(round: i32) -> Result<Round, ParseError> {
    Round::try_from(round).map_err(|_| ParseError::new(format!("round {round} is negative")))
}

impl TryFrom<frozen::google::Timestamp> for Timestamp {
    type Error = ParseError;

    fn try_from(time: frozen::google::Timestamp) -> Result<Self, ParseError> {
        Self::new(time.seconds, time.nanos.cast_unsigned())
    }
}

impl From<Timestamp> for frozen::google::Timestamp {
    fn from(time: Timestamp) -> Self {
        Self { seconds: time.seconds(), nanos: time.nanos().cast_signed() }
    }
}

impl TryFrom<google::Timestamp> for Timestamp {
    type Error = ParseError;

    fn try_from(time: google::Timestamp) -> Result<Self, ParseError> {
        frozen::google::Timestamp::from(time).try_into()
    }
}

impl From<Timestamp> for google::Timestamp {
    fn from(time: Timestamp) -> Self {
        Self { seconds: time.seconds(), nanos: time.nanos().cast_signed() }
    }
}

impl TryFrom<pb::BlockId> for BlockId {
    type Error = ParseError;

    fn try_from(id: pb::BlockId) -> Result<Self, ParseError> {
        Ok(Self {
            hash: bytes("hash", &id.hash)?,
            parts_hash: bytes("parts.hash", &id.parts_hash)?,
            parts_total: id.parts_total,
        })
    }
}

impl From<BlockId> for pb::BlockId {
    fn from(id: BlockId) -> Self {
        let parts_total = id.parts_total;
        Self { hash: id.hash.to_vec(), parts_total, parts_hash: id.parts_hash.to_vec() }
    }
}

/// The engine spells nil as a block id with nothing in it.
pub(crate) fn block_from_engine(
    id: Option<impl Into<frozen::engine::BlockId>>,
) -> Option<pb::BlockId> {
    let id = id?.into();
    let parts = id.part_set_header.unwrap_or_default();
    let id = pb::BlockId { hash: id.hash, parts_total: parts.total, parts_hash: parts.hash };
    (id != pb::BlockId::default()).then_some(id)
}

pub(crate) fn block_to_engine(id: Option<pb::BlockId>) -> engine::BlockId {
    let id = id.unwrap_or_default();
    let parts = engine::PartSetHeader { total: id.parts_total, hash: id.parts_hash };
    engine::BlockId { hash: id.hash, part_set_header: Some(parts) }
}

/// Reads a message by another definition of the same encoding.
pub(crate) fn transcode<T: Message + Default>(message: &impl Message) -> Result<T, ParseError> {
    Ok(T::decode(message.encode_to_vec().as_slice())?)
}

/// Conversions for callers that hold a type of `tenderstake_proto::v1` or of tendermint-proto. Each
/// passes through the frozen message of the same encoding, whose checks are the only ones.
macro_rules! convert_through {
    ($domain:ty, $frozen:ty, $other:ty) => {
        impl TryFrom<$other> for $domain {
            type Error = $crate::wire::ParseError;

            fn try_from(message: $other) -> Result<Self, $crate::wire::ParseError> {
                $crate::wire::transcode::<$frozen>(&message)?.try_into()
            }
        }

        impl From<$domain> for $other {
            fn from(value: $domain) -> Self {
                // Both definitions have the same fields, so this always decodes.
                $crate::wire::transcode(&<$frozen>::from(value)).unwrap_or_default()
            }
        }
    };
}
pub(crate) use convert_through;
