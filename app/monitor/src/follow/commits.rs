//! Reads each block's commit, and those that an outage left out.

use std::ops::Range;
use std::time::Duration;

use futures_util::future::try_join_all;
use tenderstake_client::{Client, Error};
use tenderstake_core::ledger::Registry;
use tenderstake_core::{Height, ValidatorIndex};
use tokio::time::{sleep, timeout};

use super::uptime::{Block, CommitFlag, WINDOW};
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
    registry: Registry,
    heights: Range<Height>,
    /// Whether these reach the present.
    last: bool,
}

/// Whose entry stands at each place in a commit.
#[derive(Default)]
struct CommitOrder {
    /// The hash of the set, and the registry in which its members were looked up.
    made_for: Option<(String, Registry)>,
    members: Vec<Option<ValidatorIndex>>,
}

pub(super) async fn keep_reading(view: Shared) {
    let (mut changes, mut order, mut failing) = (view.subscribe(), CommitOrder::default(), false);
    loop {
        let batch = Batch::next(&changes.borrow_and_update());
        let Some(batch) = batch else {
            changes.changed().await.ok();
            continue;
        };
        let outcome = timeout(PATIENCE, batch.fetch(&mut order)).await;
        match outcome.unwrap_or_else(|_| Err(Error::Engine("nothing in time".into()))) {
            Ok(blocks) => {
                failing = false;
                view.send_modify(|view| batch.record(blocks, view));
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
        let last = heights.end == end;
        (start < end).then(|| Self {
            client: client.clone(),
            registry: followed.chain.ledger.registry().clone(),
            heights,
            last,
        })
    }

    async fn fetch(&self, order: &mut CommitOrder) -> Result<Vec<Block>, Error> {
        let commits = self.heights.clone().map(|height| rpc::commit(&self.client, height));
        let mut blocks = Vec::new();
        for signed in try_join_all(commits).await? {
            let set = Some((signed.header.validators_hash.clone(), self.registry.clone()));
            if order.made_for != set {
                let addresses = rpc::validators(&self.client, signed.header.height).await?;
                let members = addresses.iter().map(|address| self.registry.find(address)).collect();
                *order = CommitOrder { made_for: set, members };
            }
            blocks.push(order.read(&signed, &self.registry));
        }
        Ok(blocks)
    }

    fn record(&self, blocks: Vec<Block>, view: &mut View) {
        let same_chain =
            view.followed.as_mut().filter(|f| *f.chain.ledger.registry() == self.registry);
        if let Some(followed) = same_chain {
            blocks.into_iter().for_each(|block| followed.uptime.record(block));
            followed.uptime.current = self.last;
        }
    }
}

impl CommitOrder {
    fn read(&self, SignedHeader { header, commit }: &SignedHeader, registry: &Registry) -> Block {
        let mut flags = vec![CommitFlag::Outside; registry.len()];
        for (member, entry) in self.members.iter().zip(&commit.signatures) {
            if let &Some(index) = member {
                flags[index] = match entry.block_id_flag {
                    2 => CommitFlag::Signed,
                    3 => CommitFlag::Nil,
                    _ => CommitFlag::Absent,
                };
            }
        }
        let proposer = registry.find(&header.proposer_address);
        Block { height: header.height, time: header.time, proposer, flags }
    }
}
