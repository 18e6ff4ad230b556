use std::fmt;

use prost::Message;
use serde::{Deserialize, Serialize};
use tendermint_proto::v0_38::types as engine;
use tenderstake_proto::frozen::{self, v1 as pb};

use super::json::VoteJson;
use super::{Signed, canonical};
use crate::wire::{self, ParseError};
use crate::{Address, BlockId, Height, Round, Signature, Timestamp};

/// A vote's type, with the engine's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum VoteType {
    /// A round's first vote. Those of over two thirds for one value are a polka.
    Prevote = 1,
    /// A round's second vote. One for a block locks its sender on that block.
    Precommit = 2,
}

impl fmt::Display for VoteType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Prevote => "prevote",
            Self::Precommit => "precommit",
        })
    }
}

/// A prevote or a precommit, without its extension. Its signature may be false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "VoteJson", into = "VoteJson")]
pub struct Vote {
    /// The vote's type.
    pub step: VoteType,
    /// The height being decided.
    pub height: Height,
    /// Counted from 0 at each height.
    pub round: Round,
    /// `None` is nil.
    pub block: Option<BlockId>,
    /// The signer's clock. Votes that differ only in this do not conflict.
    pub time: Timestamp,
    /// Who the vote claims to be from. The signature does not cover it.
    pub validator: Address,
    /// Covers the chain id, and every other field but `validator`.
    pub signature: Signature,
}

impl Signed for Vote {
    fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        frozen::engine::CanonicalVote {
            r#type: self.step as i32,
            height: self.height.cast_signed(),
            round: self.round.into(),
            block_id: self.block.map(canonical),
            timestamp: Some(self.time.into()),
            chain_id: chain_id.into(),
        }
        .encode_length_delimited_to_vec()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }
}

impl TryFrom<pb::Vote> for Vote {
    type Error = ParseError;

    fn try_from(vote: pb::Vote) -> Result<Self, ParseError> {
        let step = match vote.r#type {
            1 => VoteType::Prevote,
            2 => VoteType::Precommit,
            other => {
                let cause = format!("type {other} is neither 1 (prevote) nor 2 (precommit)");
                return Err(ParseError::new(cause));
            }
        };
        Ok(Self {
            step,
            height: wire::height(vote.height)?,
            round: wire::round(vote.round)?,
            block: vote.block_id.map(|id| wire::required("block_id", Some(id))).transpose()?,
            time: wire::required("timestamp", vote.timestamp)?,
            validator: wire::bytes("validator_address", &vote.validator_address)?,
            signature: wire::bytes("signature", &vote.signature)?,
        })
    }
}

impl From<Vote> for pb::Vote {
    fn from(vote: Vote) -> Self {
        Self {
            r#type: vote.step as i32,
            height: vote.height.cast_signed(),
            round: vote.round.cast_signed(),
            block_id: vote.block.map(Into::into),
            timestamp: Some(vote.time.into()),
            validator_address: vote.validator.to_vec(),
            signature: vote.signature.to_vec(),
        }
    }
}

impl TryFrom<frozen::engine::Vote> for Vote {
    type Error = ParseError;

    fn try_from(vote: frozen::engine::Vote) -> Result<Self, ParseError> {
        Self::try_from(pb::Vote {
            r#type: vote.r#type,
            height: vote.height,
            round: vote.round,
            block_id: wire::block_from_engine(vote.block_id),
            timestamp: vote.timestamp,
            validator_address: vote.validator_address,
            signature: vote.signature,
        })
    }
}

impl TryFrom<engine::Vote> for Vote {
    type Error = ParseError;

    fn try_from(vote: engine::Vote) -> Result<Self, ParseError> {
        Self::try_from(pb::Vote {
            r#type: vote.r#type,
            height: vote.height,
            round: vote.round,
            block_id: wire::block_from_engine(vote.block_id),
            timestamp: vote.timestamp.map(Into::into),
            validator_address: vote.validator_address,
            signature: vote.signature,
        })
    }
}

impl From<Vote> for engine::Vote {
    fn from(vote: Vote) -> Self {
        let (time, vote) = (vote.time, pb::Vote::from(vote));
        Self {
            r#type: vote.r#type,
            height: vote.height,
            round: vote.round,
            block_id: Some(wire::block_to_engine(vote.block_id)),
            timestamp: Some(time.into()),
            validator_address: vote.validator_address,
            signature: vote.signature,
            ..Self::default()
        }
    }
}

wire::convert_through!(Vote, pb::Vote, tenderstake_proto::v1::Vote);
