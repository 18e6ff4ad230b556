//! What a key has voted, from a WAL.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use tenderstake_core::message::VoteType;
use tenderstake_core::watch::Message;
use tenderstake_core::{Address, BlockId, Height, Round};
use tenderstake_node::wal::{Cursor, WalEntry};

/// A validator may sign one vote in each.
pub type Slot = (Height, Round, VoteType);

/// The votes that a WAL's own engine signed, and how far that engine has come.
pub struct OwnVotes {
    cursor: Cursor,
    pub votes: BTreeMap<(Slot, Address), Message>,
    pub round: (Height, Round),
}

impl OwnVotes {
    pub fn read(wal: &Path) -> Result<Self> {
        let fault = || format!("cannot read {}", wal.display());
        let cursor = Cursor::recent(wal).with_context(fault)?;
        let mut own = Self { cursor, votes: BTreeMap::new(), round: (0, 0) };
        own.read_on().with_context(fault)?;
        Ok(own)
    }

    pub fn read_on(&mut self) -> std::io::Result<bool> {
        self.cursor.read(|record| match record.entry() {
            Some(WalEntry::Round(height, round)) => self.round = self.round.max((height, round)),
            Some(WalEntry::Message { message, own: true }) => {
                if let Message::Vote(vote, _) = *message {
                    let slot = (vote.height, vote.round, vote.step);
                    self.votes.insert((slot, vote.validator), *message);
                }
            }
            _ => {}
        })
    }

    pub fn last(&self) -> Option<Slot> {
        self.votes.last_key_value().map(|((slot, _), _)| *slot)
    }

    /// Whether the engine has voted in this slot, or never will.
    pub fn is_through(&self, slot @ (height, round, _): Slot) -> bool {
        self.last() >= Some(slot) || self.round > (height, round)
    }

    /// `None` also for a vote for nil.
    pub fn block(&self, slot: Slot, validator: Address) -> Option<BlockId> {
        match self.votes.get(&(slot, validator))? {
            Message::Vote(vote, _) => vote.block,
            _ => None,
        }
    }
}
