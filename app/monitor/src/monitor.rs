//! Starts and stops the monitor's tasks.

use std::io::ErrorKind;
use std::net::SocketAddr;

use tenderstake_client::Client;
use tenderstake_core::text::abridged;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use crate::follow::{self, Shared, View};
use crate::{Args, Error, web};

/// A running monitor. Dropping it ends it at once.
pub struct Monitor {
    address: SocketAddr,
    tasks: JoinSet<()>,
}

impl Monitor {
    /// Returns once it listens, whether or not a node answers.
    pub async fn start(args: Args) -> Result<Self, Error> {
        let view = Shared::new(View::new(clients(&args.nodes)?));
        let (listener, address) = listen(&args.listen).await?;
        let mut tasks = JoinSet::new();
        follow::spawn(&view, &mut tasks);
        let router = web::router(view);
        tasks.spawn(async move {
            axum::serve(listener, router).await.ok();
        });
        tracing::info!("the dashboard is at http://{address}/");
        Ok(Self { address, tasks })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub async fn stop(mut self) {
        self.tasks.shutdown().await;
    }
}

/// A node that is named twice counts once.
fn clients(nodes: &[String]) -> Result<Vec<Client>, Error> {
    let mut clients: Vec<Client> = Vec::new();
    for node in nodes {
        let client = Client::new(node).map_err(|error| Error::Usage(format!("--node: {error}")))?;
        if clients.iter().all(|known| known.url() != client.url()) {
            clients.push(client);
        }
    }
    Ok(clients)
}

async fn listen(address: &str) -> Result<(TcpListener, SocketAddr), Error> {
    let fault = |cause: std::io::Error| match (cause.kind(), abridged(address)) {
        (ErrorKind::InvalidInput, address) => {
            Error::Usage(format!("--listen: \"{address}\" is not an address like 127.0.0.1:26665"))
        }
        (_, address) => Error::Listen { address, cause },
    };
    let listener = TcpListener::bind(address).await.map_err(fault)?;
    let bound = listener.local_addr().map_err(fault)?;
    Ok((listener, bound))
}
