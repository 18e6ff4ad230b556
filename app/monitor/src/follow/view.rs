//! All that the monitor knows, and which node it listens to.

use std::time::{Instant, SystemTime};

use tenderstake_client::{Chain, Client};
use tenderstake_core::Hash;
use tokio::sync::watch;

use super::node::{Health, Node, Probe};
use super::uptime::Uptime;

/// How far a node's last block may trail another's before the monitor leaves it.
const TOLERATED_LAG_NANOS: i128 = 2_000_000_000;

pub type Shared = watch::Sender<View>;

pub struct View {
    pub nodes: Vec<Node>,
    /// The node in use; `None` while none answers.
    pub active: Option<usize>,
    /// It outlives an outage, and its height never falls.
    pub followed: Option<Followed>,
}

pub struct Followed {
    pub chain: Chain,
    /// Of the genesis. It tells apart chains that share an id.
    pub fingerprint: Hash,
    pub uptime: Uptime,
    /// When the height last rose, or else when it was first read.
    pub moved: Instant,
    /// When the height last rose, if the monitor has seen it rise.
    pub moved_at: Option<SystemTime>,
    /// The node whose genesis says which chain is meant.
    origin: usize,
}

impl View {
    pub fn new(clients: Vec<Client>) -> Self {
        Self { nodes: clients.into_iter().map(Node::new).collect(), active: None, followed: None }
    }

    pub fn active(&self) -> Option<(&Client, &Probe)> {
        let node = &self.nodes[self.active?];
        Some((&node.client, node.probe()?))
    }

    /// The nodes that answer, the active one first.
    pub fn reachable(&self) -> Vec<Client> {
        let mut up: Vec<_> = self.probes().map(|(index, _)| index).collect();
        up.sort_by_key(|&index| Some(index) != self.active);
        up.into_iter().map(|index| self.nodes[index].client.clone()).collect()
    }

    pub(super) fn note(&mut self, index: usize, outcome: Result<Probe, String>) {
        let outcome = outcome.and_then(|probe| self.check_chain(index, probe));
        self.nodes[index].note(outcome);
        self.settle_on_a_chain();
        let chosen = self.choose();
        if let Some(new) = chosen.filter(|_| chosen != self.active) {
            tracing::info!("following {}", self.nodes[new].client.url());
        }
        self.active = chosen;
        self.advance();
    }

    /// Refuses a node of another chain, unless it is the one that named the chain.
    fn check_chain(&self, index: usize, probe: Probe) -> Result<Probe, String> {
        match &self.followed {
            Some(followed) if followed.origin != index && !followed.holds(&probe) => Err(format!(
                "{} holds another chain than {} does (its chain id is {})",
                self.nodes[index].client.url(),
                self.nodes[followed.origin].client.url(),
                probe.chain.genesis().chain_id(),
            )),
            _ => Ok(probe),
        }
    }

    /// The first node that answers, in the order given, names the chain. If that node is later
    /// given a new genesis, as a devnet often is, the monitor starts over.
    fn settle_on_a_chain(&mut self) {
        let first = || self.nodes.iter().position(|n| !matches!(n.health, Health::Down { .. }));
        let Some(origin) = self.followed.as_ref().map(|old| old.origin).or_else(first) else {
            return;
        };
        let Some(probe) = self.nodes[origin].probe() else { return };
        if !self.followed.as_ref().is_some_and(|followed| followed.holds(probe)) {
            self.followed = Some(Followed {
                uptime: Uptime::new(probe.chain.ledger.registry().len()),
                chain: probe.chain.clone(),
                fingerprint: Hash::of(probe.chain.genesis().encode()),
                moved: Instant::now(),
                moved_at: None,
                origin,
            });
        }
    }

    /// Stays with a node for as long as it answers and keeps up.
    fn choose(&self) -> Option<usize> {
        let (_, best) = self.probes().max_by_key(|(_, probe)| probe.chain.height)?;
        let time = |probe: &Probe| probe.sync.latest_block_time.unix_nanos();
        let keeps_up = |probe: &Probe| {
            best.chain.height - probe.chain.height < 2
                || time(best) - time(probe) < TOLERATED_LAG_NANOS
        };
        let fit = self.probes().filter(|(_, probe)| keeps_up(probe)).map(|(index, _)| index);
        fit.min_by_key(|&index| Some(index) != self.active)
    }

    fn advance(&mut self) {
        let probe = self.active.and_then(|active| self.nodes[active].probe());
        if let (Some(probe), Some(followed)) = (probe, &mut self.followed)
            && probe.chain.height > followed.chain.height
        {
            followed.chain = probe.chain.clone();
            (followed.moved, followed.moved_at) = (Instant::now(), Some(SystemTime::now()));
        }
    }

    fn probes(&self) -> impl Iterator<Item = (usize, &Probe)> {
        let up = self.nodes.iter().enumerate().filter_map(|(i, node)| Some((i, node.probe()?)));
        up.filter(|(_, probe)| self.followed.as_ref().is_some_and(|chain| chain.holds(probe)))
    }
}

impl Followed {
    fn holds(&self, probe: &Probe) -> bool {
        self.chain.genesis() == probe.chain.genesis()
    }
}
