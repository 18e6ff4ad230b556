//! One node, and what it last answered.

use std::time::Instant;

use tenderstake_client::{Chain, Client};

use crate::rpc::SyncInfo;

pub struct Node {
    pub client: Client,
    pub health: Health,
}

pub enum Health {
    /// Its first answer is still awaited.
    Unknown,
    Up(Box<Probe>),
    Down {
        since: Instant,
        why: String,
    },
}

#[derive(Clone)]
pub struct Probe {
    pub chain: Chain,
    pub sync: SyncInfo,
}

impl Node {
    pub fn new(client: Client) -> Self {
        Self { client, health: Health::Unknown }
    }

    pub fn probe(&self) -> Option<&Probe> {
        match &self.health {
            Health::Up(probe) => Some(probe),
            _ => None,
        }
    }

    pub(super) fn note(&mut self, outcome: Result<Probe, String>) {
        self.health = match (outcome, &self.health) {
            (Ok(probe), _) => Health::Up(probe.into()),
            (Err(why), &Health::Down { since, .. }) => Health::Down { since, why },
            (Err(why), _) => {
                tracing::warn!("{why}");
                Health::Down { since: Instant::now(), why }
            }
        };
    }
}
