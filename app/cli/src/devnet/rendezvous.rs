//! Makes a validator and its twin sign at the same moment, when it is their turn to propose.
//!
//! An engine takes one proposal, and one vote of a validator, for each round, and sends a peer none
//! that it knows the peer to have. So each of the pair must send before it hears of the other.

use std::fs;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use tenderstake_core::Height;

/// In each home, the last height at which its app was about to sign.
const FILE: &str = "data/rendezvous";

/// Half of a devnet's `timeout_propose`.
const PATIENCE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(2);

#[derive(Clone)]
pub struct Rendezvous {
    own: PathBuf,
    other: PathBuf,
}

impl Rendezvous {
    pub fn new(own_home: &Path, other_home: &Path) -> Self {
        Self { own: own_home.join(FILE), other: other_home.join(FILE) }
    }

    /// Waits a while for the other to reach `height`. If it does not, only this chance is lost.
    pub fn meet(&self, height: Height) {
        fs::write(&self.own, height.to_string()).ok();
        let other = || fs::read_to_string(&self.other).ok()?.parse().ok();
        let start = Instant::now();
        while other() < Some(height) && start.elapsed() < PATIENCE {
            sleep(POLL);
        }
    }
}
