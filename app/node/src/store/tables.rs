//! The store's layout, format version 1.

use jmt::Version;
use jmt::storage::NodeKey;
use redb::TableDefinition as Table;
use tenderstake_core::Height;

pub type Bytes = &'static [u8];

pub const META: Table<&str, u64> = Table::new("meta");
pub const FORMAT: &str = "format";
pub const HEIGHT: &str = "height";
pub const SECONDS: &str = "seconds";
pub const NANOS: &str = "nanos";
/// The oldest height whose state is kept.
pub const FLOOR: &str = "floor";

/// The tree version made by each block that changed the state.
pub const VERSIONS: Table<Height, Version> = Table::new("versions");

/// The tree's nodes in borsh, under [`node_key`].
pub const NODES: Table<&[u8], &[u8]> = Table::new("nodes");

/// Each key's newest value; `None` if it was deleted.
pub const VALUES: Table<&[u8], Option<&[u8]>> = Table::new("values");

/// What a key held until a version wrote to it.
pub const HISTORY: Table<(&[u8], Version), Option<&[u8]>> = Table::new("history");

/// The key behind each key hash.
pub const PREIMAGES: Table<[u8; 32], &[u8]> = Table::new("preimages");

/// For pruning: the nodes that each version made obsolete, and the keys that it wrote.
pub const STALE: Table<Version, &[u8]> = Table::new("stale");
pub type Stale = (Vec<Vec<u8>>, Vec<Vec<u8>>);

/// The genesis file that was found to be this store's, by the hashes of its bytes and of its
/// metadata, and a summary of it. It only saves time, and a store need not have it.
pub const GENESIS_FILE: Table<[u8; 32], String> = Table::new("genesis_summary");

/// The hash of the tip's block, by its height. A store has it only from protocol 3 on, so no release
/// that would leave it stale can open one that has.
pub const LAST_BLOCK: Table<Height, [u8; 32]> = Table::new("last_block");

/// The version comes first, so that a block's nodes are written side by side.
pub fn node_key(key: &NodeKey) -> std::io::Result<Vec<u8>> {
    let mut bytes = key.version().to_be_bytes().to_vec();
    borsh::to_writer(&mut bytes, key.nibble_path())?;
    Ok(bytes)
}
