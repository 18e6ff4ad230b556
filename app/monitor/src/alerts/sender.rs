//! Delivers one webhook's events in order, and drops none.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use tokio::sync::{Notify, watch};
use tokio::time::sleep;

use super::alert::Event;
use super::conditions::Conditions;
use super::endpoint::DeliveryError;
use super::journal::Journal;
use super::webhook::{Failure, Webhook};
use crate::{Args, Error};

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(24 * 3600);

/// After so many failures in a row, which take three minutes, a receiver counts as failing.
const MOST_FAILURES: usize = 10;

pub struct WebhookSender {
    pub name: String,
    webhook: Webhook,
    journal: Mutex<Journal>,
    news: Notify,
    failure: Mutex<Option<String>>,
}

/// One for each webhook. Without any, the state directory is left alone.
pub fn senders(args: &Args) -> Result<Vec<Arc<WebhookSender>>, Error> {
    let mut senders: Vec<Arc<WebhookSender>> = Vec::new();
    for webhook in Webhook::all(&args.webhooks)? {
        let name = webhook.name();
        if senders.iter().all(|known| known.name != name) {
            let journal = Mutex::new(Journal::open(&args.state_dir()?, &name)?);
            let (news, failure) = Default::default();
            senders.push(Arc::new(WebhookSender { name, webhook, journal, news, failure }));
        }
    }
    Ok(senders)
}

impl WebhookSender {
    /// How many events await delivery.
    pub fn backlog(&self) -> usize {
        self.journal.lock().queue().len()
    }

    /// Why it has long taken nothing, or never will.
    pub fn failure(&self) -> Option<String> {
        self.failure.lock().clone()
    }

    pub(super) fn consider(&self, conditions: &Conditions, monitor: Option<&str>) {
        if self.journal.lock().update(conditions, monitor) {
            self.news.notify_waiters();
        }
    }

    /// Stops only between deliveries: one that is cut short would be repeated after a restart.
    pub async fn run(self: Arc<Self>, mut stop: watch::Receiver<()>) {
        let (mut pause, mut failures) = (Duration::ZERO, 0);
        loop {
            let event = tokio::select! {
                biased;
                _ = stop.changed() => return,
                event = self.next(pause) => event,
            };
            let error = match self.webhook.send(&event).await {
                Ok(rate_limit) => {
                    self.journal.lock().delivered(&event);
                    (pause, failures, *self.failure.lock()) = (rate_limit, 0, None);
                    continue;
                }
                Err(error) => error,
            };
            (pause, failures) = ((pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE), failures + 1);
            let (failure, name, why) = (self.webhook.classify(&error), &self.name, &error.why);
            let wait = self.note(&event, &error, failure).max(pause).as_secs_f32();
            if failure == Failure::Revoked || failures >= MOST_FAILURES {
                *self.failure.lock() = Some(why.clone());
            }
            match failure {
                Failure::Revoked => {
                    return tracing::error!(
                        "cannot alert {name}: {why}; giving up until a restart"
                    );
                }
                // Each waiting event has had its turn by then.
                Failure::Refused if failures >= MOST_FAILURES.max(self.backlog()) => {
                    tracing::error!("cannot alert {name}: {why}; giving up until the next alert");
                    tokio::select! {
                        _ = stop.changed() => return,
                        () = self.news.notified() => (pause, failures) = (Duration::ZERO, 0),
                    }
                }
                _ => tracing::warn!("cannot alert {name}: {why}; retrying in {wait:.1} s"),
            }
        }
    }

    /// Returns how long the receiver asked to be left alone.
    fn note(&self, event: &Event, error: &DeliveryError, failure: Failure) -> Duration {
        let asked = error.retry_after.map(|wait| wait.min(LONGEST_RETRY_AFTER));
        let mut journal = self.journal.lock();
        if let Some(asked) = asked {
            journal.keep_quiet(SystemTime::now() + asked);
        }
        if failure == Failure::Refused {
            journal.postpone(event);
        }
        asked.unwrap_or_default()
    }

    async fn next(&self, pause: Duration) -> Event {
        let quiet_until = self.journal.lock().quiet_until();
        let asked = quiet_until.and_then(|time| time.duration_since(SystemTime::now()).ok());
        sleep(asked.unwrap_or_default().max(pause)).await;
        loop {
            let news = self.news.notified();
            let head = self.journal.lock().queue().front().cloned();
            match head {
                Some(event) => return event,
                None => news.await,
            }
        }
    }
}
