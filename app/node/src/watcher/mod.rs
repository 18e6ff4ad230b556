//! The watcher: finds deviations in what the node received, and gets them into a block.
//!
//! It has a thread and a cursor of its own. Consensus calls only touch the state that it shares.

mod alarm;
mod engine_rpc;
mod fork;
mod heights;
mod outbox;
mod precommits;
mod scan;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use alarm::ForkAlarm;
pub use alarm::foreign_commit;
use anyhow::Result;
pub use engine_rpc::engine_client;
pub use fork::{ForkScan, UnfitHomes, furthest_ledger, scan_for_fork, scan_wals, wal_messages};
use heights::RecentHeights;
use outbox::Outbox;
pub(crate) use outbox::held_evidence;
use parking_lot::Mutex;
use precommits::PrecommitCache;
pub use scan::{Coverage, Scan, scan, scan_with_coverage};
use tenderstake_core::fork::ForeignCommitSearch;
use tenderstake_core::watch::{AnyFinding, Observer, WATCHED_HEIGHTS};
use tenderstake_core::{AnyEvidence, Genesis, Guilt, Height};

use crate::Home;
use crate::metrics::Metrics;
use crate::signer::Protection;
use crate::state::{LatestState, State};
use crate::wal::{Cursor, WalEntry};

pub(crate) const PERIOD: Duration = Duration::from_millis(100);
const MAX_QUEUED: usize = 16;

/// What the watcher shares with the ABCI calls.
pub(crate) struct WatcherState {
    pub outbox: Outbox,
    pub precommits: PrecommitCache,
    pub heights: RecentHeights,
    pub alarm: ForkAlarm,
    queued: Mutex<Vec<AnyEvidence>>,
    live: AtomicBool,
}

impl WatcherState {
    pub fn open(home: &Home, genesis: &Genesis) -> Result<Self> {
        let outbox = Outbox::open(home, genesis)?;
        Ok(Self {
            outbox,
            precommits: PrecommitCache::default(),
            heights: RecentHeights::new(&home.log),
            alarm: ForkAlarm::open(home, genesis),
            queued: Mutex::default(),
            live: false.into(),
        })
    }

    /// Hands over evidence that came from somewhere other than the WAL.
    pub fn enqueue(&self, evidence: AnyEvidence) {
        let mut queued = self.queued.lock();
        if queued.len() < MAX_QUEUED && !queued.contains(&evidence) {
            queued.push(evidence);
        }
    }

    /// The engine has brought the app up to date, so the WAL can be judged.
    pub fn engine_is_live(&self) {
        self.live.store(true, Ordering::Relaxed);
    }
}

/// The parts of its node that the watcher uses.
pub(crate) struct Context {
    pub state: Arc<LatestState>,
    pub watcher: Arc<WatcherState>,
    pub metrics: Arc<Metrics>,
    pub protection: Arc<Protection>,
}

/// Follows the engine's WAL, and reports the deviations in it.
pub struct Watcher {
    node: Context,
    cursor: Cursor,
    /// Reads for the alarm until the engine is live. One that fails on its own WAL never is.
    early_cursor: Option<Cursor>,
    observer: Observer,
    foreign: ForeignCommitSearch,
    /// Messages below this height were watched before the node last stopped.
    from: Height,
    /// Where a devnet puts the deviations that it stages.
    inbox: Option<PathBuf>,
}

impl Watcher {
    pub(crate) fn open(home: &Home, node: Context) -> Result<Self> {
        let from =
            node.state.get().map_or(0, |state| state.tip.height.saturating_sub(WATCHED_HEIGHTS));
        Ok(Self {
            cursor: Cursor::recent(&home.log)?,
            early_cursor: Some(Cursor::recent(&home.log)?),
            observer: Observer::default(),
            foreign: ForeignCommitSearch::default(),
            from,
            inbox: home.is_in_devnet().then(|| home.inbox()),
            node,
        })
    }

    /// Looks at everything that has arrived since the last look.
    pub fn look(&mut self) -> Result<()> {
        let read = match self.node.state.get() {
            Ok(state) if self.node.watcher.live.load(Ordering::Relaxed) => self.watch(&state),
            Ok(state) => self.read_early(&state),
            Err(_) => Ok(()),
        };
        let Context { state, watcher, metrics, .. } = &self.node;
        let reviewed = watcher.alarm.review(state.get().ok().as_ref(), &mut self.foreign);
        metrics.foreign_commit_height.set(watcher.alarm.raised().map_or(0, |it| it.height));
        read.and(reviewed)
    }

    fn read_early(&mut self, state: &State) -> Result<()> {
        let Self { early_cursor: Some(cursor), foreign, from, .. } = self else { return Ok(()) };
        cursor.read(|record| {
            let entry = record.entry().filter(|entry| entry.height() >= *from);
            entry.iter().for_each(|entry| alarm::take_in(foreign, state, entry));
        })?;
        Ok(())
    }

    fn watch(&mut self, state: &State) -> Result<()> {
        let Self { node, cursor, early_cursor, observer, foreign, from, inbox } = self;
        *early_cursor = None;
        let mut queued = std::mem::take(&mut *node.watcher.queued.lock());
        queued.extend(node.watcher.outbox.take_recovered());
        file(node, state, observer.sift_any(&state.judge(), queued));

        node.metrics.wal_lag.set(cursor.lag()?);
        cursor.read(|record| {
            let entry = record.entry().filter(|entry| entry.height() >= *from);
            if let Some(WalEntry::Round(height, round)) = entry
                && node.state.get().is_ok_and(|state| height <= state.judge().horizon())
            {
                node.watcher.heights.note(height, round, &record);
            }
            if let (Some(entry), Ok(state)) = (&entry, node.state.get()) {
                alarm::take_in(foreign, &state, entry);
            }
            take_in(node, observer, entry)
        })?;
        node.watcher.heights.count_unproven(&node.state.get()?, &node.metrics);
        if let Some(inbox) = inbox {
            empty_inbox(node, observer, inbox)?;
        }
        node.metrics.evidence_pending.set(node.watcher.outbox.settle(&node.state.get()?) as u64);
        Ok(())
    }

    pub(crate) fn run(mut self) {
        let mut last_error = String::new();
        loop {
            let error = self.look().err().map(|error| format!("{error:#}")).unwrap_or_default();
            if !error.is_empty() && error != last_error {
                tracing::error!("the watcher cannot read: {error}");
            }
            last_error = error;
            std::thread::sleep(PERIOD);
        }
    }
}

fn empty_inbox(node: &Context, observer: &mut Observer, inbox: &Path) -> Result<()> {
    let paths = fs::read_dir(inbox).into_iter().flatten().flatten().map(|entry| entry.path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "wal")) {
        let is_message = |entry: &WalEntry| matches!(entry, WalEntry::Message { .. });
        Cursor::whole(&path)?
            .read(|record| take_in(node, observer, record.entry().filter(is_message)))?;
        fs::remove_file(path)?;
    }
    Ok(())
}

fn take_in(node: &Context, observer: &mut Observer, entry: Option<WalEntry>) {
    // The state is read after the entry, so that it is never behind it.
    let Some((entry, state)) = entry.zip(node.state.get().ok()) else { return };
    match entry {
        WalEntry::Round(height, round) => {
            observer.advance(height.min(state.judge().horizon()), round)
        }
        WalEntry::Message { message, .. } => {
            node.watcher.precommits.note(&state, &message);
            file(node, &state, observer.observe_any(&state.judge(), *message));
        }
    }
}

fn file(node: &Context, state: &State, findings: Vec<AnyFinding>) {
    let matters = |guilt: &Guilt| state.reach(guilt.offender, guilt.offence_height()).is_some();
    for finding in findings.into_iter().filter(|found| matters(&found.guilt)) {
        let offender = &state.ledger.registry()[finding.guilt.offender];
        let name = offender.label();
        tracing::warn!("found {} by {name}: {}", finding.guilt.kind, finding.guilt);
        node.metrics.found(finding.guilt.kind);
        if node.protection.address() == Some(offender.address())
            || node.watcher.outbox.reports_for(finding.guilt.offender)
        {
            tracing::error!("that is this node's own validator: is its key in use elsewhere?");
        } else {
            node.watcher.outbox.add(&state.ledger, &finding);
        }
    }
}
