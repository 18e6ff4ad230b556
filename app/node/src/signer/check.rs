//! Listening before signing: the engine first catches up without its key.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio::time::{Instant, sleep};

use crate::App;
use crate::app::Node;
use crate::watcher::PERIOD;

/// Block sync ends up to two blocks short. In this time peers send the rest, and the votes of the
/// height that is undecided.
const SETTLE: Duration = Duration::from_millis(1500);

/// How long a validator that needs nobody to make blocks waits for a peer.
const PATIENCE_ALONE: Duration = Duration::from_secs(10);
const REMIND_EVERY: Duration = Duration::from_secs(30);

/// While this is under way, the caller must run the engine with another key than the home's.
pub struct DoppelgangerCheck {
    node: Arc<Node>,
}

impl DoppelgangerCheck {
    /// `None` for a node whose key has no stake to lose.
    pub fn begin(app: &App) -> Option<Self> {
        let node = app.node.clone();
        node.protection.listen(node.state().ok().as_ref()).then_some(Self { node })
    }

    /// Completes once the engine has caught up with its peers. It waits for no new block, so it
    /// also completes on a chain that has halted. The app must be serving.
    pub async fn caught_up(&self) {
        let height = || self.node.state().map_or(0, |state| state.tip.height);
        let (mut last_height, mut moved, mut reminded) = (height(), Instant::now(), Instant::now());
        while !self.node.protection.in_consensus() {
            sleep(PERIOD).await;
            if height() != last_height {
                (last_height, moved) = (height(), Instant::now());
            }
            if moved.elapsed() > PATIENCE_ALONE && self.is_quorum_alone() {
                return;
            }
            if moved.max(reminded).elapsed() > REMIND_EVERY {
                reminded = Instant::now();
                tracing::warn!(
                    "still waiting for a peer to catch up with. Check p2p.persistent_peers, and \
                     that no other machine uses this node's config/node_key.json"
                );
            }
        }
        sleep(SETTLE).await;
    }

    /// Call it once that engine has stopped. An error means that the key must not be used.
    pub fn finish(self) -> Result<()> {
        if let Ok(state) = self.node.state() {
            self.node.protection.poll(&state);
        }
        self.node.protection.stop_listening()
    }

    fn is_quorum_alone(&self) -> bool {
        let Ok(state) = self.node.state() else { return false };
        let index = self.node.protection.address().and_then(|it| state.genesis().find(&it));
        let set = state.ledger.engine_set(state.next_height());
        index.is_some_and(|index| set.is_quorum(set.power(index)))
    }
}
