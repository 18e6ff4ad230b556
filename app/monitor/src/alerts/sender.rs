//! Delivers one webhook's events in order, and never gives up on one.

use std::env;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use tokio::sync::{Notify, watch};
use tokio::time::sleep;

use super::alert::Event;
use super::conditions::Conditions;
use super::journal::Journal;
use super::webhook::Webhook;
use crate::{Args, Error};

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(24 * 3600);

pub struct WebhookSender {
    pub name: String,
    webhook: Webhook,
    journal: Mutex<Journal>,
    news: Notify,
}

/// One for each webhook. Without any, the state directory is left alone.
pub fn senders(args: &Args) -> Result<Vec<Arc<WebhookSender>>, Error> {
    let mut senders: Vec<Arc<WebhookSender>> = Vec::new();
    for webhook in Webhook::all(&args.webhooks)? {
        let name = webhook.name();
        if senders.iter().all(|known| known.name != name) {
            let directory = args.state_dir.clone().map_or_else(default_state_dir, Ok)?;
            let journal = Mutex::new(Journal::open(&directory, &name)?);
            senders.push(Arc::new(WebhookSender { name, webhook, journal, news: Notify::new() }));
        }
    }
    Ok(senders)
}

fn default_state_dir() -> Result<PathBuf, Error> {
    let set = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|dir| dir.is_absolute());
    let base = set.or_else(|| Some(env::home_dir()?.join(".local/state")));
    base.map(|base| base.join("tenderstake/monitor"))
        .ok_or_else(|| Error::Usage("there is no home directory; give --state-dir".into()))
}

impl WebhookSender {
    /// How many events await delivery.
    pub fn backlog(&self) -> usize {
        self.journal.lock().queue().len()
    }

    pub(super) fn consider(&self, conditions: &Conditions) {
        if self.journal.lock().update(conditions) {
            self.news.notify_one();
        }
    }

    /// Stops only between deliveries: one that is cut short would be repeated after a restart.
    pub async fn run(self: Arc<Self>, mut stop: watch::Receiver<()>) {
        let mut pause = Duration::ZERO;
        loop {
            let event = tokio::select! {
                biased;
                _ = stop.changed() => return,
                event = self.next(pause) => event,
            };
            let Err(error) = self.webhook.send(&event).await else {
                self.journal.lock().delivered(&event);
                pause = Duration::ZERO;
                continue;
            };
            pause = (pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
            let asked = error.retry_after.map(|wait| wait.min(LONGEST_RETRY_AFTER));
            let wait = asked.unwrap_or_default().max(pause).as_secs_f32();
            tracing::warn!("cannot alert {}: {}; retrying in {wait:.1} s", self.name, error.why);
            let mut journal = self.journal.lock();
            if let Some(asked) = asked {
                journal.keep_quiet(SystemTime::now() + asked);
            }
            if error.rejected {
                journal.postpone(&event);
            }
        }
    }

    async fn next(&self, pause: Duration) -> Event {
        let quiet_until = self.journal.lock().quiet_until();
        let asked = quiet_until.and_then(|time| time.duration_since(SystemTime::now()).ok());
        sleep(asked.unwrap_or_default().max(pause)).await;
        loop {
            let head = self.journal.lock().queue().front().cloned();
            match head {
                Some(event) => return event,
                None => self.news.notified().await,
            }
        }
    }
}
