//! The task that asks one node about its round and its peers.
//!
//! It stands apart from the probe. A provider may refuse these calls, and the engine answers them
//! under its consensus lock, which an abstainer holds for long; neither makes a node unreachable.

use std::time::{Duration, Instant};

use tenderstake_client::{Client, Error};
use tenderstake_core::Height;
use tokio::time::{sleep, timeout};

use super::node::Consensus;
use super::round::LiveRound;
use super::view::Shared;
use crate::rpc;

const ACTIVE_PAUSE: Duration = Duration::from_millis(250);
const STANDBY_PAUSE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(3);

/// The engine's answer holds every round of the height, so it is asked for less often as it grows.
const PAUSE_FOR_A_ROUND: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

/// How often peers are counted, and how long a step lasts before their heights are read too.
const PEERS_PAUSE: Duration = Duration::from_secs(2);

pub(super) async fn keep_reading(index: usize, client: Client, view: Shared) {
    loop {
        view.subscribe().wait_for(|view| view.nodes[index].probe().is_some()).await.ok();
        let last = view.borrow().nodes[index].consensus.clone();
        let consensus = read(&client, last).await;
        let rounds = consensus.round.as_ref().map_or(0, |live| live.round);
        view.send_modify(|view| view.note_consensus(index, consensus));
        let pause = if view.borrow().active == Some(index) { ACTIVE_PAUSE } else { STANDBY_PAUSE };
        sleep((pause + PAUSE_FOR_A_ROUND * rounds).min(LONGEST_PAUSE)).await;
    }
}

async fn read(client: &Client, last: Option<Consensus>) -> Consensus {
    let round = optional(rpc::round_state(client)).await.and_then(LiveRound::new);
    let now = Instant::now();
    let Some(mut known) = last else {
        let (peers, peers_height) =
            tokio::join!(optional(rpc::peers(client)), height_of_peers(client));
        return Consensus { round, since: now, peers, peers_height, peers_read: now };
    };
    if known.round.as_ref().map(LiveRound::position) != round.as_ref().map(LiveRound::position) {
        known.since = now;
    }
    known.round = round;
    if known.peers_read.elapsed() >= PEERS_PAUSE {
        (known.peers, known.peers_read) = (optional(rpc::peers(client)).await, now);
        if known.since.elapsed() >= PEERS_PAUSE {
            known.peers_height = height_of_peers(client).await;
        }
    }
    known
}

/// The lower median, since a peer can claim any height.
async fn height_of_peers(client: &Client) -> Option<Height> {
    let mut deciding = optional(client.peer_heights()).await?;
    deciding.sort_unstable();
    deciding.get(deciding.len().checked_sub(1)? / 2)?.checked_sub(1)
}

async fn optional<T>(call: impl Future<Output = Result<T, Error>>) -> Option<T> {
    timeout(PATIENCE, call).await.ok()?.ok()
}
