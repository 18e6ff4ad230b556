//! Writes a devnet's homes, genesis and accounts.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

use anyhow::Result;
use serde_json::json;
use tenderstake_core::ValidatorIndex;
use tenderstake_core::genesis::{GenesisFile, GenesisState};
use tenderstake_node::bank::Funding;
use tenderstake_node::home::{DEVNET_SPEC, REPORTER_KEY};
use tenderstake_node::{App, Modules, disk};

use super::layout::Devnet;
use super::layout::UNFINISHED;
use super::spec::CHAIN_ID;
use crate::genesis::edit_bank;
use crate::homes::{self, Config, GENESIS, Identity, LOOPBACK, Ports};
use crate::keys;

const ACCOUNTS: [&str; 4] = ["alice", "bob", "carol", "dave"];
const FUNDS: &str = "1000000000000token";
const MAX_TWIN_DELAY_MS: u128 = 150;

/// Where a twin's engine waits for its signer. It is relative, since a socket's path must be short.
pub const SIGNER_SOCKET: &str = "signer.sock";

pub fn network(devnet: &Devnet, modules: &Modules) -> Result<()> {
    let spec = &devnet.spec;
    fs::write(devnet.dir.join(UNFINISHED), "")?;
    let identities = identities(devnet)?;
    let accounts = ACCOUNTS.into_iter().map(keys::generate).collect::<Result<Vec<_>>>()?;
    for account in &accounts {
        account.write(&devnet.keyring().join(format!("{}.json", account.name)))?;
    }
    disk::write_secret(&devnet.dir.join("accounts.json"), format!("{:#}\n", json!(accounts)))?;

    let entries = identities.iter().zip(&spec.stakes).enumerate();
    let mut state = GenesisState::new(spec.protocol, spec.reward.clone(), spec.grace);
    state.validators =
        entries.map(|(i, (identity, &stake))| identity.entry(&format!("node{i}"), stake)).collect();
    let mut document =
        GenesisFile::new(CHAIN_ID, SystemTime::now().into(), spec.initial_height, state);
    // So that `broadcast_evidence` can be tried out.
    document.take_engine_reports();
    let coins: tenderstake_node::bank::Coins = FUNDS.parse()?;
    edit_bank(&mut document, |bank| {
        bank.minimum_fee = spec.minimum_fee.clone();
        bank.accounts.extend(
            accounts.iter().map(|key| Funding { address: key.address, coins: coins.clone() }),
        );
    })?;
    App::check_genesis_file(&document, modules)?;

    for index in 0..devnet.size() {
        let home = devnet.home(index);
        disk::write(&home.join(GENESIS), document.to_json())?;
        configure(devnet, &home, devnet.ports(index), &identities, index)?;
    }
    disk::write(&devnet.dir.join(DEVNET_SPEC), format!("{:#}\n", json!(spec)))?;
    Ok(fs::remove_file(devnet.dir.join(UNFINISHED))?)
}

/// A second node for a validator, which asks a remote signer for its signatures.
pub fn twin(devnet: &Devnet, index: ValidatorIndex) -> Result<()> {
    let home = devnet.twin_home(index);
    Identity::ensure(&home)?;
    disk::write(&home.join(GENESIS), disk::read(&devnet.home(index).join(GENESIS))?)?;
    // With its validator's reporter key, the twin's watcher knows not to report itself.
    disk::write_secret(
        &home.join(REPORTER_KEY),
        disk::read(&devnet.home(index).join(REPORTER_KEY))?,
    )?;
    configure(devnet, &home, devnet.twin_ports(index), &identities(devnet)?, index)?;
    // The twin queues what it signs at once, before it can hear of its validator's message. The
    // queue leaves late, so that the validator has sent its own by then.
    let delay = (devnet.spec.block_time.as_millis() / 2).clamp(1, MAX_TWIN_DELAY_MS);
    Config::engine(&home)?
        .set("priv_validator_laddr", format!("unix://{SIGNER_SOCKET}"))
        .set("consensus.peer_gossip_sleep_duration", "5ms")
        // It prevotes nil without waiting for the proposal.
        .set("consensus.timeout_propose", "1ms")
        .set("p2p.flush_throttle_timeout", format!("{delay}ms"))
        .save()
}

fn identities(devnet: &Devnet) -> Result<Vec<Identity>> {
    (0..devnet.size()).map(|index| Identity::ensure(&devnet.home(index))).collect()
}

fn configure(
    devnet: &Devnet,
    home: &Path,
    ports: Ports,
    all: &[Identity],
    index: ValidatorIndex,
) -> Result<()> {
    let spec = &devnet.spec;
    let peers =
        all.iter().enumerate().filter(|(peer, _)| *peer != index).map(|(peer, identity)| {
            let host = spec.hosts.get(peer).cloned().unwrap_or(LOOPBACK.to_string());
            format!("{}@{host}:{}", identity.node_id, devnet.ports(peer).p2p)
        });
    let flat_out = spec.block_time.is_zero();
    homes::listen(home, ports, spec.bind, spec.bind)?;
    Config::engine(home)?
        .set("moniker", home.file_name().unwrap_or_default().to_string_lossy().as_ref())
        .set("log_level", if flat_out { "error" } else { "info" })
        .set("p2p.persistent_peers", peers.collect::<Vec<_>>().join(","))
        .set("p2p.persistent_peers_max_dial_period", "2s")
        .set("p2p.pex", false)
        .set("p2p.addr_book_strict", false)
        .set("p2p.flush_throttle_timeout", if flat_out { "1ms" } else { "5ms" })
        .set("consensus.peer_gossip_sleep_duration", if flat_out { "5ms" } else { "20ms" })
        .set("consensus.timeout_propose", "2s")
        .set("consensus.timeout_prevote", "500ms")
        .set("consensus.timeout_precommit", "500ms")
        .set("consensus.timeout_commit", format!("{}ms", spec.block_time.as_millis()))
        .set("consensus.skip_timeout_commit", flat_out)
        .save()
}
