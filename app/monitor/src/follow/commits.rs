//! Reads each block's commit, and those that an outage left out.

use std::ops::Range;
use std::time::Duration;

use futures_util::future::try_join_all;
use tenderstake_client::{Client, Error};
use tenderstake_core::{Hash, Height};
use tokio::time::{sleep, timeout};

use super::uptime::{Block, WINDOW};
use super::view::{Shared, View};
use crate::rpc::{self, SignedHeader};

/// Of a longer gap only the end is read: the rest would hold up the present for little gain.
const LONGEST_GAP: Height = 1000;
const AT_ONCE: Height = 4;
const PATIENCE: Duration = Duration::from_secs(3);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);

/// The next commits to read, and where.
struct Batch {
    client: Client,
    fingerprint: Hash,
    heights: Range<Height>,
    /// Whether these reach the present.
    last: bool,
}

pub(super) async fn keep_reading(view: Shared) {
    let (mut changes, mut failing) = (view.subscribe(), false);
    loop {
        let batch = Batch::next(&changes.borrow_and_update());
        let Some(batch) = batch else {
            changes.changed().await.ok();
            continue;
        };
        let commits = batch.heights.clone().map(|height| rpc::commit(&batch.client, height));
        let outcome = timeout(PATIENCE, try_join_all(commits)).await;
        match outcome.unwrap_or_else(|_| Err(Error::Engine("nothing in time".into()))) {
            Ok(commits) => {
                failing = false;
                view.send_modify(|view| batch.record(&commits, view));
            }
            Err(error) => {
                if !std::mem::replace(&mut failing, true) {
                    tracing::warn!("cannot read block {}: {error}", batch.heights.start);
                }
                sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }
}

impl Batch {
    fn next(view: &View) -> Option<Self> {
        let ((client, probe), followed) = (view.active()?, view.followed.as_ref()?);
        let genesis = followed.chain.genesis();
        // The newest block's commit is provisional: late precommits join it in the next block.
        let end = probe.chain.height;
        let wanted = match followed.uptime.last_height() {
            Some(last) => (last + 1).max(end.saturating_sub(LONGEST_GAP)),
            None => end.saturating_sub(WINDOW as Height),
        };
        let start = wanted.max(probe.sync.earliest_block_height).max(genesis.initial_height());
        let heights = start..end.min(start + AT_ONCE);
        let (last, fingerprint) = (heights.end == end, followed.fingerprint);
        (start < end).then(|| Self { client: client.clone(), fingerprint, heights, last })
    }

    fn record(&self, commits: &[SignedHeader], view: &mut View) {
        if let Some(followed) = view.chain_mut(self.fingerprint) {
            for signed in commits {
                followed.uptime.record(Block::new(signed, &followed.chain.ledger));
            }
            followed.uptime.current = self.last;
        }
    }
}
