//! Calls a URL for as long as the monitor could raise an alarm, so that its silence raises one.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::endpoint::Endpoint;
use super::sender::WebhookSender;
use crate::Error;
use crate::args::{Secret, Webhooks};
use crate::follow::Shared;

const PAUSE: Duration = Duration::from_millis(250);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(5);

pub struct Heartbeat {
    pub(super) endpoint: Endpoint,
    period: Duration,
}

impl Heartbeat {
    pub fn new(flags: &Webhooks) -> Result<Option<Self>, Error> {
        let Some(url) = flags.heartbeat.as_ref().and_then(Secret::expose) else { return Ok(None) };
        if flags.heartbeat_every < Duration::from_secs(1) {
            return Err(Error::Usage("--heartbeat-every must be 1s or more".into()));
        }
        let endpoint = Endpoint::new("heartbeat", url, "")?;
        Ok(Some(Self { endpoint, period: flags.heartbeat_every }))
    }

    pub async fn run(self, view: Shared, senders: Vec<Arc<WebhookSender>>) {
        loop {
            let able = !view.borrow().is_blind() && senders.iter().all(|it| it.failure().is_none());
            let pause = if able { self.beat().await } else { PAUSE };
            sleep(pause).await;
        }
    }

    /// Returns the pause before the next.
    async fn beat(&self) -> Duration {
        let Err(error) = self.endpoint.get().await else { return self.period };
        tracing::warn!("cannot send the heartbeat: {}", error.why);
        match error.status {
            Some(status) if status.is_client_error() => self.period,
            _ => self.period.min(PAUSE_AFTER_FAILURE),
        }
    }
}
