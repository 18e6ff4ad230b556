//! A typed client of a Tenderstake node's RPC, shared by the command line, the monitor and the
//! watcher. It fetches the genesis and the convictions, and leaves every calculation to `core`.

mod address;
mod assessment;
mod call;
mod chain;
mod courier;
mod error;
mod query;
mod receipt;
mod submit;

use std::time::Duration;

pub use assessment::{Assessment, Offender, Outcome};
pub use chain::{Case, Chain};
pub use error::{Error, SendError};
pub use query::Answer;
use reqwest::redirect::Policy;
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
    address: reqwest::Url,
    checks_certificate: bool,
    /// For messages: without a password, and without the path, where providers put API keys.
    url: String,
}

impl std::fmt::Debug for Client {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.url)
    }
}

impl Client {
    /// Takes `http://`, `https://`, `tcp://`, a bare `host:port`, or a bare port, which is on
    /// loopback. It does not connect yet.
    pub fn new(node: &str) -> Result<Self, Error> {
        Self::build(node, true, usize::MAX)
    }

    /// For the `host:port` on which this machine's own engine listens with TLS, and for no other.
    /// Its certificate is often self-signed and made out to a public name, so any is taken. The
    /// client therefore uses no proxy and follows no redirect.
    pub fn own_engine_over_tls(address: &str) -> Result<Self, Error> {
        Self::build(&format!("https://{address}"), false, usize::MAX)
    }

    /// A client that keeps no connection open, for a caller that makes a runtime for each request.
    pub fn unpooled(&self) -> Result<Self, Error> {
        Self::build(self.address.as_str(), self.checks_certificate, 0)
    }

    fn build(node: &str, checks_certificate: bool, idle_connections: usize) -> Result<Self, Error> {
        let invalid = |cause: String| Error::Url { url: abridged(node), cause };
        let url = address::parse(node.trim()).map_err(invalid)?;
        let mut http = reqwest::Client::builder()
            .timeout(REQUEST_TIMEOUT)
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_max_idle_per_host(idle_connections);
        if matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            http = http.no_proxy();
        }
        if !checks_certificate {
            http = http.danger_accept_invalid_certs(true).no_proxy().redirect(Policy::none());
        }
        // Reading the system's certificates takes longer than most commands do.
        let http = http.tls_built_in_root_certs(checks_certificate && url.scheme() == "https");
        let http = http.build().map_err(|error| invalid(error.to_string()))?;
        let mut shown = url.origin().ascii_serialization();
        if url.path() != "/" {
            shown += &format!("/…{}", &Hash::of(url.path()).short()[..4]);
        }
        Ok(Self {
            rpc: HttpClient::new_from_parts(http, url.clone(), CompatMode::V0_38),
            address: url,
            checks_certificate,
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
