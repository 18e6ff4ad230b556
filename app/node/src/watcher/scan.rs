//! The watcher's work, for the whole log of a node that is stopped.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use tenderstake_core::watch::{Finding, Observer};
use tenderstake_core::{Height, Judge, Ledger, Verifier};

use crate::Home;
use crate::log::{Cursor, Entry};
use crate::state::State;
use crate::store::Store;

pub struct Scan {
    pub ledger: Ledger,
    /// The last height in the log or the store.
    pub height: Height,
    /// How many consensus messages were read.
    pub messages: u64,
    /// At most one for each offender, convicted or not.
    pub findings: Vec<Finding>,
}

/// Judges the log at `log`, which is usually `home.log`, by the chain in the home's store.
pub fn scan(home: &Home, log: &Path) -> Result<Scan> {
    ensure!(home.store().exists(), "{} has no store: this node has never run", home.root.display());
    let store = Store::open(&home.store())?;
    let state = State::load(&store, Verifier::new)?.context("the node's store is empty")?;
    // Every block that convicts is stored before the engine goes on, so the ledger is complete
    // for all of the log, even if the store's height is a little behind after a crash.
    let height = state.next_height() + crate::app::STORE_EVERY;
    let judge = Judge::for_block(&state.ledger, &state.verifier, height);

    let mut scan = Scan {
        ledger: Ledger::clone(&state.ledger),
        height: state.tip.height,
        messages: 0,
        findings: Vec::new(),
    };
    let mut observer = Observer::default();
    let read = Cursor::whole(log).and_then(|mut cursor| {
        cursor.read(|sighting| match sighting.entry() {
            Some(Entry::Round(height, round)) => {
                scan.height = scan.height.max(height.min(judge.horizon()));
                observer.advance(height, round);
            }
            Some(Entry::Message { message, .. }) => {
                scan.messages += 1;
                scan.findings.extend(observer.observe(&judge, *message));
            }
            None => {}
        })
    });
    read.with_context(|| format!("cannot read the engine's log {}", log.display()))?;
    Ok(scan)
}
