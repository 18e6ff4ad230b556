//! What one machine keeps about the second height. A record names a parent.

use crate::message::{Block, Round, Value};
use crate::node::Step;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Home {
    /// The block that it decided at the first height.
    pub parent: Block,
    pub lock_file: Option<Block>,
    pub note: Option<(Block, Stage)>,
    pub mark: Option<Block>,
    pub wal: Wal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    /// The node entered the height with a fresh key. This is no record yet.
    Entered,
    /// It let a precommit through, and has yet to see it signed.
    Locked,
    /// No other home can find the key fresh.
    Certain,
    /// That precommit was never signed, so this home's records only forbid.
    Void,
}

/// As much of a WAL as the guard reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Wal {
    pub has_the_height: bool,
    /// A bit for each round in which the key precommitted nil.
    nil: u16,
    /// The parent of a block that the key precommitted.
    pub parent: Option<Block>,
    pub ends_freshness: bool,
}

/// Whether no home can find a key fresh that has cast this vote.
pub fn ends_freshness(round: Round, precommitted: Value) -> bool {
    round > 0 || precommitted.is_some()
}

impl Home {
    pub fn new(parent: Block) -> Self {
        Self { parent, lock_file: None, note: None, mark: None, wal: Wal::default() }
    }

    /// Those outside the WAL.
    pub fn records(&self) -> Vec<Block> {
        [self.lock_file, self.noted(), self.mark].into_iter().flatten().collect()
    }

    pub fn stage(&self) -> Option<Stage> {
        self.note.map(|(_, stage)| stage)
    }

    /// The note, while it waits for a signature.
    pub fn pending(&self) -> Option<(Block, Stage)> {
        self.note.filter(|(_, stage)| matches!(stage, Stage::Entered | Stage::Locked))
    }

    pub fn save_mark(&mut self) {
        self.mark = self.mark.or(self.noted());
    }

    fn noted(&self) -> Option<Block> {
        self.note.filter(|&(_, stage)| stage != Stage::Entered).map(|(parent, _)| parent)
    }
}

impl Wal {
    pub fn log(&mut self, (round, step): (Round, Step), value: Value) {
        self.ends_freshness |= ends_freshness(round, value);
        match value {
            None if step == Step::Precommit => self.nil |= 1 << round,
            _ => self.parent = self.parent.or(value),
        }
    }

    pub fn is_nil_below(self, round: Round) -> bool {
        self.nil.trailing_ones() >= round.into()
    }
}
