//! Runs a node: the ABCI server, gRPC and REST, the watcher and the metrics.

use std::future::pending;

use anyhow::{Context, Result};
use tenderstake_client::Client;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};

use crate::app::Node;
use crate::transport::{Connect, Listener};
use crate::watcher::{PERIOD, Watcher};
use crate::{App, api};

/// Serves until SIGINT or SIGTERM. `front` answers the engine: it is `app` itself, or wraps it.
pub async fn serve(app: App, front: impl Connect) -> Result<()> {
    let stop = shutdown_signal()?;
    serve_until(app, front, async {
        stop.await;
        Ok(())
    })
    .await
}

/// As [`serve`], until `stop` completes, and with its outcome.
pub async fn serve_until(
    app: App,
    front: impl Connect,
    stop: impl Future<Output = Result<()>>,
) -> Result<()> {
    let node = &app.node;
    let metrics = match node.home.settings.metrics_listen {
        Some(address) => Some(
            TcpListener::bind(address)
                .await
                .with_context(|| format!("cannot serve metrics on {address}"))?,
        ),
        None => None,
    };
    let _api = api::Server::start(node)?;
    let client = crate::watcher::engine_client(&node.home)?;
    let watcher = Watcher::new(&app)?;
    let listener = Listener::bind(&node.home.abci).await?;
    std::thread::Builder::new().name("watcher".into()).spawn(|| watcher.run())?;
    let height = node.state().map_or(0, |state| state.tip.height);
    tracing::info!("at height {height}, listening for the engine on {}", node.home.abci);

    let outcome = tokio::select! {
        outcome = stop => outcome,
        () = listener.serve(front) => Ok(()),
        () = submit(node, client) => Ok(()),
        () = protect(node) => Ok(()),
        outcome = export(node, metrics) => outcome.context("cannot serve metrics"),
    };
    if let Ok(state) = node.state() {
        node.protection.poll(&state);
    }
    node.protection.flush();
    outcome.and(node.flush())
}

/// Completes at the first SIGINT or SIGTERM after this call.
pub fn shutdown_signal() -> Result<impl Future<Output = ()> + use<>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;

    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}

        }
    })
}

async fn protect(node: &Node) {
    loop {
        if let Ok(state) = node.state() {
            node.protection.poll(&state);
        }
        tokio::time::sleep(PERIOD).await;
    }
}

async fn submit(node: &Node, client: Option<Client>) {
    let Some(client) = client else {
        tracing::warn!(
            "the engine has no RPC on TCP, so evidence goes only into this node's own proposals"
        );
        return pending().await;
    };
    loop {
        node.watcher.outbox.send(&client).await;
        tokio::time::sleep(PERIOD).await;
    }
}

async fn export(node: &Node, listener: Option<TcpListener>) -> std::io::Result<()> {
    match listener {
        Some(listener) => axum::serve(listener, node.metrics.clone().router()).await,
        None => pending().await,
    }
}
