//! What evidence needs of a block: its header, and a Merkle path to one transaction.

mod header;
mod inclusion;
pub mod merkle;

pub use header::{Header, Version};
pub use inclusion::Inclusion;

use crate::Hash;

/// The one transaction of the abstention block, which a proposer offers when it may be locked on a
/// block that its engine has forgotten. Everyone rejects that block, and no one punishes it.
pub const ABSTENTION_TX: &[u8] = b"tenderstake/v1/abstain";

/// The header's `data_hash` for these transactions.
pub fn data_hash(txs: &[impl AsRef<[u8]>]) -> Hash {
    merkle::root(&tx_leaves(txs))
}

/// The leaves under a data hash are the transactions' hashes, not the transactions.
fn tx_leaves(txs: &[impl AsRef<[u8]>]) -> Vec<Hash> {
    txs.iter().map(|tx| merkle::leaf(&Hash::of(tx).0)).collect()
}
