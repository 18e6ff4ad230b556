//! How things stand, for probes, for Prometheus and for the page.

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use tenderstake_core::Hash;

use super::{App, Problem};
use crate::report::Overview;

pub async fn health(State(app): State<App>) -> Result<&'static str, Problem> {
    app.view.borrow().active.map(|_| "ok\n").ok_or_else(Problem::no_node)
}

pub async fn metrics(State(app): State<App>) -> impl IntoResponse {
    let text = crate::metrics::render(&app.view.borrow(), &app.couriers);
    ([(header::CONTENT_TYPE, tenderstake_support::metrics::CONTENT_TYPE)], text)
}

/// The page asks several times a second, and most often nothing has changed.
pub async fn overview(State(app): State<App>, headers: HeaderMap) -> Response {
    let overview = Overview::new(&app.view.borrow(), &app.firing.borrow());
    let body = serde_json::to_vec(&overview).unwrap_or_default();
    let tag = format!("\"{}\"", Hash::of(&body).short());
    if headers.get(header::IF_NONE_MATCH).is_some_and(|known| *known == tag) {
        return (StatusCode::NOT_MODIFIED, [(header::ETAG, tag)]).into_response();
    }
    ([(header::ETAG, tag.as_str()), (header::CONTENT_TYPE, "application/json")], body)
        .into_response()
}
