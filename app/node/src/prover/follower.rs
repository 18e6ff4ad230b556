//! The round and the prevotes of the current height, as the log shows them.
//!
//! The round is the one fact whose misreading slashes an honest node, so every doubt makes it unknown.

use std::collections::BTreeMap;
use std::path::Path;

use tenderstake_core::message::{Step, Vote};
use tenderstake_core::transition::PrevotePool;
use tenderstake_core::verifier::Verified;
use tenderstake_core::watch::Message;
use tenderstake_core::{Height, Round, Verifier};

use crate::log::{Cursor, Entry, Excerpt};

/// Several lock windows' worth.
const OWN_PREVOTES: usize = 64;

pub(super) struct Follower {
    cursor: Cursor,
    /// The newest trusted round record.
    newest: Option<(Height, Round, Excerpt)>,
    height: Height,
    pub prevotes: PrevotePool,
    pub own: BTreeMap<Round, Verified<Vote>>,
}

impl Follower {
    /// Call this when the engine connects: only what it writes from then on is trusted.
    pub fn new(log: &Path) -> Self {
        let cursor = Cursor::recent(log).unwrap_or_else(|error| {
            tracing::error!("cannot open the engine's log {}: {error}", log.display());
            Cursor::blind(log)
        });
        Self {
            cursor,
            newest: None,
            height: 0,
            prevotes: PrevotePool::default(),
            own: BTreeMap::new(),
        }
    }

    /// The engine's round, at a moment when it has just flushed its log.
    pub fn exact_round(&mut self, height: Height, verifier: &Verifier) -> Option<Round> {
        if !self.catch_up(height, verifier) {
            self.newest = None;
            if let Err(error) = self.cursor.trust_from_end() {
                tracing::error!("cannot open the engine's log: {error}");
            }
        }
        self.round(height)
    }

    /// A lower bound on the engine's round, at a moment when its log may lag.
    pub fn least_round(&mut self, height: Height, verifier: &Verifier) -> Option<Round> {
        self.catch_up(height, verifier);
        self.round(height).filter(|_| self.cursor.is_trusted())
    }

    fn round(&self, height: Height) -> Option<Round> {
        let (at, round, record) = self.newest.as_ref()?;
        (*at == height && record.is_intact()).then_some(*round)
    }

    /// Returns whether the log was read without a break, to the end of its last record.
    fn catch_up(&mut self, height: Height, verifier: &Verifier) -> bool {
        if self.height != height {
            (self.height, self.prevotes, self.own) =
                (height, PrevotePool::default(), BTreeMap::new());
        }
        let mut current = self.round(height).unwrap_or_default();
        let outcome = self.cursor.read(|sighting| match sighting.entry() {
            Some(Entry::Round(at, round)) => {
                current = round;
                if sighting.trusted {
                    self.newest = Some((at, round, sighting.excerpt()));
                }
            }
            Some(Entry::Message { message, own }) => {
                let Message::Vote(vote, _) = *message else { return };
                let wanted = vote.step == Step::Prevote && vote.height == height;
                let Some(prevote) = wanted.then(|| verifier.vote(vote)).flatten() else { return };
                self.prevotes.add(&prevote, current);
                if own && sighting.trusted {
                    self.own.insert(prevote.round, prevote);
                    if self.own.len() > OWN_PREVOTES {
                        self.own.pop_first();
                    }
                }
            }
            None => {}
        });
        outcome
            .inspect_err(|error| tracing::error!("cannot read the engine's log: {error}"))
            .unwrap_or(false)
    }
}
