//! Looks for a fork in the WALs of several nodes that are stopped.

use std::fmt;
use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use tenderstake_core::fork::{Fork, ForkSearch, NodeMessages};
use tenderstake_core::watch::Message;
use tenderstake_core::{Height, Judge, Ledger, Verifier};

use crate::Home;
use crate::state::{STORE_EVERY, State};
use crate::store::Store;
use crate::wal::{Cursor, WalEntry};

/// The most heights whose messages are held at once.
const MAX_BATCH: usize = 16;

/// What the WALs of several homes hold, taken together.
#[non_exhaustive]
pub struct ForkScan {
    /// From the store that knows the validators of the most heights.
    pub ledger: Ledger,
    /// The last height whose validators that store knows. Nothing above it was looked at.
    pub horizon: Height,
    /// For each home, the heights that its engine worked on, if it got a vote of this chain.
    pub heights: Vec<Option<RangeInclusive<Height>>>,
    /// At the first height with two commits.
    pub fork: Option<Fork>,
}

/// Two stores are of different chains, or no home has a store.
#[derive(Debug)]
pub struct UnfitHomes(String);

impl fmt::Display for UnfitHomes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UnfitHomes {}

/// Finds the first height with two commits. One home must have a store; the others need only a WAL.
pub fn scan_for_fork(homes: &[Home]) -> Result<ForkScan> {
    let why = "no home has a store, to tell the validators; add that of a node that has run";
    let (ledger, horizon) = furthest_ledger(homes)?.ok_or_else(|| UnfitHomes(why.into()))?;
    scan_wals(homes, ledger, horizon)
}

/// As [`scan_for_fork`], by a ledger that knows the validators through `horizon`.
#[doc(hidden)]
pub fn scan_wals(homes: &[Home], ledger: Ledger, horizon: Height) -> Result<ForkScan> {
    let verifier = Verifier::new(ledger.genesis().clone()).for_ledger(&ledger);
    let judge = Judge::for_block(&ledger, &verifier, horizon - 1);

    let (mut search, mut heights) = (ForkSearch::default(), Vec::new());
    for home in homes {
        let (mut worked_on, mut has_vote) = (None::<(Height, Height)>, false);
        read(home, |entry| match entry {
            WalEntry::Round(height, _) => {
                let (first, last) = worked_on.unwrap_or((height, height));
                worked_on = Some((first.min(height), last.max(height)));
            }
            WalEntry::Message { message, .. } => {
                has_vote = has_vote
                    || matches!(*message, Message::Vote(vote, _) if verifier.vote(vote).is_some());
                search.add(&judge, &message);
            }
        })?;
        heights.push(worked_on.filter(|_| has_vote).map(|(first, last)| first..=last));
    }

    let examine = |batch: &[Height]| -> Result<Option<Fork>> {
        let nodes = wal_messages(homes, batch)?;
        Ok(batch.iter().find_map(|&height| Fork::examine(&ledger, &verifier, height, &nodes)))
    };
    let Some(&first) = search.heights().first() else {
        return Ok(ForkScan { ledger, horizon, heights, fork: None });
    };
    // The first height is the fork, unless somebody forged a commit there, and so perhaps at many.
    let mut fork = examine(&[first])?;
    if fork.is_none() {
        let mut search = search.recheck();
        for home in homes {
            read(home, |entry| {
                if let WalEntry::Message { message, .. } = entry {
                    search.add(&judge, &message);
                }
            })?;
        }
        let genuine = search.heights();
        fork = genuine.chunks(MAX_BATCH).find_map(|it| examine(it).transpose()).transpose()?;
    }
    Ok(ForkScan { ledger, horizon, heights, fork })
}

/// The ledger with the highest horizon, and that horizon. Through a fork's first height,
/// the ledgers of all sides have the same validator sets.
#[doc(hidden)]
pub fn furthest_ledger(homes: &[Home]) -> Result<Option<(Ledger, Height)>> {
    let mut furthest: Option<(&Home, Ledger, Height)> = None;
    for home in homes.iter().filter(|home| home.store().exists()) {
        let Some(state) = State::load(&Store::open(&home.store())?, Verifier::new)? else {
            continue;
        };
        if let Some((other, ledger, _)) = &furthest {
            let (one, another) = (other.root.display(), home.root.display());
            ensure!(
                ledger.genesis() == state.ledger.genesis(),
                UnfitHomes(format!(
                    "{one} and {another} have different geneses: they are two chains, not a fork"
                ))
            );
        }
        let horizon = horizon(home, &state)?;
        if furthest.as_ref().is_none_or(|(.., highest)| *highest < horizon) {
            furthest = Some((home, Ledger::clone(&state.ledger), horizon));
        }
    }
    Ok(furthest.map(|(_, ledger, horizon)| (ledger, horizon)))
}

/// The last height whose validators a store knows. After a crash its height may be a little behind
/// while its validator sets are not, but only as far as its own engine came.
fn horizon(home: &Home, state: &State) -> Result<Height> {
    let (known, mut reached) = (state.next_height() + 1, 0);
    read(home, |entry| {
        if let WalEntry::Round(height, _) = entry {
            reached = reached.max(height);
        }
    })?;
    Ok(reached.clamp(known, known + STORE_EVERY))
}

/// Each home's messages of these heights.
#[doc(hidden)]
pub fn wal_messages(homes: &[Home], heights: &[Height]) -> Result<Vec<NodeMessages>> {
    homes.iter().map(|home| messages(home, heights)).collect()
}

fn messages(home: &Home, heights: &[Height]) -> Result<NodeMessages> {
    let mut messages = Vec::new();
    read(home, |entry| match entry {
        WalEntry::Message { message, own } if heights.contains(&message.height()) => {
            messages.push((*message, own));
        }
        _ => {}
    })?;
    Ok(messages)
}

fn read(home: &Home, mut visit: impl FnMut(WalEntry)) -> Result<()> {
    let read = Cursor::whole(&home.log).and_then(|mut cursor| {
        cursor.read(|record| record.entry().into_iter().for_each(&mut visit))
    });
    read.map(drop).with_context(|| format!("cannot read the WAL {}", home.log.display()))
}
