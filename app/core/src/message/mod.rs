//! Consensus messages, and the exact bytes that the engine signs for each.

mod extension;
mod json;
mod proposal;
mod vote;

pub use extension::Extension;
pub(crate) use json::BlockIdJson;
pub use proposal::Proposal;
use tenderstake_proto::frozen::engine;
pub use vote::{Vote, VoteType};

pub use crate::deprecated::message::*;
use crate::{BlockId, Signature};

/// A message that carries a validator's signature, which nobody has checked yet.
pub trait Signed {
    /// What the signature must cover on this chain.
    fn sign_bytes(&self, chain_id: &str) -> Vec<u8>;
    /// As it came, which may be forged.
    fn signature(&self) -> &Signature;
}

fn canonical(block: BlockId) -> engine::BlockId {
    let parts = engine::PartSetHeader { total: block.parts_total, hash: block.parts_hash.to_vec() };
    engine::BlockId { hash: block.hash.to_vec(), part_set_header: Some(parts) }
}

/// "nil" or "block 1A2B…", for a sentence.
pub fn value_name(block: Option<BlockId>) -> String {
    block.map_or_else(|| "nil".into(), |block| format!("block {}", block.hash.short()))
}
