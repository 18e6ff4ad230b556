//! Messages as the engine's RPC prints them. They pass through their protobuf form, so that both
//! forms are checked by the same code.

use serde::{Deserialize, Serialize};
use tenderstake_proto::frozen::{self, engine};
use tenderstake_proto::v1 as pb;

use super::{Extension, Proposal, Vote};
use crate::json::{base64_bytes, hex_bytes, number, quoted};
use crate::wire::{self, ParseError};
use crate::{Address, BlockId, Signature, Timestamp};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct BlockIdJson {
    #[serde(with = "hex_bytes")]
    pub hash: Vec<u8>,
    #[serde(alias = "part_set_header")]
    parts: PartsJson,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct PartsJson {
    #[serde(with = "number")]
    total: u32,
    #[serde(with = "hex_bytes")]
    hash: Vec<u8>,
}

impl From<BlockIdJson> for engine::BlockId {
    fn from(id: BlockIdJson) -> Self {
        let parts = engine::PartSetHeader { total: id.parts.total, hash: id.parts.hash };
        Self { hash: id.hash, part_set_header: Some(parts) }
    }
}

impl From<engine::BlockId> for BlockIdJson {
    fn from(id: engine::BlockId) -> Self {
        let parts = id.part_set_header.unwrap_or_default();
        Self { hash: id.hash, parts: PartsJson { total: parts.total, hash: parts.hash } }
    }
}

fn read_block(id: Option<BlockIdJson>) -> Option<pb::BlockId> {
    wire::block_from_engine(id)
}

fn write_block(id: Option<BlockId>) -> Option<BlockIdJson> {
    Some(engine::BlockId::from(wire::block_to_engine(id.map(Into::into))).into())
}

#[derive(Serialize, Deserialize)]
pub(super) struct VoteJson {
    #[serde(rename = "type", with = "number")]
    step: i32,
    #[serde(with = "quoted")]
    height: i64,
    #[serde(with = "number")]
    round: i32,
    #[serde(deserialize_with = "Option::deserialize")]
    block_id: Option<BlockIdJson>,
    timestamp: Timestamp,
    validator_address: Address,
    signature: Signature,
}

impl TryFrom<VoteJson> for Vote {
    type Error = ParseError;

    fn try_from(vote: VoteJson) -> Result<Self, ParseError> {
        Self::try_from(frozen::v1::Vote {
            r#type: vote.step,
            height: vote.height,
            round: vote.round,
            block_id: read_block(vote.block_id),
            timestamp: Some(vote.timestamp.into()),
            validator_address: vote.validator_address.to_vec(),
            signature: vote.signature.to_vec(),
        })
    }
}

impl From<Vote> for VoteJson {
    fn from(vote: Vote) -> Self {
        Self {
            step: vote.step as i32,
            height: vote.height.cast_signed(),
            round: vote.round.cast_signed(),
            block_id: write_block(vote.block),
            timestamp: vote.time,
            validator_address: vote.validator,
            signature: vote.signature,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct ProposalJson {
    #[serde(with = "quoted")]
    height: i64,
    #[serde(with = "number")]
    round: i32,
    #[serde(with = "number")]
    pol_round: i32,
    block_id: Option<BlockIdJson>,
    timestamp: Timestamp,
    signature: Signature,
}

impl TryFrom<ProposalJson> for Proposal {
    type Error = ParseError;

    fn try_from(proposal: ProposalJson) -> Result<Self, ParseError> {
        Self::try_from(frozen::v1::Proposal {
            height: proposal.height,
            round: proposal.round,
            pol_round: proposal.pol_round,
            block_id: read_block(proposal.block_id),
            timestamp: Some(proposal.timestamp.into()),
            signature: proposal.signature.to_vec(),
        })
    }
}

impl From<Proposal> for ProposalJson {
    fn from(proposal: Proposal) -> Self {
        Self {
            height: proposal.height.cast_signed(),
            round: proposal.round.cast_signed(),
            pol_round: proposal.pol_number(),
            block_id: write_block(Some(proposal.block)),
            timestamp: proposal.time,
            signature: proposal.signature,
        }
    }
}

/// The field names are those of the precommit that carries an extension, so a whole precommit
/// reads as one.
#[derive(Serialize, Deserialize)]
pub(super) struct ExtensionJson {
    #[serde(with = "quoted")]
    height: i64,
    #[serde(with = "number")]
    round: i32,
    #[serde(with = "base64_bytes")]
    extension: Vec<u8>,
    extension_signature: Signature,
}

impl TryFrom<ExtensionJson> for Extension {
    type Error = ParseError;

    fn try_from(json: ExtensionJson) -> Result<Self, ParseError> {
        let ExtensionJson { height, round, extension, extension_signature } = json;
        Self::try_from(pb::Extension {
            height,
            round,
            extension,
            signature: extension_signature.to_vec(),
        })
    }
}

impl From<Extension> for ExtensionJson {
    fn from(extension: Extension) -> Self {
        Self {
            height: extension.height.cast_signed(),
            round: extension.round.cast_signed(),
            extension: extension.bytes,
            extension_signature: extension.signature,
        }
    }
}
