use serde::{Deserialize, Serialize};
use tenderstake_proto::v1 as pb;

use super::{merkle, tx_leaves};
use crate::Hash;
use crate::json::{base64_bytes, quoted};
use crate::wire::{self, ParseError};

/// A transaction, and the Merkle path from it to a header's data hash.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Inclusion {
    /// The bytes as the block holds them, which need not decode.
    #[serde(with = "base64_bytes")]
    pub tx: Vec<u8>,
    /// Its place in the block, from 0.
    #[serde(with = "quoted")]
    pub index: u64,
    /// How many transactions the block has.
    #[serde(with = "quoted")]
    pub total: u64,
    /// The siblings on the way from its leaf up to the root.
    #[serde(default)]
    pub aunts: Vec<Hash>,
}

impl Inclusion {
    /// The path to `txs[index]`.
    pub fn new(txs: &[Vec<u8>], index: usize) -> Self {
        let aunts = merkle::aunts(&tx_leaves(txs), index);
        Self { tx: txs[index].clone(), index: index as u64, total: txs.len() as u64, aunts }
    }

    /// The root to which the path leads; `None` if it does not fit `index` and `total`.
    pub fn data_hash(&self) -> Option<Hash> {
        merkle::climb(merkle::leaf(&Hash::of(&self.tx).0), self.index, self.total, &self.aunts)
    }
}

impl TryFrom<pb::Inclusion> for Inclusion {
    type Error = ParseError;

    fn try_from(proof: pb::Inclusion) -> Result<Self, ParseError> {
        let aunts = proof.aunts.iter().map(|aunt| wire::bytes("aunts", aunt));
        let aunts = aunts.collect::<Result<_, _>>()?;
        Ok(Self { tx: proof.tx, index: proof.index, total: proof.total, aunts })
    }
}

impl From<Inclusion> for pb::Inclusion {
    fn from(proof: Inclusion) -> Self {
        let aunts = proof.aunts.iter().map(Hash::to_vec).collect();
        Self { tx: proof.tx, index: proof.index, total: proof.total, aunts }
    }
}
