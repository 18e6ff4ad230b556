//! The parent guard: keeps a key from precommitting on both sides of a fork.
//!
//! After a reset, a restore, a rollback or a move, a node may find itself on the other side, at a
//! height where its key has precommitted. An abstention is no help there, since it is still signed.

use crate::Hash;

/// Why a node must sit a height out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParentDoubt {
    /// At this height the key may have precommitted a child of this other block.
    Other(Hash),
    /// The key may have precommitted at this height, and no record says on which side.
    Unrecorded,
}

/// Whether a key may precommit a child of `parent`. `recorded` are the parents that the node has
/// noted for this height, and `is_fresh` says that the key cannot have precommitted there before.
pub fn check_parent(parent: Hash, recorded: &[Hash], is_fresh: bool) -> Result<(), ParentDoubt> {
    match recorded.iter().find(|&&other| other != parent) {
        _ if is_fresh => Ok(()),
        Some(&other) => Err(ParentDoubt::Other(other)),
        None if recorded.is_empty() => Err(ParentDoubt::Unrecorded),
        None => Ok(()),
    }
}
