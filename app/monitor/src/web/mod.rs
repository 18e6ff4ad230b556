use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;

use crate::follow::Shared;
use crate::metrics;

pub fn router(view: Shared) -> Router {
    Router::new()
        .route("/", get(scrape))
        .route("/metrics", get(scrape))
        .route("/healthz", get(health))
        .with_state(view)
}

async fn scrape(State(view): State<Shared>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], metrics::render(&view.borrow()))
}

async fn health(State(view): State<Shared>) -> impl IntoResponse {
    match view.borrow().active {
        Some(_) => (StatusCode::OK, "ok\n"),
        None => (StatusCode::SERVICE_UNAVAILABLE, "no node is reachable\n"),
    }
}
