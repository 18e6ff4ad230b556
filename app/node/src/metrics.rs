//! The app's own Prometheus metrics.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use axum::Router;
use axum::http::header;
use axum::routing::get;
use parking_lot::Mutex;
use tenderstake_core::Kind;
use tenderstake_core::transcript::MessageType;
use tenderstake_core::transition::Abstention;
use tenderstake_support::metrics::{CONTENT_TYPE, Histogram, Labels, Page};

/// The series of a family, by the value of its one label.
type Labelled<M> = Mutex<BTreeMap<&'static str, M>>;

/// A counter or a gauge.
#[derive(Default)]
pub struct Number(AtomicU64);

impl Number {
    pub fn inc(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }
}

#[derive(Default)]
pub struct Metrics {
    abci: Labelled<Histogram>,
    abstentions: Labelled<u64>,
    evidence_found: Labelled<u64>,
    unproven: Labelled<u64>,
    pub proofs_built: Number,
    pub proofs_verified: Number,
    pub proofs_rejected: Number,
    pub wal_lag: Number,
    pub evidence_pending: Number,
    pub foreign_commit_height: Number,
}

impl Metrics {
    /// The cause of an abstention block.
    pub const LOCKED_PROPOSER: &str = "locked-proposer";

    pub fn timed<T>(&self, method: &'static str, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let outcome = call();
        let seconds = start.elapsed().as_secs_f64();
        let empty = || Histogram::new((0..11).map(|step| 0.000_025 * f64::from(4_u32.pow(step))));
        self.abci.lock().entry(method).or_insert_with(empty).observe(seconds);
        outcome
    }

    pub fn abstained(&self, cause: &'static str) {
        *self.abstentions.lock().entry(cause).or_default() += 1;
    }

    pub fn found(&self, kind: Kind) {
        *self.evidence_found.lock().entry(kind.name()).or_default() += 1;
    }

    pub fn unproven(&self, message: MessageType) {
        *self.unproven.lock().entry(message.name()).or_default() += 1;
    }

    /// In the Prometheus text format.
    pub fn render(&self) -> String {
        let mut page = Page::default();
        page.histograms(
            "abci_duration_seconds",
            "Time spent in an ABCI call.",
            self.abci.lock().iter().map(|(method, all)| (Labels::new([("method", method)]), all)),
        );
        let causes = Abstention::CAUSES.into_iter().chain([Self::LOCKED_PROPOSER]);
        page.family(
            "abstentions_total",
            "Empty extensions and abstention blocks.",
            counts(&self.abstentions, "cause", causes),
        );
        page.family(
            "evidence_found_total",
            "Deviations that the watcher found.",
            counts(&self.evidence_found, "kind", Kind::ALL.map(|kind| kind.name())),
        );
        page.family(
            "unproven_messages_total",
            "Messages whose proof this node lacks, at heights that went past round 0.",
            counts(&self.unproven, "type", MessageType::NAMES),
        );
        for (name, help, Number(value)) in [
            ("proofs_built_total", "Proofs sent with precommits.", &self.proofs_built),
            ("proofs_verified_total", "Proofs that were accepted.", &self.proofs_verified),
            ("proofs_rejected_total", "Precommits without a valid proof.", &self.proofs_rejected),
            (
                "log_lag_bytes",
                "Bytes of the engine's log the watcher had yet to read.",
                &self.wal_lag,
            ),
            ("evidence_pending", "Evidence found and not yet committed.", &self.evidence_pending),
            (
                "foreign_commit_height",
                "The height of a commit over another parent than this node's: a fork. 0 if none.",
                &self.foreign_commit_height,
            ),
        ] {
            page.single(name, help, value.load(Relaxed));
        }
        page.finish()
    }

    pub fn router(self: Arc<Self>) -> Router {
        let page = move || async move { ([(header::CONTENT_TYPE, CONTENT_TYPE)], self.render()) };
        Router::new().route("/metrics", get(page))
    }
}

/// Each `expected` series is there from the start: an alert on an increase needs it before that.
fn counts(
    family: &Labelled<u64>,
    label: &str,
    expected: impl IntoIterator<Item = &'static str>,
) -> Vec<(Labels, u64)> {
    let mut counts: BTreeMap<_, _> = expected.into_iter().map(|value| (value, 0)).collect();
    counts.extend(family.lock().clone());
    counts.into_iter().map(|(value, count)| (Labels::new([(label, value)]), count)).collect()
}
