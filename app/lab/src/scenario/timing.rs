//! How long things take: in the players, and on the network.

use serde::{Deserialize, Serialize};
use tenderstake_core::Round;

/// Simulated time since the start of a run.
pub type Millis = u64;

/// The length of a run, and the players' timeouts.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Timing {
    /// When stakes are compared.
    pub duration_ms: Millis,
    /// When the coalition takes up its strategy.
    pub start_ms: Millis,
    /// Each timeout of a height's first round.
    pub timeout_ms: Millis,
    /// What each further round adds to it.
    pub timeout_step_ms: Millis,
    /// How long `getValue()` takes.
    pub build_time_ms: Millis,
}

impl Timing {
    /// The paper's `timeout()`: it grows with the round, without bound.
    pub fn timeout(&self, round: Round) -> Millis {
        self.timeout_ms + self.timeout_step_ms * Millis::from(round)
    }
}

/// Who picks the delays. Each variant's comment is its help text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Scheduler {
    /// Each hop takes a random time
    Random,
    /// Also keeps a third of all messages from each honest player for as long as it may
    Adversary,
}

/// The simulated network.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Conditions {
    /// The shortest hop from a player to a peer.
    pub min_delay_ms: Millis,
    /// The longest hop on a stable network.
    pub max_delay_ms: Millis,
    /// The paper's GST.
    pub stable_after_ms: Millis,
    /// Before that, the network is whole or cut in two anew at this interval.
    pub partition_ms: Millis,
    /// The least number of peers that a player has.
    pub peers: usize,
    /// Who picks the delays.
    pub scheduler: Scheduler,
}
