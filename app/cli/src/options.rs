//! Options that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use tenderstake_client::{Client, Error};
use tenderstake_node::disk;

use crate::exit::OrBadInput;

pub const DEFAULT_NODE: &str = "http://127.0.0.1:26657";
pub const TRUST_PERIOD: &str = "14days";

#[derive(clap::Args)]
pub struct NodeOption {
    /// A node's RPC: a URL, HOST:PORT, or a port on this machine
    #[arg(long, global = true, value_name = "URL", env = "TENDERSTAKE_NODE", default_value = DEFAULT_NODE)]
    #[arg(hide_env_values = true)]
    node: String,
}

impl NodeOption {
    pub fn client(&self) -> Result<Client> {
        Client::new(&self.node).or_bad_input()
    }
}

/// Adds the next step to an error that a wrong `--node` would cause.
pub fn node_advice(error: Error) -> anyhow::Error {
    match error {
        Error::Unreachable { .. } | Error::Strange { .. } => anyhow::anyhow!(
            "{error}\nIs the node running, and is that its RPC (rpc.laddr in its config.toml)? Name \
             another with --node."
        ),
        error => error.into(),
    }
}

#[derive(clap::Args)]
pub struct HomeOption {
    /// The node's home, which the engine shares [default: ~/.tenderstake]
    #[arg(long, value_name = "DIR", env = "TENDERSTAKE_HOME")]
    home: Option<PathBuf>,
}

impl HomeOption {
    pub fn path(&self) -> PathBuf {
        self.home.clone().unwrap_or_else(default_home)
    }
}

pub fn default_home() -> PathBuf {
    std::env::home_dir().unwrap_or_default().join(".tenderstake")
}

#[derive(clap::Args)]
pub struct Patience {
    /// How long to wait for the block
    #[arg(long, value_name = "DURATION", default_value = "90s", value_parser = duration)]
    pub timeout: Duration,
}

pub fn duration(text: &str) -> Result<Duration, String> {
    humantime::parse_duration(text).map_err(|error| format!("{error}; write it like 500ms or 2s"))
}

/// Reads a file, or standard input for `-`.
pub fn read_input(path: &Path) -> Result<Vec<u8>> {
    if path == Path::new("-") {
        return disk::read_limited(std::io::stdin().lock()).or_bad_input();
    }
    disk::read(path).or_bad_input()
}
