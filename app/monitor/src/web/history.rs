//! The data behind the charts.

use axum::Json;
use axum::extract::{Path, State};

use super::error::ApiError;
use super::state::{App, find_validator};
use crate::report::History;

pub async fn of_the_largest(State(app): State<App>) -> Result<Json<History>, ApiError> {
    let (chain, _) = app.chain()?;
    app.compute(move || History::of_the_largest(&chain)).await.map(Json)
}

pub async fn of_one(
    State(app): State<App>,
    Path(address): Path<String>,
) -> Result<Json<History>, ApiError> {
    let (chain, _) = app.chain()?;
    let validator = find_validator(&chain, &address)?;
    app.compute(move || History::of(&chain, &[validator])).await.map(Json)
}
