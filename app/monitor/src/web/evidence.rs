//! Judges an uploaded evidence file, and submits it.

use std::time::Duration;

use axum::Json;
use axum::body::{Body, Bytes, HttpBody, to_bytes};
use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use tenderstake_client::{Chain, Client, Error};
use tenderstake_core::{Address, Height, tx};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::{App, Problem};
use crate::report::Trial;

/// The largest evidence that a chain takes is about 800 KiB as JSON.
const MAX_UPLOAD_BYTES: usize = 1 << 20;
/// A parsed value takes some 300 bytes, so a megabyte of brackets would swell to 150 MB.
const MAX_JSON_VALUES: usize = 50_000;
const UPLOAD_PATIENCE: Duration = Duration::from_secs(30);
const BLOCK_PATIENCE: Duration = Duration::from_secs(60);

#[derive(Serialize)]
pub struct Convicted {
    name: String,
    address: Address,
    height: Height,
}

pub async fn verify(State(app): State<App>, body: Body) -> Result<Json<Trial>, Problem> {
    Ok(Json(judge(&app, body).await?))
}

/// Answers once blocks hold every conviction that the file brings.
pub async fn submit(State(app): State<App>, body: Body) -> Result<Json<Vec<Convicted>>, Problem> {
    let trial = judge(&app, body).await?;
    if trial.charges.is_empty() {
        let why = format!("there is nothing to submit: {}", trial.dismissal());
        return Err(Problem::new(StatusCode::CONFLICT, why));
    }
    let (chain, nodes) = app.chain()?;
    let mut problem = Problem::no_node();
    for node in &nodes {
        match prosecute(node, &chain, &trial).await {
            Ok(convicted) => {
                app.catch_up(convicted.iter().map(|one| one.height).max().unwrap_or(0)).await;
                return Ok(Json(convicted));
            }
            Err(error @ Error::Unreachable { .. }) => {
                problem = Problem::new(StatusCode::BAD_GATEWAY, error);
            }
            Err(error) => return Err(Problem::new(StatusCode::BAD_GATEWAY, error)),
        }
    }
    Err(problem)
}

async fn receive(body: Body) -> Result<Bytes, Problem> {
    let over = |limit: &str| {
        let why = format!("the file has over {limit}; `tenderstake evidence submit` takes more");
        Problem::new(StatusCode::PAYLOAD_TOO_LARGE, why)
    };
    if body.size_hint().lower() > MAX_UPLOAD_BYTES as u64 {
        return Err(over("1 MiB"));
    }
    let file = timeout(UPLOAD_PATIENCE, to_bytes(body, MAX_UPLOAD_BYTES)).await;
    let file = file.map_err(|_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the upload stalled"))?;
    let file = file.map_err(|_| over("1 MiB"))?;
    if file.iter().filter(|byte| b"[{,".contains(byte)).count() > MAX_JSON_VALUES {
        return Err(over(&format!("{MAX_JSON_VALUES} JSON values")));
    }
    Ok(file)
}

async fn judge(app: &App, body: Body) -> Result<Trial, Problem> {
    let file = receive(body).await?;
    let turn = app.bench.clone().acquire_owned().await;
    let (chain, _) = app.chain()?;
    let trial = spawn_blocking(move || {
        let _turn = turn;
        Trial::hold(&chain, &file)
    });
    let trial = trial.await.map_err(|e| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, e))?;
    trial.map_err(|why| Problem::new(StatusCode::BAD_REQUEST, why))
}

async fn prosecute(node: &Client, chain: &Chain, trial: &Trial) -> Result<Vec<Convicted>, Error> {
    let genesis = chain.genesis();
    let mut txs = Vec::new();
    // All are sent before any is awaited, so that one block can hold them.
    for (offender, evidence) in &trial.charges {
        let tx = tx::submit_evidence(genesis.chain_id(), evidence, None);
        node.report(&tx).await?;
        txs.push((*offender, tx));
    }
    let mut convicted = Vec::new();
    for (offender, tx) in txs {
        let height = node.convict(chain, offender, &tx, BLOCK_PATIENCE).await?.conviction.height;
        let offender = &genesis.validators()[offender];
        convicted.push(Convicted { name: offender.label(), address: offender.address(), height });
    }
    Ok(convicted)
}
