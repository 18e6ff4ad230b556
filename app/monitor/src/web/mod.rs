//! The HTTP server: the dashboard, the JSON behind it, metrics and health.

mod assets;
mod evidence;
mod guard;
mod problem;
mod slashes;
mod status;
mod upload;

use std::sync::Arc;
use std::time::Duration;

use axum::routing::{get, post};
use axum::{Router, middleware};
pub use guard::Guard;
use problem::Problem;
use tenderstake_client::{Chain, Client};
use tenderstake_core::Height;
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;

use crate::alerts::{Alert, Courier};
use crate::follow::Shared;

#[derive(Clone)]
pub struct App {
    view: Shared,
    firing: watch::Receiver<Vec<Alert>>,
    couriers: Vec<Arc<Courier>>,
    /// Uploads are judged one at a time, which bounds the memory that they take.
    bench: Arc<Semaphore>,
}

impl App {
    pub fn new(
        view: Shared,
        firing: watch::Receiver<Vec<Alert>>,
        couriers: Vec<Arc<Courier>>,
    ) -> Self {
        Self { view, firing, couriers, bench: Arc::new(Semaphore::new(1)) }
    }

    pub fn router(self, guard: Guard) -> Router {
        assets::routes()
            .route("/healthz", get(status::health))
            .route("/metrics", get(status::metrics))
            .route("/api/overview", get(status::overview))
            .route("/api/slashes/{address}", get(slashes::report))
            .route("/api/slashes/{address}/evidence", get(slashes::download))
            .route("/api/evidence/verify", post(evidence::verify))
            .route("/api/evidence/submit", post(evidence::submit))
            .layer(middleware::from_fn_with_state(Arc::new(guard), guard::screen))
            .with_state(self)
    }

    /// Waits a little for the view to reach `height`, so that a link to a new slash is not dead.
    async fn catch_up(&self, height: Height) {
        let mut view = self.view.subscribe();
        let reached =
            view.wait_for(|v| v.followed.as_ref().is_some_and(|f| f.chain.height >= height));
        timeout(Duration::from_secs(3), reached).await.ok();
    }

    /// The chain as last seen, and the nodes that can say more.
    fn chain(&self) -> Result<(Chain, Vec<Client>), Problem> {
        let view = self.view.borrow();
        let followed = view.followed.as_ref().ok_or_else(Problem::no_node)?;
        Ok((followed.chain.clone(), view.reachable()))
    }
}
