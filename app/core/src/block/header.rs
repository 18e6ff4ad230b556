use prost::Message;
use serde::{Deserialize, Serialize};
use tenderstake_proto::frozen::engine::{self, Consensus};
use tenderstake_proto::frozen::google::{
    BytesValue, Int64Value, StringValue, Timestamp as WireTime,
};

use super::merkle;
use crate::json::{hex_bytes, quoted};
use crate::message::BlockIdJson;
use crate::wire::{self, ParseError};
use crate::{BlockId, Hash, Timestamp};

/// A block header. Unlike the tendermint crate's, it holds any header that an offender can sign.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// Of the block format and of the app.
    pub version: Version,
    /// The chain that the block claims to be of.
    pub chain_id: String,
    /// Signed, as on the wire: an offender can write a negative one.
    #[serde(with = "quoted")]
    pub height: i64,
    /// The block's time, which the engine takes from the commit before.
    pub time: Timestamp,
    last_block_id: BlockIdJson,
    /// The Merkle root of the precommits for the block before.
    #[serde(with = "hex_bytes")]
    pub last_commit_hash: Vec<u8>,
    /// The Merkle root of the transactions; see [`data_hash`](super::data_hash).
    #[serde(with = "hex_bytes")]
    pub data_hash: Vec<u8>,
    /// Of the set that votes on this block. Without it the header has no hash.
    #[serde(with = "hex_bytes")]
    pub validators_hash: Vec<u8>,
    /// Of the set that votes on the next block.
    #[serde(with = "hex_bytes")]
    pub next_validators_hash: Vec<u8>,
    /// Of the engine's limits on a block.
    #[serde(with = "hex_bytes")]
    pub consensus_hash: Vec<u8>,
    /// Of the state after the block before.
    #[serde(with = "hex_bytes")]
    pub app_hash: Vec<u8>,
    /// Of the transaction results of the block before.
    #[serde(with = "hex_bytes")]
    pub last_results_hash: Vec<u8>,
    /// Of the engine's own reports in this block; not of evidence in transactions.
    #[serde(with = "hex_bytes")]
    pub evidence_hash: Vec<u8>,
    /// Who claims to have built the block. No rule trusts it.
    #[serde(with = "hex_bytes")]
    pub proposer_address: Vec<u8>,
}

/// The protocol numbers in a header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version {
    /// The engine's block format.
    #[serde(default, with = "quoted")]
    pub block: u64,
    /// See [`Protocol::app_version`](crate::Protocol::app_version).
    #[serde(default, with = "quoted")]
    pub app: u64,
}

impl Header {
    /// A header that names only its parent.
    #[doc(hidden)]
    pub fn child_of(parent: Option<BlockId>) -> Self {
        let id = engine::BlockId::from(wire::block_to_engine(parent.map(Into::into)));
        Self { last_block_id: id.into(), ..Self::default() }
    }

    /// The hash that votes name. As in the engine, an incomplete header has none.
    pub fn hash(&self) -> Option<Hash> {
        if self.validators_hash.is_empty() {
            return None;
        }
        let bytes = |value: &[u8]| BytesValue { value: value.into() }.encode_to_vec();
        let fields = [
            Consensus { block: self.version.block, app: self.version.app }.encode_to_vec(),
            StringValue { value: self.chain_id.clone() }.encode_to_vec(),
            Int64Value { value: self.height }.encode_to_vec(),
            WireTime::from(self.time).encode_to_vec(),
            engine::BlockId::from(self.last_block_id.clone()).encode_to_vec(),
            bytes(&self.last_commit_hash),
            bytes(&self.data_hash),
            bytes(&self.validators_hash),
            bytes(&self.next_validators_hash),
            bytes(&self.consensus_hash),
            bytes(&self.app_hash),
            bytes(&self.last_results_hash),
            bytes(&self.evidence_hash),
            bytes(&self.proposer_address),
        ];
        Some(merkle::root(&fields.map(|field| merkle::leaf(&field))))
    }

    /// The hash of the block before, as the header claims it; empty in a chain's first block.
    pub fn parent(&self) -> &[u8] {
        &self.last_block_id.hash
    }

    /// As a `tendermint.types.Header`.
    pub fn to_bytes(&self) -> Vec<u8> {
        engine::Header::from(self.clone()).encode_to_vec()
    }
}

impl TryFrom<&[u8]> for Header {
    type Error = ParseError;

    fn try_from(bytes: &[u8]) -> Result<Self, ParseError> {
        engine::Header::decode(bytes)?.try_into()
    }
}

impl TryFrom<engine::Header> for Header {
    type Error = ParseError;

    fn try_from(header: engine::Header) -> Result<Self, ParseError> {
        let Consensus { block, app } = header.version.unwrap_or_default();
        Ok(Self {
            version: Version { block, app },
            chain_id: header.chain_id,
            height: header.height,
            time: wire::required("time", header.time)?,
            last_block_id: header.last_block_id.unwrap_or_default().into(),
            last_commit_hash: header.last_commit_hash,
            data_hash: header.data_hash,
            validators_hash: header.validators_hash,
            next_validators_hash: header.next_validators_hash,
            consensus_hash: header.consensus_hash,
            app_hash: header.app_hash,
            last_results_hash: header.last_results_hash,
            evidence_hash: header.evidence_hash,
            proposer_address: header.proposer_address,
        })
    }
}

impl From<Header> for engine::Header {
    fn from(header: Header) -> Self {
        Self {
            version: Some(Consensus { block: header.version.block, app: header.version.app }),
            chain_id: header.chain_id,
            height: header.height,
            time: Some(header.time.into()),
            last_block_id: Some(header.last_block_id.into()),
            last_commit_hash: header.last_commit_hash,
            data_hash: header.data_hash,
            validators_hash: header.validators_hash,
            next_validators_hash: header.next_validators_hash,
            consensus_hash: header.consensus_hash,
            app_hash: header.app_hash,
            last_results_hash: header.last_results_hash,
            evidence_hash: header.evidence_hash,
            proposer_address: header.proposer_address,
        }
    }
}

wire::convert_through!(Header, engine::Header, tendermint_proto::v0_38::types::Header);
