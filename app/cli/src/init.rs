//! `tenderstake init`. Run again, it keeps the keys and changes only what it is told to.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tenderstake_core::account::Account;
use tenderstake_core::genesis::{Document, EngineKey};
use tenderstake_core::{Genesis, Hash, json};
use tenderstake_node::home::ENGINE_CONFIG;
use tenderstake_node::{Modules, disk};

use crate::exit::{OrBadInput, bad_input};
use crate::genesis;
use crate::homes::{self, Config, GENESIS, Identity, LOOPBACK, Ports};
use crate::options::{HomeOption, read_input};
use crate::output::Output;

const CARD: &str = "config/validator.json";

#[derive(clap::Args)]
pub struct Args {
    /// The node's name [default: node]
    name: Option<String>,
    #[command(flatten)]
    home: HomeOption,
    /// The network's genesis file, to check and to install
    #[arg(long, value_name = "FILE")]
    genesis: Option<PathBuf>,
    /// Peers to stay connected to
    #[arg(long, value_name = "ID@HOST:PORT,...")]
    peers: Option<String>,
    /// Where to listen for peers; RPC, ABCI and metrics take the next three ports, on loopback
    /// [default: 0.0.0.0:26656]
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// Join from a snapshot, verified through these nodes' RPCs
    #[arg(long, value_name = "URL,...", value_delimiter = ',', requires_all = ["trust_height", "trust_hash"])]
    state_sync: Vec<String>,
    /// The height of a block that you trust
    #[arg(long, value_name = "H", requires = "state_sync", value_parser = clap::value_parser!(i64).range(1..))]
    trust_height: Option<i64>,
    /// That block's hash
    #[arg(long, value_name = "HEX", requires = "state_sync")]
    trust_hash: Option<Hash>,
    #[command(flatten)]
    output: Output,
}

/// What a validator hands to whoever builds the genesis. It holds no secret.
#[derive(Serialize, Deserialize)]
pub struct Card {
    pub name: String,
    pub pub_key: EngineKey,
    #[serde(default)]
    pub reporter: Option<Account>,
    #[serde(default)]
    pub node_id: String,
}

impl Card {
    pub fn read(path: &Path) -> Result<Self> {
        let card = json::from_bytes(&read_input(path)?);
        card.with_context(|| format!("{} is not a validator's card", path.display())).or_bad_input()
    }
}

pub fn run(args: &Args, modules: &Modules) -> Result<()> {
    let home = args.home.path();
    let installed = home.join(GENESIS);
    let source = args.genesis.as_ref().or(installed.exists().then_some(&installed));
    let checked = source.map(|path| genesis::read_checked(path, modules)).transpose()?;
    if args.listen.is_some_and(|address| !(1..=u16::MAX - 3).contains(&address.port())) {
        return Err(bad_input("--listen needs a port from 1 to 65532"));
    }

    let identity = Identity::ensure(&home)?;
    let known = home.join(CARD).exists().then(|| Card::read(&home.join(CARD))).transpose()?;
    let name = args.name.clone().or(known.map(|card| card.name)).unwrap_or("node".into());
    if let Some((document, genesis, _)) = &checked {
        check_reporter(genesis, &identity).or_bad_input()?;
        install(&installed, document, &home)?;
    }
    configure(args, &home, &name)?;
    let (pub_key, reporter) = (EngineKey::Ed25519(identity.key), Some(identity.reporter));
    let card = Card { name, pub_key, reporter, node_id: identity.node_id.clone() };
    disk::write(&home.join(CARD), format!("{:#}\n", json!(card)))?;

    let next = match checked.map(|(_, genesis, _)| genesis.find(&identity.key.address())) {
        None => format!(
            "Hand {} to whoever builds the genesis, then run\ninit again with --genesis FILE.",
            home.join(CARD).display()
        ),
        Some(found) => format!(
            "This is a {}. Run it with: tenderstake start --home {} --with-engine",
            if found.is_some() { "validator" } else { "full node" },
            home.display()
        ),
    };
    args.output.show(&card, || {
        let (address, Identity { node_id, reporter, .. }) = (identity.key.address(), &identity);
        format!("Home      {}\nAddress   {address}\nNode id   {node_id}\nReporter  {reporter}\n\n{next}", home.display())
    })
}

/// Whoever holds a validator's reporter key can get it slashed, by accusing falsely.
fn check_reporter(genesis: &Genesis, identity: &Identity) -> Result<()> {
    let named = genesis
        .find(&identity.key.address())
        .and_then(|index| genesis.validators()[index].reporter);
    ensure!(
        named.is_none_or(|named| named == identity.reporter),
        "the genesis gives this validator a reporter that is not its own, {}; whoever holds that key could get it slashed",
        identity.reporter
    );
    Ok(())
}

/// Writes the genesis in the one spelling that the engine reads.
fn install(path: &Path, document: &Document, home: &Path) -> Result<()> {
    let text = document.to_json();
    if !path.exists() || !home.join("data/tenderstake").exists() {
        return disk::write(path, text);
    }
    // An engine that has run knows its genesis by the file's hash.
    if Document::parse(&disk::read(path)?)?.to_json() != text {
        return Err(bad_input(format!(
            "{} has run with another genesis; use a new home",
            home.display()
        )));
    }
    Ok(())
}

fn configure(args: &Args, home: &Path, name: &str) -> Result<()> {
    let default = SocketAddr::from(([0, 0, 0, 0], 26656));
    if let Some(address) = args.listen.or((!home.join(ENGINE_CONFIG).exists()).then_some(default)) {
        homes::listen(home, Ports { p2p: address.port() }, address.ip(), LOOPBACK)?;
    }
    let mut config = Config::engine(home)?;
    // The engine takes only ASCII for its own name.
    config.set("moniker", name.replace(|c: char| !c.is_ascii_graphic(), "_"));
    if let Some(peers) = &args.peers {
        config.set("p2p.persistent_peers", peers);
    }
    if let Some((height, hash)) = args.trust_height.zip(args.trust_hash) {
        // The engine wants two servers, and takes the same one twice.
        let servers: Vec<_> =
            args.state_sync.iter().cycle().take(args.state_sync.len().max(2)).cloned().collect();
        config.set("statesync.enable", true).set("statesync.rpc_servers", servers.join(","));
        config.set("statesync.trust_height", height).set("statesync.trust_hash", hash.to_string());
    }
    config.save()
}
