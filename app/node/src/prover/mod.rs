//! Builds the proof for each of this node's precommits, from the engine's WAL and the lock file.

mod follower;
mod history;
mod locks;

use std::path::Path;

use anyhow::Result;
use follower::Follower;
use history::History;
pub use locks::LockFile;
use tenderstake_core::limits::LOCK_WINDOW;
use tenderstake_core::transition::{Abstention, Lock, Situation, may_propose_fresh};
use tenderstake_core::{Hash, Height, Round};

use crate::signer::Signer;
use crate::state::State;

/// What the app knows through one connection of the engine. An engine that connects anew may have
/// forgotten its locks and its round, so none of this outlives the connection.
pub struct Prover {
    follower: Follower,
    history: History,
    /// The locks taken through this connection at its latest height.
    taken: Vec<(Height, Round)>,
}

impl Prover {
    pub fn new(wal: &Path, signer: Signer) -> Self {
        Self { follower: Follower::new(wal), history: History::new(signer), taken: Vec::new() }
    }

    /// Records a lock, and then proves it or says why not. An error means that the lock is not on
    /// disk, and that the engine must get no reply at all.
    pub fn prove(
        &mut self,
        state: &State,
        file: &mut LockFile,
        (height, block): (Height, Hash),
        max_bytes: usize,
    ) -> Result<Result<Vec<u8>, Abstention>> {
        self.taken.retain(|&(at, _)| at == height);
        let round = self.follower.exact_round(height, &state.verifier);
        // An engine precommits once in a round, so a round seen twice is a stale record.
        let round = round.filter(|&round| self.taken.iter().all(|&(_, earlier)| earlier < round));
        let mut locks = self.recorded_locks(file, height, round);
        locks.extend(self.history.assumed_locks(
            &self.follower,
            state.ledger.registry(),
            (height, round),
        ));
        file.append(height, round, block)?;
        match round {
            Some(round) => self.taken.push((height, round)),
            None => {
                self.follower.forget_round();
                self.history.took_unknown_lock(height);
            }
        }

        let situation = Situation {
            set: state.ledger.engine_set(height),
            verifier: &state.verifier,
            prevotes: &self.follower.prevotes,
            own: &self.follower.own,
            locks: &locks,
            max_bytes,
        };
        Ok(situation.justify(round, block))
    }

    pub fn may_propose_fresh(&mut self, state: &State, file: &LockFile, height: Height) -> bool {
        if file.at(height).is_empty() && !self.history.may_have_locks(&self.follower, height) {
            return true;
        }
        let in_wal = self.follower.least_round(height, &state.verifier);
        let at_least = in_wal.max(self.history.least_round(height));
        let mut locks = self.recorded_locks(file, height, at_least);
        locks.extend(self.history.assumed_locks(
            &self.follower,
            state.ledger.registry(),
            (height, None),
        ));
        may_propose_fresh(&locks, at_least)
    }

    /// The file's locks of a height, but for those of unknown round that have lapsed by `round`.
    fn recorded_locks(
        &mut self,
        file: &LockFile,
        height: Height,
        round: Option<Round>,
    ) -> Vec<Lock> {
        let mut locks = file.at(height);
        if locks.iter().any(|lock| lock.round.is_none())
            && let Some((round, bound)) =
                round.zip(self.history.unknown_bound(&self.follower, height))
            && round.saturating_sub(bound) > LOCK_WINDOW
        {
            locks.retain(|lock| lock.round.is_some());
        }
        // Those of this connection are the last that the file holds.
        let taken = self.taken.iter().filter(|&&(at, _)| at == height).count();
        let known = locks.iter_mut().rev().filter(|lock| lock.round.is_some());
        known.take(taken).for_each(|lock| lock.witnessed = true);
        locks
    }
}
