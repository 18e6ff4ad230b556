//! The watcher's work, for the whole WAL of a node that is stopped.

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tenderstake_core::watch::{AnyFinding, Finding, Message, Observer};
use tenderstake_core::{Height, Judge, Ledger, Verifier};

use crate::Home;
use crate::state::{STORE_EVERY, State};
use crate::store::Store;
use crate::wal::{Cursor, WalEntry};

/// What a WAL holds against the chain's validators.
pub struct Scan {
    /// The stakes and convictions in the node's store, by which the WAL was judged.
    pub ledger: Ledger,
    /// The last height in the WAL or the store.
    pub height: Height,
    /// How many consensus messages were read.
    pub messages: u64,
    /// At most one for each offender, convicted or not.
    pub findings: Vec<Finding>,
}

/// How much of a WAL a scan could judge. Finding nothing says nothing about the rest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Coverage {
    /// The heights that the engine worked on, if the WAL has votes of this chain's validators.
    pub heights: Option<RangeInclusive<Height>>,
    /// The engine's last height, if the store is too far behind it to know its validators.
    pub beyond_store: Option<Height>,
    /// [`Scan::findings`], with the evidence of later protocols too.
    #[doc(hidden)]
    pub findings: Vec<AnyFinding>,
}

/// Judges the WAL whose head is `wal`, usually [`Home::log`], by the chain in the home's store.
pub fn scan(home: &Home, wal: &Path) -> Result<Scan> {
    scan_with_coverage(home, wal).map(|(scan, _)| scan)
}

/// As [`scan`], and says how much that was.
pub fn scan_with_coverage(home: &Home, wal: &Path) -> Result<(Scan, Coverage)> {
    ensure!(home.store().exists(), "{} has no store: this node has never run", home.root.display());
    let store = Store::open(&home.store())?;
    let state = State::load(&store, Verifier::new)?.context("the node's store is empty")?;
    // Every block that changes the ledger is stored before the engine goes on, so it is complete
    // for all of the WAL, even if the store's height is a little behind after a crash.
    let height = state.next_height() + STORE_EVERY;
    let judge = Judge::for_block(&state.ledger, &state.verifier, height);

    let mut scan = Scan {
        ledger: Ledger::clone(&state.ledger),
        height: state.tip.height,
        messages: 0,
        findings: Vec::new(),
    };
    let mut observer = Observer::default();
    let (mut coverage, mut current) = (Coverage::default(), None);
    let read = Cursor::whole(wal).and_then(|mut cursor| {
        cursor.read(|record| match record.entry() {
            Some(WalEntry::Round(height, round)) => {
                scan.height = scan.height.max(height.min(judge.horizon()));
                observer.advance(height, round);
                current = Some(height).filter(|&height| height <= judge.horizon());
                if current.is_none() {
                    coverage.beyond_store = Some(height);
                }
            }
            Some(WalEntry::Message { message, .. }) => {
                scan.messages += 1;
                if let (Message::Vote(vote, _), Some(height)) = (&*message, current)
                    && state.ledger.registry().find(&vote.validator).is_some()
                {
                    let known = coverage.heights.take().unwrap_or(height..=height);
                    coverage.heights = Some(height.min(*known.start())..=height.max(*known.end()));
                }
                for finding in observer.observe_any(&judge, *message) {
                    coverage
                        .findings
                        .retain(|later| later.guilt.offender != finding.guilt.offender);
                    coverage.findings.push(finding);
                }
            }
            None => {}
        })
    });
    read.with_context(|| format!("cannot read the engine's log {}", wal.display()))?;
    scan.findings = AnyFinding::v1(coverage.findings.clone());
    Ok((scan, coverage))
}
