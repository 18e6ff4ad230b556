//! The alarm for a commit over a foreign parent.
//!
//! The engine fails on such a commit, and may again at each start, before it opens its RPC. So the
//! finding is kept in a file too, which `status` reads.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use parking_lot::Mutex;
use tenderstake_core::fork::{ForeignCommit, ForeignCommitSearch};
use tenderstake_core::{Genesis, Hash, Height, json};

use crate::state::State;
use crate::wal::WalEntry;
use crate::{Home, disk};

pub(crate) struct ForkAlarm {
    path: PathBuf,
    raised: Mutex<Option<ForeignCommit>>,
    /// The newest block since the start. Before protocol 3 the store keeps no hash.
    decided: Mutex<Option<(Height, Hash)>>,
}

/// What a home's node has found on this chain. A reset ends it.
#[doc(hidden)]
pub fn foreign_commit(home: &Home, genesis: &Genesis) -> Option<ForeignCommit> {
    let found: ForeignCommit = json::from_bytes(&disk::read(&path(home)).ok()?).ok()?;
    (found.chain_id == genesis.chain_id() && home.store().exists()).then_some(found)
}

fn path(home: &Home) -> PathBuf {
    home.store().with_file_name("foreign_commit.json")
}

impl ForkAlarm {
    pub fn open(home: &Home, genesis: &Genesis) -> Self {
        Self {
            path: path(home),
            raised: foreign_commit(home, genesis).into(),
            decided: None.into(),
        }
    }

    pub fn raised(&self) -> Option<ForeignCommit> {
        self.raised.lock().clone()
    }

    pub fn note_block(&self, height: Height, hash: &[u8]) {
        *self.decided.lock() = hash.try_into().ok().map(|hash| (height, hash));
    }

    /// Raises it, or ends it once the node no longer has the block that it was raised over.
    pub fn review(&self, state: Option<&State>, search: &mut ForeignCommitSearch) -> Result<()> {
        let next_height = state.map_or(0, State::next_height);
        match self.raised() {
            Some(commit) if next_height < commit.height => {
                *self.raised.lock() = None;
                fs::remove_file(&self.path).ok();
                Ok(())
            }
            Some(_) => Ok(()),
            None => state.and_then(|it| self.find(it, search)).map_or(Ok(()), |it| self.raise(it)),
        }
    }

    fn find(&self, state: &State, search: &mut ForeignCommitSearch) -> Option<ForeignCommit> {
        let decided = (*self.decided.lock()).filter(|&(height, _)| height == state.tip.height);
        search.find(&state.judge(), decided.map(|(_, hash)| hash).or(state.last_block)?)
    }

    fn raise(&self, commit: ForeignCommit) -> Result<()> {
        tracing::error!(
            "the chain has forked: over two thirds committed a child of block {} at height {}, and \
             this node's block before is {}; `tenderstake status` gives the next step",
            commit.parent.short(),
            commit.height,
            commit.own_parent.short()
        );
        let text = serde_json::to_string_pretty(&commit)? + "\n";
        *self.raised.lock() = Some(commit);
        disk::write(&self.path, text)
    }
}

pub(super) fn take_in(search: &mut ForeignCommitSearch, state: &State, entry: &WalEntry) {
    match entry {
        WalEntry::Round(height, _) => search.advance(*height),
        WalEntry::Message { message, .. } => search.add(&state.judge(), message),
    }
}
