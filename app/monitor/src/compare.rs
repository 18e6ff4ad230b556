//! The task that compares the nodes' blocks, and raises the alarm for a fork.
//!
//! Everything else in the monitor believes its nodes. This believes only signatures, and asks every
//! node, whichever is in use.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::time::Duration;

use futures_util::future::{join, join_all};
use tenderstake_client::fork::{BlockSource, compare, prove};
use tenderstake_client::{Chain, Client, Error};
use tenderstake_core::fork::SignedHeader;
use tenderstake_core::{Hash, Height};
use tokio::time::sleep;

use crate::follow::{Shared, View};
use crate::fork::{ForkRecord, ForkStore};
use crate::rpc::within;

const PAUSE: Duration = Duration::from_secs(2);
const PATIENCE: Duration = Duration::from_secs(3);

/// A node, with the ledger that it last gave. It is not waited for as long as a command would.
struct Source {
    client: Client,
    chain: Chain,
}

pub async fn keep_comparing(view: Shared, store: ForkStore) {
    // The chains whose records are not on disk, and whether the log has said so.
    let mut unsaved = BTreeMap::new();
    loop {
        let groups = by_chain(&view.borrow());
        let found = groups.iter().map(|(&fingerprint, nodes)| {
            let known = view.borrow().forks.get(&fingerprint).cloned();
            examine(fingerprint, nodes, known)
        });
        let found = join_all(found).await;
        view.send_if_modified(|view| {
            let changed = update(view, found.into_iter().flatten());
            unsaved.extend(changed.iter().map(|&fingerprint| (fingerprint, false)));
            !changed.is_empty()
        });
        unsaved.retain(|fingerprint, logged| {
            let record = view.borrow().forks.get(fingerprint).cloned();
            record.is_some_and(|record| !save(&store, &record, logged))
        });
        sleep(PAUSE).await;
    }
}

/// Not only the chain that is followed: the node that named that one may be lying. The node in use
/// comes first in its group.
fn by_chain(view: &View) -> BTreeMap<Hash, Vec<Source>> {
    let mut nodes = Vec::from_iter(view.nodes.iter().enumerate());
    nodes.sort_by_key(|&(index, _)| Some(index) != view.active);
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (_, node) in nodes {
        if let Some((fingerprint, chain)) = node.last_chain.clone() {
            groups
                .entry(fingerprint)
                .or_default()
                .push(Source { client: node.client.clone(), chain });
        }
    }
    groups
}

/// A record that shows more than the `known` one. With that, a side may commit its child after the
/// other side's node has stopped, or has pruned its own.
async fn examine(
    fingerprint: Hash,
    nodes: &[Source],
    known: Option<ForkRecord>,
) -> Option<ForkRecord> {
    let first = &nodes.first()?.chain;
    let found = if nodes.len() > 1 { compare(first, nodes).await.fork } else { None };
    let heights = [found.as_ref().map(|it| it.0.height), known.as_ref().map(|it| it.report.height)];
    let height = heights.into_iter().flatten().min()?;

    let (mut headers, mut claims) = gather(nodes, height).await;
    headers.extend(known.iter().flat_map(|it| &it.commits).cloned());
    headers.extend(found.iter().flat_map(|(fork, _)| fork.headers()).cloned());
    claims.extend(known.iter().flat_map(ForkRecord::claims));

    let (fork, chain) = prove(nodes.iter().map(|node| &node.chain), &headers)?;
    let best = ForkRecord::new(fingerprint, &fork, &chain.ledger, &claims);
    known.is_none_or(|known| best.shows_more_than(&known)).then_some(best)
}

/// The nodes' headers of this height and the next, and the block that each claims at this one.
async fn gather(nodes: &[Source], height: Height) -> (Vec<SignedHeader>, Vec<(String, Hash)>) {
    let both =
        nodes.iter().map(|node| join(node.signed_header(height), node.signed_header(height + 1)));
    let (mut headers, mut claims) = (Vec::new(), Vec::new());
    for (node, (header, child)) in nodes.iter().zip(join_all(both).await) {
        let block = header.as_ref().ok().and_then(SignedHeader::block);
        claims.extend(block.map(|block| (node.client.url().into(), block.hash)));
        headers.extend([header, child].into_iter().flatten());
    }
    (headers, claims)
}

/// Takes in new records, and notes in each which nodes hold its chain. Returns those that changed.
fn update(view: &mut View, found: impl Iterator<Item = ForkRecord>) -> BTreeSet<Hash> {
    let mut changed = BTreeSet::new();
    for mut record in found {
        record.nodes =
            view.forks.remove(&record.fingerprint).map(|it| it.nodes).unwrap_or_default();
        changed.insert(record.fingerprint);
        view.forks.insert(record.fingerprint, record);
    }
    for record in view.forks.values_mut() {
        for node in &view.nodes {
            let is_news = match &node.last_chain {
                Some((held, _)) if *held == record.fingerprint => {
                    record.nodes.insert(node.client.url().into())
                }
                Some(_) => record.nodes.remove(node.client.url()),
                None => false,
            };
            changed.extend(is_news.then_some(record.fingerprint));
        }
    }
    changed
}

/// A full disk must not silence the alarm, so a failure is only logged, and tried again.
fn save(store: &ForkStore, record: &ForkRecord, logged: &mut bool) -> bool {
    let outcome = store.save(record);
    match &outcome {
        Ok(folder) => tracing::info!("the proof of the fork is saved in {}", folder.display()),
        Err(_) if std::mem::replace(logged, true) => {}
        Err(why) => tracing::error!(
            "cannot save the proof of the fork: {why}; download it from the dashboard"
        ),
    }
    outcome.is_ok()
}

impl BlockSource for Source {
    async fn heights(&self) -> Result<Option<RangeInclusive<Height>>, Error> {
        within(PATIENCE, &self.client, self.client.heights()).await
    }

    async fn signed_header(&self, height: Height) -> Result<SignedHeader, Error> {
        within(PATIENCE, &self.client, self.client.signed_header(height)).await
    }

    async fn ledger(&self) -> Option<Chain> {
        Some(self.chain.clone())
    }
}
