//! The data behind the page of a validator, and that of a block.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use tenderstake_core::Height;

use super::error::ApiError;
use super::state::{App, find_validator};
use crate::report::{BlockReport, ValidatorReport};

pub async fn validator(
    State(app): State<App>,
    Path(address): Path<String>,
) -> Result<Json<ValidatorReport>, ApiError> {
    let (chain, nodes, validator, report) = {
        let view = app.view.borrow();
        let followed = view.followed.as_ref().ok_or_else(ApiError::no_node)?;
        let validator = find_validator(&followed.chain, &address)?;
        (
            followed.chain.clone(),
            view.reachable(),
            validator,
            ValidatorReport::new(followed, validator),
        )
    };
    let _turn = app.page_slots.acquire().await;
    Ok(Json(report.complete(&nodes, &chain, validator).await))
}

/// The height under way has a page too.
pub async fn block(
    State(app): State<App>,
    Path(height): Path<String>,
) -> Result<Json<BlockReport>, ApiError> {
    let (chain, nodes) = app.chain()?;
    let first = chain.genesis().initial_height();
    let last = first.max(chain.height + 1);
    let height = height.parse().ok().filter(|height: &Height| (first..=last).contains(height));
    let height = height.ok_or_else(|| {
        ApiError::new(StatusCode::NOT_FOUND, format!("a height is a number from {first} to {last}"))
    })?;
    let _turn = app.page_slots.acquire().await;
    Ok(Json(BlockReport::fetch(&nodes, &chain, height).await))
}
