//! Makes rounds end in a lock and no commit, through the replies to ProcessProposal alone.
//!
//! In a *locking* round two nodes prevote the block and a third does not. The fourth is held until
//! they have given up and precommitted nil; its prevote then completes a polka, and it locks.
//! In a *nil* round everyone rejects the block, which unlocks every engine and releases nobody.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use rand::Rng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use tenderstake_core::{Hash, Height, Round};

use super::NODES;
use super::signed::{HeightVotes, Signed};
use crate::PATIENCE;

/// After this many rounds a height may commit.
const STEERED_ROUNDS: Round = 32;

/// The share of nil rounds, and that among rounds whose block a node is locked on: each further lock
/// on it brings a commit nearer.
const NIL_ROUNDS: f64 = 0.1;
const NIL_ROUNDS_WHEN_LOCKED: f64 = 0.8;

/// How long a reply is held for a node that lags. Past it, a round merely goes otherwise than planned.
const LONGEST_HOLD: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
enum Plan {
    Nil,
    Locking { late: usize, against: Option<usize> },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Free,
    Steered,
    /// The others wait for this node, so that its locks still bind when it is back.
    Restarting(usize),
}

pub struct Steering {
    signed: Mutex<Signed>,
    mode: Mutex<Mode>,
    random: Mutex<ChaCha8Rng>,
    plans: Mutex<BTreeMap<(Height, Round), Plan>>,
    /// Of valid blocks, by the guard.
    pub rejections: AtomicUsize,
}

impl Steering {
    pub fn new(signed: Signed, random: ChaCha8Rng) -> Self {
        let (mode, random, plans) = (Mode::Free.into(), random.into(), Mutex::default());
        Self { signed: signed.into(), mode, random, plans, rejections: 0.into() }
    }

    pub fn signed(&self) -> MutexGuard<'_, Signed> {
        self.signed.lock().unwrap()
    }

    pub fn set(&self, mode: Mode) {
        *self.mode.lock().unwrap() = mode;
    }

    /// Whether a node may prevote a valid block. `accepted` is what its app said.
    pub fn allows(&self, node: usize, (height, block): (Height, Hash), accepted: bool) -> bool {
        let mode = || *self.mode.lock().unwrap();
        hold(PATIENCE, || !matches!(mode(), Mode::Restarting(down) if down != node));
        // ProcessProposal is not told the round, but the proposer has logged it.
        let round = self.with(height, |votes| {
            let (&round, _) = votes.proposals.iter().rfind(|(_, it)| **it == block)?;
            (votes.last_round(node) < Some(round)).then_some(round)
        });
        let Some(round) = round else { return accepted };
        self.rejections.fetch_add(usize::from(!accepted), SeqCst);
        if mode() != Mode::Steered || round >= STEERED_ROUNDS {
            return accepted;
        }
        let finished = |round| {
            let is_past = |votes: &&BTreeMap<_, _>| votes.range(round..).next().is_some();
            self.with(height, |votes| votes.precommits.iter().filter(is_past).count())
        };
        hold(LONGEST_HOLD, || round == 0 || finished(round - 1) == NODES);
        match self.plan((height, round), block) {
            Plan::Nil => false,
            Plan::Locking { late, against } => {
                hold(LONGEST_HOLD, || node != late || finished(round) >= NODES - 1);
                accepted && against != Some(node)
            }
        }
    }

    fn plan(&self, (height, round): (Height, Round), block: Hash) -> Plan {
        let locks: [_; NODES] =
            self.with(height, |votes| std::array::from_fn(|node| votes.engine_lock(node)));
        *self.plans.lock().unwrap().entry((height, round)).or_insert_with(|| {
            let random = &mut *self.random.lock().unwrap();
            // A locked engine prevotes without asking its app, and so cannot be held or turned.
            let mut free: Vec<_> = (0..NODES).filter(|&node| locks[node].is_none()).collect();
            free.shuffle(random);
            let is_opposed = locks.iter().flatten().any(|&other| other != block);
            let nil =
                if locks.contains(&Some(block)) { NIL_ROUNDS_WHEN_LOCKED } else { NIL_ROUNDS };
            match free[..] {
                [late, against, ..] if !random.gen_bool(nil) => {
                    Plan::Locking { late, against: (!is_opposed).then_some(against) }
                }
                _ => Plan::Nil,
            }
        })
    }

    fn with<T>(&self, height: Height, read: impl FnOnce(&HeightVotes) -> T) -> T {
        read(self.signed().at(height))
    }
}

fn hold(limit: Duration, released: impl Fn() -> bool) {
    let start = Instant::now();
    while !released() && start.elapsed() < limit {
        std::thread::sleep(Duration::from_millis(4));
    }
}
