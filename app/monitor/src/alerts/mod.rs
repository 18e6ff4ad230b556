//! Alerts. [`conditions`] says what is wrong now; a [`Tracker`](tracker::Tracker) turns that into
//! events, once each; and every webhook has a journal on disk, from which its events are delivered.

mod alert;
mod conditions;
mod journal;
mod payload;
mod sender;
mod tracker;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

pub use alert::Alert;
use alert::Status;
pub use sender::{WebhookSender, senders};
use tokio::sync::watch;
use tokio::time::sleep;
use tracker::Tracker;

use crate::args::Thresholds;
use crate::follow::Shared;

const PAUSE: Duration = Duration::from_millis(250);

/// Publishes the alerts that are firing, logs each change, and hands it to the senders.
pub async fn keep_watch(
    view: Shared,
    thresholds: Thresholds,
    senders: Vec<Arc<WebhookSender>>,
    firing: watch::Sender<Vec<Alert>>,
) {
    let mut tracker = Tracker::default();
    loop {
        let conditions = conditions::evaluate(&view.borrow(), &thresholds);
        for event in tracker.update(&conditions) {
            match event.status {
                Status::Firing => tracing::warn!("{}. {}", event.headline(), event.alert.detail),
                Status::Resolved => tracing::info!("{}", event.headline()),
            }
        }
        firing.send_replace(tracker.firing().cloned().collect());
        senders.iter().for_each(|sender| sender.consider(&conditions));
        sleep(PAUSE).await;
    }
}
