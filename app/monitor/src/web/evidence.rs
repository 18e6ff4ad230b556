//! Judges an uploaded evidence file, and submits it.

use std::time::Duration;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use futures_util::future::join_all;
use serde::Serialize;
use tenderstake_client::{Chain, Client, Error, SendError};
use tenderstake_core::{Address, Hash, Height, ValidatorIndex, tx};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep};

use super::error::ApiError;
use super::state::App;
use super::upload;
use crate::report::Verification;

const BLOCK_PATIENCE: Duration = Duration::from_secs(60);

/// How long one node is waited for, before the next is asked.
const NODE_PATIENCE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(250);

#[derive(Serialize)]
pub struct Convicted {
    name: String,
    address: Address,
    height: Height,
}

pub async fn verify(State(app): State<App>, body: Body) -> Result<Json<Verification>, ApiError> {
    Ok(Json(judge(&app, body).await?))
}

/// Answers once blocks hold every conviction that the file brings.
pub async fn submit(State(app): State<App>, body: Body) -> Result<Json<Vec<Convicted>>, ApiError> {
    let verification = judge(&app, body).await?;
    if verification.submittable.is_empty() {
        let why = format!("there is nothing to submit: {}", verification.why_none());
        return Err(ApiError::new(StatusCode::CONFLICT, why));
    }
    let (chain, nodes) = app.chain()?;
    if nodes.is_empty() {
        return Err(ApiError::no_node());
    }
    // All are sent at once, so that one block can hold them.
    let outcomes = join_all(verification.submittable.iter().map(|(offender, evidence)| {
        let tx = tx::submit_any(chain.genesis().chain_id(), evidence, None);
        prosecute(&nodes, &chain, *offender, tx)
    }));
    let outcomes = outcomes.await;
    app.catch_up(outcomes.iter().flatten().map(|one| one.height).max().unwrap_or(0)).await;
    if outcomes.iter().all(Result::is_ok) {
        return Ok(Json(outcomes.into_iter().flatten().collect()));
    }
    let each = outcomes.into_iter().map(|outcome| match outcome {
        Ok(Convicted { name, height, .. }) => format!("{name} was convicted in block {height}"),
        Err(why) => why,
    });
    Err(ApiError::new(StatusCode::BAD_GATEWAY, each.collect::<Vec<_>>().join("; ")))
}

async fn judge(app: &App, body: Body) -> Result<Verification, ApiError> {
    let file = upload::receive(body).await?;
    let turn = app.upload_slot.clone().acquire_owned().await;
    let (chain, _) = app.chain()?;
    let verification = spawn_blocking(move || {
        let _turn = turn;
        Verification::of(&chain, &file)
    });
    let verification =
        verification.await.map_err(|e| ApiError::new(StatusCode::INTERNAL_SERVER_ERROR, e))?;
    verification.map_err(|why| ApiError::new(StatusCode::BAD_REQUEST, why))
}

/// Asks the nodes in turn: each once, and then for as long as any may have taken the transaction.
async fn prosecute(
    nodes: &[Client],
    chain: &Chain,
    offender: ValidatorIndex,
    tx: Vec<u8>,
) -> Result<Convicted, String> {
    let validator = &chain.ledger.registry()[offender];
    let (name, address) = (validator.label(), validator.address());
    let (start, mut sent) = (Instant::now(), false);
    loop {
        let mut why = String::new();
        for node in nodes {
            match node.accuse(chain, offender, &tx, NODE_PATIENCE).await {
                Ok(done) => return Ok(Convicted { name, address, height: done.conviction.height }),
                Err(SendError::Unknown(Error::NotCommitted(_))) => {
                    (sent, why) = (true, "no block holds it yet".into());
                }
                Err(error) => {
                    sent |= !matches!(error, SendError::NotSent(_));
                    why = error.into_cause().to_string();
                }
            }
        }
        if !sent {
            return Err(format!("no node took the evidence against {name}: {why}"));
        }
        if start.elapsed() >= BLOCK_PATIENCE {
            return Err(format!("transaction {} may still convict {name}: {why}", Hash::of(tx)));
        }
        sleep(PAUSE).await;
    }
}
