//! Makes a node's home, for `init` and for the devnet.

mod identity;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
pub use identity::{Identity, consensus_secret};
use tenderstake_node::disk;
use tenderstake_node::home::{ENGINE_CONFIG, SETTINGS};
use toml_edit::{DocumentMut, Value};

pub const GENESIS: &str = "config/genesis.json";
pub const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

/// A node's four ports, which follow one another.
#[derive(Clone, Copy)]
pub struct Ports {
    pub p2p: u16,
}

impl Ports {
    pub fn rpc(self) -> u16 {
        self.p2p + 1
    }

    pub fn abci(self) -> u16 {
        self.p2p + 2
    }

    pub fn metrics(self) -> u16 {
        self.p2p + 3
    }

    pub fn all(self) -> std::ops::RangeInclusive<u16> {
        self.p2p..=self.metrics()
    }

    pub fn url(self) -> String {
        format!("http://{LOOPBACK}:{}", self.rpc())
    }
}

/// A TOML file whose comments and other settings survive an edit.
pub struct Config {
    path: PathBuf,
    document: DocumentMut,
}

impl Config {
    /// The home's `config.toml`, or a new one.
    pub fn engine(home: &Path) -> Result<Self> {
        Self::open(home.join(ENGINE_CONFIG), include_str!("config.toml"))
    }

    /// The home's `tenderstake.toml`, or a new one.
    pub fn app(home: &Path) -> Result<Self> {
        Self::open(home.join(SETTINGS), include_str!("tenderstake.toml"))
    }

    fn open(path: PathBuf, template: &str) -> Result<Self> {
        let text = if path.exists() { disk::read_text(&path)? } else { template.into() };
        Ok(Self { document: text.parse().with_context(|| path.display().to_string())?, path })
    }

    /// Sets `key` or `table.key`.
    pub fn set(&mut self, key: &str, value: impl Into<Value>) -> &mut Self {
        let item = key.split('.').fold(self.document.as_item_mut(), |item, part| &mut item[part]);
        *item = toml_edit::value(value);
        self
    }

    pub fn save(&self) -> Result<()> {
        disk::write(&self.path, self.document.to_string())
    }
}

/// Gives a home its addresses. `peers` is where p2p listens, and `clients` where RPC and metrics do.
pub fn listen(home: &Path, ports: Ports, peers: IpAddr, clients: IpAddr) -> Result<()> {
    let tcp = |host, port| format!("tcp://{}", SocketAddr::new(host, port));
    Config::engine(home)?
        .set("p2p.laddr", tcp(peers, ports.p2p))
        .set("rpc.laddr", tcp(clients, ports.rpc()))
        .set("proxy_app", tcp(LOOPBACK, ports.abci()))
        // Peers on one machine share its address.
        .set("p2p.allow_duplicate_ip", peers.is_loopback())
        .set("p2p.addr_book_strict", !peers.is_loopback())
        .save()?;
    Config::app(home)?
        .set("metrics_listen", SocketAddr::new(clients, ports.metrics()).to_string())
        .save()
}
