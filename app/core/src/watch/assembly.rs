//! Puts blocks together from their parts.

use std::collections::{BTreeMap, VecDeque};

use super::Part;
use crate::Hash;

/// Three blocks of the engine's default largest size.
const MAX_BYTES: usize = 64 << 20;
const MAX_BLOCKS: usize = 16;

/// What holding a part costs besides its bytes.
const OVERHEAD: usize = 64;

struct Unfinished {
    root: Hash,
    total: u32,
    parts: BTreeMap<u32, Vec<u8>>,
    size: usize,
}

#[derive(Default)]
pub(super) struct Assembly {
    /// The most recently added to comes last.
    blocks: VecDeque<Unfinished>,
}

impl Assembly {
    /// Adds a part if its block is `wanted`. Returns the block that it completes, with its root.
    pub fn add(
        &mut self,
        part: Part,
        wanted: impl FnOnce(Hash) -> bool,
    ) -> Option<(Hash, Vec<u8>)> {
        let (root, total) = (part.root().filter(|&root| wanted(root))?, part.total);
        let place = self.blocks.iter().position(|block| (block.root, block.total) == (root, total));
        let known = place.and_then(|place| self.blocks.remove(place));
        let mut block =
            known.unwrap_or(Unfinished { root, total, parts: BTreeMap::new(), size: 0 });
        block.parts.entry(part.index).or_insert_with(|| {
            block.size += part.bytes.len() + OVERHEAD;
            part.bytes
        });
        if block.parts.len() == total as usize {
            return Some((root, block.parts.into_values().collect::<Vec<_>>().concat()));
        }
        self.blocks.push_back(block);
        while self.blocks.len() > MAX_BLOCKS || self.size() > MAX_BYTES {
            self.blocks.pop_front();
        }
        None
    }

    pub fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.size).sum()
    }
}
