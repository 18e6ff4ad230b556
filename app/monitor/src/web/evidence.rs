//! Judges an uploaded evidence file, and submits it.

use std::time::Duration;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use tenderstake_client::{Chain, Client, Error};
use tenderstake_core::{Address, Height, tx};
use tokio::task::spawn_blocking;

use super::{App, Problem, upload};
use crate::report::Trial;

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

async fn judge(app: &App, body: Body) -> Result<Trial, Problem> {
    let file = upload::receive(body).await?;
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
