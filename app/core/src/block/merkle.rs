//! The engine's Merkle tree (RFC 6962), with its audit paths.

use sha2::{Digest, Sha256};

use crate::Hash;

/// The hash of a leaf, under a prefix that no inner node has.
pub fn leaf(bytes: &[u8]) -> Hash {
    Hash(Sha256::new_with_prefix([0]).chain_update(bytes).finalize().into())
}

fn inner(left: Hash, right: Hash) -> Hash {
    Hash(Sha256::new_with_prefix([1]).chain_update(left.0).chain_update(right.0).finalize().into())
}

/// How many of `total` leaves, two or more, lie in the left subtree.
fn split(total: u64) -> u64 {
    1 << (total - 1).ilog2()
}

/// Takes hashes made by [`leaf`]. The root of none is the hash of no bytes.
pub fn root(leaves: &[Hash]) -> Hash {
    match leaves {
        [] => Hash::of([]),
        [only] => *only,
        _ => {
            let (left, right) = leaves.split_at(split(leaves.len() as u64) as usize);
            inner(root(left), root(right))
        }
    }
}

/// The siblings on the way from leaf `index` up to the root.
pub fn aunts(leaves: &[Hash], index: usize) -> Vec<Hash> {
    if leaves.len() < 2 {
        return Vec::new();
    }
    let (left, right) = leaves.split_at(split(leaves.len() as u64) as usize);
    let (mut path, sibling) = match index.checked_sub(left.len()) {
        None => (aunts(left, index), right),
        Some(index) => (aunts(right, index), left),
    };
    path.push(root(sibling));
    path
}

/// The root to which a path leads, or `None` if no tree of `total` leaves has such a path.
pub fn climb(leaf: Hash, index: u64, total: u64, aunts: &[Hash]) -> Option<Hash> {
    match (total, aunts.split_last()) {
        (1, None) if index == 0 => Some(leaf),
        (2.., Some((&sibling, below))) => {
            let left = split(total);
            Some(match index.checked_sub(left) {
                None => inner(climb(leaf, index, left, below)?, sibling),
                Some(index) => inner(sibling, climb(leaf, index, total - left, below)?),
            })
        }
        _ => None,
    }
}
