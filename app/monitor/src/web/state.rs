//! What every handler can reach.

use std::sync::Arc;
use std::time::Duration;

use tenderstake_client::{Chain, Client};
use tenderstake_core::Height;
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;

use super::error::ApiError;
use crate::alerts::{Alert, WebhookSender};
use crate::follow::Shared;

#[derive(Clone)]
pub struct App {
    pub(super) view: Shared,
    pub(super) firing: watch::Receiver<Vec<Alert>>,
    pub(super) senders: Vec<Arc<WebhookSender>>,
    /// Uploads are judged one at a time, which bounds the memory that they take.
    pub(super) upload_slot: Arc<Semaphore>,
}

impl App {
    pub fn new(
        view: Shared,
        firing: watch::Receiver<Vec<Alert>>,
        senders: Vec<Arc<WebhookSender>>,
    ) -> Self {
        Self { view, firing, senders, upload_slot: Arc::new(Semaphore::new(1)) }
    }

    /// Waits a little for the view to reach `height`, so that a link to a new slash is not dead.
    pub(super) async fn catch_up(&self, height: Height) {
        let mut view = self.view.subscribe();
        let reached =
            view.wait_for(|v| v.followed.as_ref().is_some_and(|f| f.chain.height >= height));
        timeout(Duration::from_secs(3), reached).await.ok();
    }

    /// The chain as last seen, and the nodes that can say more.
    pub(super) fn chain(&self) -> Result<(Chain, Vec<Client>), ApiError> {
        let view = self.view.borrow();
        let followed = view.followed.as_ref().ok_or_else(ApiError::no_node)?;
        Ok((followed.chain.clone(), view.reachable()))
    }
}
