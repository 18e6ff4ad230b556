//! Who signed the recent blocks.

use std::collections::VecDeque;

use tenderstake_core::{Height, Timestamp, ValidatorIndex};

/// How many blocks are remembered.
pub const WINDOW: usize = 100;

/// A validator's entry in a commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CommitFlag {
    Signed,
    /// It took part, but precommitted no block. As in the Cosmos SDK, that is not a miss.
    Nil,
    Absent,
    /// It was not in the engine's set.
    Outside,
}

pub struct Block {
    pub height: Height,
    pub time: Timestamp,
    pub proposer: Option<ValidatorIndex>,
    /// In genesis order.
    pub flags: Vec<CommitFlag>,
}

/// A validator's record over every block read since the monitor started.
#[derive(Clone, Copy, Default)]
pub struct SigningInfo {
    pub signed: u64,
    pub nil: u64,
    pub missed: u64,
    pub proposed: u64,
}

pub struct Uptime {
    /// Consecutive, the oldest first.
    pub blocks: VecDeque<Block>,
    pub signing_infos: Vec<SigningInfo>,
    /// False while older blocks are still being read, when the window is not yet the present.
    pub current: bool,
}

impl Uptime {
    pub fn new(validators: usize) -> Self {
        Self {
            blocks: VecDeque::new(),
            signing_infos: vec![SigningInfo::default(); validators],
            current: false,
        }
    }

    pub fn last_height(&self) -> Option<Height> {
        self.blocks.back().map(|block| block.height)
    }

    pub fn record(&mut self, block: Block) {
        for (index, (info, flag)) in self.signing_infos.iter_mut().zip(&block.flags).enumerate() {
            info.signed += u64::from(*flag == CommitFlag::Signed);
            info.nil += u64::from(*flag == CommitFlag::Nil);
            info.missed += u64::from(*flag == CommitFlag::Absent);
            info.proposed += u64::from(block.proposer == Some(index));
        }
        if self.last_height().is_some_and(|last| last + 1 != block.height) {
            self.blocks.clear();
        }
        if self.blocks.len() == WINDOW {
            self.blocks.pop_front();
        }
        self.blocks.push_back(block);
    }

    /// How many of the last `span` blocks a validator missed.
    pub fn missed(&self, validator: ValidatorIndex, span: usize) -> usize {
        let recent = self.blocks.iter().rev().take(span);
        recent.filter(|block| block.flags[validator] == CommitFlag::Absent).count()
    }

    /// The mean time between blocks, in seconds. The first is left out, as it may be the chain's
    /// first, which bears the time of the genesis.
    pub fn block_time(&self) -> Option<f64> {
        let (first, last) = (self.blocks.get(1)?, self.blocks.back()?);
        let nanos = last.time.unix_nanos() - first.time.unix_nanos();
        (last.height > first.height)
            .then(|| nanos as f64 / 1e9 / (last.height - first.height) as f64)
    }
}
