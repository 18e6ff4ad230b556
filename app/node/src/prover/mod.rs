//! Builds the proof for each of this node's precommits, from the engine's log and the lock file.

mod follower;
mod locks;

use std::path::Path;

use anyhow::Result;
use follower::Follower;
pub use locks::LockFile;
use tenderstake_core::transition::{Abstention, Lock, Situation, may_propose_fresh};
use tenderstake_core::{Hash, Height, Round};

use crate::state::State;

/// What the app knows through one connection of the engine. An engine that connects anew may have
/// forgotten its locks and its round, so none of this outlives the connection.
pub struct Prover {
    follower: Follower,
    /// The locks taken through this connection at its latest height.
    taken: Vec<(Height, Round)>,
}

impl Prover {
    pub fn new(log: &Path) -> Self {
        Self { follower: Follower::new(log), taken: Vec::new() }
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
        let locks = self.locks(file, height);
        file.append(height, round, block)?;
        self.taken.extend(round.map(|round| (height, round)));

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
        let locks = self.locks(file, height);
        locks.is_empty()
            || may_propose_fresh(&locks, self.follower.least_round(height, &state.verifier))
    }

    /// The locks of a height. Those of this connection are the last that the file holds.
    fn locks(&self, file: &LockFile, height: Height) -> Vec<Lock> {
        let mut locks = file.at(height);
        let taken = self.taken.iter().filter(|&&(at, _)| at == height).count();
        let known = locks.iter_mut().rev().filter(|lock| lock.round.is_some());
        known.take(taken).for_each(|lock| lock.witnessed = true);
        locks
    }
}
