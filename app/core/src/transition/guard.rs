//! Holds the engine to protocol 2's lock rule, which it would leave more freely.
//!
//! The engine prevotes a block only if it is locked on it or ProcessProposal accepts it. So the app
//! rejects a block while a lock on another may bind and has no release, and the engine prevotes nil.
//! That only saves abstentions: what keeps a node from being slashed is [`super::Situation`].

use super::{Lock, PrevotePool};
use crate::ledger::ValidatorSet;
use crate::{Hash, Round, ValidatorIndex};

/// The last message that the node's signer has let through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LastSigned {
    /// The app cannot read the signer's state.
    Unknown,
    /// A prevote of this height and round, which the signer would sign again but never change.
    Prevote(Round),
    /// Anything else.
    Other,
}

/// What ProcessProposal said of a valid block, under a lock. It must be on disk before it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// The block's header hash.
    pub block: Hash,
    /// Whether the engine may prevote it.
    pub accepted: bool,
    /// The [`Guard::at_least`] that it rests on.
    pub round: Round,
    /// How many [`Guard::locks`] there were.
    pub locks: usize,
}

impl Answer {
    /// An answer as it was stored.
    pub fn new(block: Hash, accepted: bool, round: Round, locks: usize) -> Self {
        Self { block, accepted, round, locks }
    }
}

/// All that a node knows of one height when it is asked about a proposed block.
#[non_exhaustive]
pub struct Guard<'a> {
    set: ValidatorSet<'a>,
    prevotes: &'a PrevotePool,
    /// Every recorded lock of this height, oldest first.
    pub locks: &'a [Lock],
    /// No new prevote can be signed in a round below this.
    pub at_least: Round,
    /// No lock of unknown round lies above this. Without it, such a lock never lapses.
    pub unknown_bound: Option<Round>,
    /// The node's validator, whose own prevote is no part of a release.
    pub sender: Option<ValidatorIndex>,
    /// Where the signer stands.
    pub last_signed: LastSigned,
}

impl<'a> Guard<'a> {
    /// A guard that knows nothing of the round or the signer.
    pub fn new(set: ValidatorSet<'a>, prevotes: &'a PrevotePool, locks: &'a [Lock]) -> Self {
        let last_signed = LastSigned::Unknown;
        Self { set, prevotes, locks, at_least: 0, unknown_bound: None, sender: None, last_signed }
    }

    /// Whether a prevote for `block` keeps the rule in every round that the engine may be in.
    pub fn answer(&self, block: Hash) -> Answer {
        let accepted = self.locks.iter().all(|lock| !self.forbids(lock, block));
        Answer::new(block, accepted, self.at_least, self.locks.len())
    }

    /// Whether an engine that has signed nothing since it restarted must get an earlier answer again.
    ///
    /// It may be making again a prevote that it signed and never sent. Its signer refuses a changed
    /// one, and with one validator down that round would never end.
    pub fn repeats(&self, earlier: &Answer) -> bool {
        let may_be_signed = match self.last_signed {
            LastSigned::Unknown => true,
            LastSigned::Prevote(round) => earlier.round <= round,
            LastSigned::Other => false,
        };
        let (before, since) = self.locks.split_at(earlier.locks.min(self.locks.len()));
        // A replay takes older locks again, and those change nothing.
        let is_replayed = |lock: &Lock| {
            lock.round.is_some()
                && before.iter().any(|old| (old.round, old.block) == (lock.round, lock.block))
        };
        let is_new = |lock| self.is_against(lock, earlier.block) && !is_replayed(lock);
        may_be_signed && !(earlier.accepted && since.iter().any(is_new))
    }

    fn forbids(&self, lock: &Lock, block: Hash) -> bool {
        let is_released = |locked| {
            let lock = (locked, lock.block);
            self.prevotes.release(&self.set, lock, self.at_least, self.sender).is_some()
        };
        // A restarted engine may have lost the locked block, so that nobody proposes it again.
        self.is_against(lock, block)
            && !lock.has_lapsed(self.at_least, self.unknown_bound)
            && !lock.round.is_some_and(is_released)
    }

    /// Whether the key may have precommitted another block than this, in that lock's round.
    fn is_against(&self, lock: &Lock, block: Hash) -> bool {
        let unsigned = lock.round.is_some_and(|it| self.last_signed == LastSigned::Prevote(it));
        lock.block != block && !unsigned
    }
}
