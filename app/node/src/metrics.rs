//! The app's own Prometheus metrics.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};
use tenderstake_core::Kind;
use tenderstake_core::transition::Abstention;

type Labelled<M> = Family<[(&'static str, &'static str); 1], M>;

pub struct Metrics {
    registry: Registry,
    abci: Labelled<Histogram>,
    abstentions: Labelled<Counter>,
    evidence_found: Labelled<Counter>,
    pub proofs_built: Counter,
    pub proofs_verified: Counter,
    pub proofs_rejected: Counter,
    pub log_lag: Gauge,
    pub evidence_pending: Gauge,
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

impl Default for Metrics {
    fn default() -> Self {
        let mut registry = Registry::with_prefix("tenderstake");
        let r = &mut registry;
        let latency = Labelled::new_with_constructor(|| {
            Histogram::new(exponential_buckets(0.000_025, 4.0, 11))
        });
        let metrics = Self {
            abci: add(r, "abci_duration_seconds", "Time spent in an ABCI call", latency),
            abstentions: add(
                r,
                "abstentions",
                "Empty extensions and abstention blocks",
                Family::default(),
            ),
            evidence_found: add(
                r,
                "evidence_found",
                "Deviations that the watcher found",
                Family::default(),
            ),
            proofs_built: add(r, "proofs_built", "Proofs sent with precommits", Counter::default()),
            proofs_verified: add(
                r,
                "proofs_verified",
                "Proofs that were accepted",
                Counter::default(),
            ),
            proofs_rejected: add(
                r,
                "proofs_rejected",
                "Precommits without a valid proof",
                Counter::default(),
            ),
            log_lag: add(
                r,
                "log_lag_bytes",
                "Bytes of the engine's log the watcher had yet to read",
                Gauge::default(),
            ),
            evidence_pending: add(
                r,
                "evidence_pending",
                "Evidence found and not yet committed",
                Gauge::default(),
            ),
            registry,
        };
        // An alert on an increase needs the series to exist before it.
        for cause in Abstention::CAUSES.into_iter().chain([Self::LOCKED_PROPOSER]) {
            metrics.abstentions.get_or_create(&[("cause", cause)]).get();
        }
        for kind in Kind::ALL {
            metrics.evidence_found.get_or_create(&[("kind", kind.name())]).get();
        }
        metrics
    }
}

impl Metrics {
    /// The cause of an abstention block.
    pub const LOCKED_PROPOSER: &str = "locked-proposer";

    pub fn timed<T>(&self, method: &'static str, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let outcome = call();
        self.abci.get_or_create(&[("method", method)]).observe(start.elapsed().as_secs_f64());
        outcome
    }

    pub fn abstained(&self, cause: &'static str) {
        self.abstentions.get_or_create(&[("cause", cause)]).inc();
    }

    pub fn found(&self, kind: Kind) {
        self.evidence_found.get_or_create(&[("kind", kind.name())]).inc();
    }

    /// In the Prometheus text format.
    pub fn render(&self) -> String {
        let mut text = String::new();
        encode(&mut text, &self.registry).ok();
        // The crate writes OpenMetrics, whose comments name a counter without its suffix.
        let counters: Vec<_> = text
            .lines()
            .filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" counter"))
            .collect();
        counters.iter().fold(text.replace("# EOF\n", ""), |text, name| {
            text.replace(&format!(" {name} "), &format!(" {name}_total "))
        })
    }

    pub fn router(self: Arc<Self>) -> Router {
        let page =
            move || async move { ([(CONTENT_TYPE, "text/plain; version=0.0.4")], self.render()) };
        Router::new().route("/metrics", get(page))
    }
}
