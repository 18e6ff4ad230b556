//! A typed client of a Tenderstake node's RPC, shared by the command line, the monitor and the
//! watcher. It fetches the genesis and the convictions, and leaves every calculation to `core`.

mod assessment;
mod chain;
mod courier;
mod error;
mod query;
mod submit;

use std::time::Duration;

pub use assessment::{Assessment, Offender, Outcome};
pub use chain::{Case, Chain};
pub use error::Error;
pub use query::Answer;
pub use submit::{Committed, Submission};
use tendermint_rpc::HttpClient;
use tendermint_rpc::client::CompatMode;
use tenderstake_core::Hash;
use tenderstake_core::text::abridged;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(15);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Client {
    rpc: HttpClient,
    address: String,
    /// For messages: without a password, and without the path, where providers put API keys.
    url: String,
}

impl std::fmt::Debug for Client {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.url)
    }
}

impl Client {
    /// Takes `http://`, `https://`, `tcp://` or a bare `host:port`. It does not connect yet.
    pub fn new(node: &str) -> Result<Self, Error> {
        Self::build(node, usize::MAX)
    }

    /// A client that keeps no connection open, for a caller that makes a runtime for each request.
    pub fn unpooled(&self) -> Result<Self, Error> {
        Self::build(&self.address, 0)
    }

    fn build(node: &str, idle_connections: usize) -> Result<Self, Error> {
        let invalid = |cause: String| Error::Url { url: abridged(node), cause };
        let node = node.trim();
        let spelled = match node.split_once("://") {
            Some(("tcp", rest)) => format!("http://{rest}"),
            Some(_) => node.to_owned(),
            None => format!("http://{node}"),
        };
        let url = reqwest::Url::parse(&spelled).map_err(|error| invalid(error.to_string()))?;
        if !["http", "https"].contains(&url.scheme()) {
            return Err(invalid("the scheme must be http, https or tcp".into()));
        }
        let mut http = reqwest::Client::builder()
            .timeout(REQUEST_TIMEOUT)
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_max_idle_per_host(idle_connections);
        if matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            http = http.no_proxy();
        }
        // Reading the system's certificates takes longer than most commands do.
        let http = http.tls_built_in_root_certs(url.scheme() == "https").build();
        let http = http.map_err(|error| invalid(error.to_string()))?;
        let mut shown = url.origin().ascii_serialization();
        if url.path() != "/" {
            shown += &format!("/…{}", &Hash::of(url.path()).short()[..4]);
        }
        Ok(Self {
            rpc: HttpClient::new_from_parts(http, url, CompatMode::V0_38),
            address: spelled,
            url: shown,
        })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// The engine's own endpoints. Pass their errors through [`Self::explain`].
    pub fn rpc(&self) -> &HttpClient {
        &self.rpc
    }
}
