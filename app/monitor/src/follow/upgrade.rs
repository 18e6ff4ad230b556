//! The task that asks one node which release it runs, and the node in use who has signalled.

use std::time::Duration;

use tenderstake_client::{Client, Error};
use tenderstake_core::{Hash, Height};
use tokio::time::{sleep, timeout};

use super::node::Node;
use super::view::{Shared, View};

/// Operators signal over days, and an old release must list every validator to answer.
const PAUSE: Duration = Duration::from_secs(5);
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) async fn keep_reading(index: usize, client: Client, view: Shared) {
    let mut read = None;
    loop {
        let is_ready = |view: &View| view.followed.is_some() && view.nodes[index].probe().is_some();
        view.subscribe().wait_for(is_ready).await.ok();
        timeout(PATIENCE, ask(index, &client, &view, &mut read)).await.ok();
        sleep(PAUSE).await;
    }
}

/// Signals change only with a block, so `read` holds the chain and the height of the last reading.
async fn ask(
    index: usize,
    client: &Client,
    view: &Shared,
    read: &mut Option<(Hash, Height)>,
) -> Result<(), Error> {
    let (chain, due) = {
        let view = view.borrow();
        let Some((probe, followed)) = view.nodes[index].probe().zip(view.followed.as_ref()) else {
            return Ok(());
        };
        let state = (followed.fingerprint, probe.chain.height);
        (probe.chain.clone(), (view.active == Some(index) && *read != Some(state)).then_some(state))
    };
    let Some((fingerprint, _)) = due else {
        let release = client.release(&chain).await?;
        view.send_modify(|view| view.nodes[index].release = Some(release));
        return Ok(());
    };
    let upgrade = client.upgrade(&chain).await?;
    *read = due;
    view.send_modify(|view| {
        view.nodes[index].release = Some(upgrade.node.clone());
        if let Some(followed) = view.chain_mut(fingerprint) {
            followed.upgrade = Some(upgrade);
        }
    });
    Ok(())
}

impl View {
    /// The protocol that the node's release lacks, if the chain has switched to it or over a third
    /// has signalled for it.
    pub fn leaves_behind(&self, node: &Node) -> Option<u32> {
        let (followed, release) = (self.followed.as_ref()?, node.release.as_ref()?);
        let current = followed.chain.genesis().protocol().number();
        let switched = (current > release.latest_protocol).then_some(current);
        switched.or_else(|| followed.upgrade.as_ref()?.leaves_behind(release))
    }

    /// A protocol that this monitor lacks, if a node says that the chain has switched to one.
    pub fn later_protocol(&self) -> Option<u64> {
        self.nodes.iter().filter_map(Node::later_protocol).max()
    }
}
