//! Alerts. [`conditions`] says what is wrong now; a [`Tracker`](tracker::Tracker) turns that into
//! events, once each; and every webhook has a journal on disk, from which its events are delivered.

mod alert;
mod conditions;
mod courier;
mod journal;
mod shape;
mod tracker;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

pub use alert::Alert;
use alert::Status;
pub use courier::{Courier, couriers};
use tokio::sync::watch;
use tokio::time::sleep;
use tracker::Tracker;

use crate::args::Thresholds;
use crate::follow::Shared;

const PAUSE: Duration = Duration::from_millis(250);

/// Publishes the alerts that are firing, logs each change, and hands it to the couriers.
pub async fn keep_watch(
    view: Shared,
    thresholds: Thresholds,
    couriers: Vec<Arc<Courier>>,
    firing: watch::Sender<Vec<Alert>>,
) {
    let mut tracker = Tracker::default();
    loop {
        let findings = conditions::examine(&view.borrow(), &thresholds);
        for event in tracker.update(&findings) {
            match event.status {
                Status::Firing => tracing::warn!("{}. {}", event.headline(), event.alert.detail),
                Status::Resolved => tracing::info!("{}", event.headline()),
            }
        }
        firing.send_replace(tracker.firing().cloned().collect());
        couriers.iter().for_each(|courier| courier.consider(&findings));
        sleep(PAUSE).await;
    }
}
