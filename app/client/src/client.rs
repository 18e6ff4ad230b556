//! The connection to a node. Each other file adds the calls of its subject.

use std::time::Duration;

use reqwest::redirect::Policy;
use tendermint_rpc::HttpClient;
use tendermint_rpc::client::CompatMode;
use tendermint_rpc::error::ErrorDetail;
use tenderstake_core::Hash;
use tenderstake_core::text::abridged;

use crate::{Error, address};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(15);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// A client of one node. Clones share their connections.
#[derive(Clone)]
pub struct Client {
    pub(crate) rpc: HttpClient,
    pub(crate) http: reqwest::Client,
    pub(crate) address: reqwest::Url,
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
            rpc: HttpClient::new_from_parts(http.clone(), url.clone(), CompatMode::V0_38),
            http,
            address: url,
            checks_certificate,
            url: shown,
        })
    }

    /// The node's URL as it may be shown: without a password or a path.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The engine's own endpoints. Pass their errors through [`Self::explain`].
    pub fn rpc(&self) -> &HttpClient {
        &self.rpc
    }

    /// Turns an RPC error into one line that names its cause.
    pub fn explain(&self, error: tendermint_rpc::Error) -> Error {
        match error.detail() {
            ErrorDetail::Response(reply) => {
                Error::Engine(abridged(reply.source.data().unwrap_or(reply.source.message())))
            }
            ErrorDetail::Http(_) => {
                // The HTTP client names the whole URL and every layer; the last one is the cause.
                let layers = error.trace().root_cause().to_string();
                let cause = abridged(layers.rsplit(": ").next().unwrap_or_default());
                Error::Unreachable { url: self.url.clone(), cause }
            }
            other => self.unexpected(other),
        }
    }

    pub(crate) fn unexpected(&self, cause: impl ToString) -> Error {
        Error::Strange { url: self.url.clone(), cause: abridged(&cause.to_string()) }
    }
}
