//! One node, and what it last answered.

use std::time::Instant;

use serde::Serialize;
use tenderstake_client::{Chain, Client, Release};
use tenderstake_core::{Hash, Height};

use super::round::LiveRound;
use crate::rpc::SyncInfo;

pub struct Node {
    pub client: Client,
    pub health: Health,
    /// `None` until it has been asked, and again after it was down.
    pub consensus: Option<Consensus>,
    /// And since when.
    pub fault: Option<(Fault, Instant)>,
    /// The last that it gave, with its fingerprint, even if that is not the chain that is followed.
    pub last_chain: Option<(Hash, Chain)>,
    /// What it last said that it runs.
    pub release: Option<Release>,
}

/// Why a node that answers does not show how the chain stands.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fault {
    NoPeers,
    Behind,
}

pub enum Health {
    /// Its first answer is still awaited.
    Unknown,
    Up(Box<Probe>),
    Down {
        since: Instant,
        failure: Failure,
    },
}

/// Why a node's answer is of no use.
pub struct Failure {
    pub why: String,
    /// The protocol of its chain, if the cause is that this monitor lacks it.
    pub later_protocol: Option<u64>,
}

impl From<String> for Failure {
    fn from(why: String) -> Self {
        Self { why, later_protocol: None }
    }
}

#[derive(Clone)]
pub struct Probe {
    pub chain: Chain,
    pub sync: SyncInfo,
    /// Of its own key; 0 for a full node.
    pub power: u64,
}

/// What a node said of consensus. Each part is `None` if it would not say.
#[derive(Clone)]
pub struct Consensus {
    pub round: Option<LiveRound>,
    /// Since when it has been in that step.
    pub since: Instant,
    pub peers: Option<u64>,
    /// The last block that most of its peers said they had.
    pub peers_height: Option<Height>,
    pub(super) peers_read: Instant,
}

impl Node {
    pub fn new(client: Client) -> Self {
        Self {
            client,
            health: Health::Unknown,
            consensus: None,
            fault: None,
            last_chain: None,
            release: None,
        }
    }

    pub fn probe(&self) -> Option<&Probe> {
        match &self.health {
            Health::Up(probe) => Some(probe),
            _ => None,
        }
    }

    pub fn later_protocol(&self) -> Option<u64> {
        match &self.health {
            Health::Down { failure, .. } => failure.later_protocol,
            _ => None,
        }
    }

    pub(super) fn note_chain(&mut self, chain: &Chain) {
        let same = self.last_chain.take().filter(|(_, last)| last.genesis() == chain.genesis());
        let fingerprint = same.map_or_else(|| fingerprint(chain), |(known, _)| known);
        self.last_chain = Some((fingerprint, chain.clone()));
    }

    pub(super) fn note(&mut self, outcome: Result<Probe, Failure>) {
        self.health = match (outcome, &self.health) {
            (Ok(probe), _) => Health::Up(probe.into()),
            (Err(failure), &Health::Down { since, .. }) => Health::Down { since, failure },
            (Err(failure), _) => {
                tracing::warn!("{}", failure.why);
                Health::Down { since: Instant::now(), failure }
            }
        };
        self.consensus.take_if(|_| matches!(self.health, Health::Down { .. }));
    }

    /// `trails` says whether another of the monitor's nodes is well ahead.
    pub(super) fn diagnose(&mut self, trails: bool) {
        let fault = self.probe().and_then(|Probe { chain, sync, power }| {
            let consensus = self.consensus.as_ref();
            let decides_alone = chain.ledger.engine_set(chain.height + 1).is_quorum(*power);
            let peers_ahead =
                consensus.and_then(|it| it.peers_height) > Some(sync.latest_block_height);
            if consensus.is_some_and(|it| it.peers == Some(0)) && !decides_alone {
                return Some(Fault::NoPeers);
            }
            (trails || peers_ahead || sync.catching_up).then_some(Fault::Behind)
        });
        if fault != self.fault.map(|(known, _)| known) {
            self.fault = fault.map(|fault| (fault, Instant::now()));
        }
    }
}

/// Of the genesis, without its switches of protocol.
pub(super) fn fingerprint(chain: &Chain) -> Hash {
    Hash::of(chain.genesis().encode_after(0))
}
