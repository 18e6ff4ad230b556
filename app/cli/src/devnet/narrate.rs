//! What a running devnet prints: its endpoints, what to try next, then a line for each slash.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use tendermint_rpc::Client as _;
use tenderstake_client::{Chain, Client};
use tenderstake_core::ledger::Conviction;
use tenderstake_core::{Amount, Genesis, Ledger};
use tenderstake_node::api;
use tokio::time::{Instant, sleep};

use super::byzantine::Byzantine;
use super::create::ACCOUNTS_FILE;
use super::fault_injector::FaultInjector;
use super::layout::Devnet;
use crate::homes::LOOPBACK;
use crate::options::DEFAULT_NODE;
use crate::output::{brief, note, print, table};

const POLL: Duration = Duration::from_millis(100);

/// After this long without a first block, the user is told where to look.
const SLOW_START: Duration = Duration::from_secs(60);

pub async fn run(devnet: &Devnet, genesis: Genesis, byzantine: &[Byzantine]) -> Result<()> {
    let clients = (0..devnet.size()).map(|index| Client::new(&devnet.ports(index).url()));
    let clients = clients.collect::<Result<Vec<_>, _>>()?;
    let mut chain = Chain::new(Ledger::new(genesis.into()), 0);
    let mut injector = FaultInjector::new(devnet, byzantine)?;
    let (mut told, mut announced, mut slow_at) = (0, false, Some(Instant::now() + SLOW_START));
    loop {
        sleep(POLL).await;
        for client in &clients {
            if let Ok(later) = client.refresh(&chain).await {
                chain = if later.height > chain.height { later } else { chain };
                break;
            }
        }
        if !announced {
            announced = chain.height > 0 && all_in_consensus(&clients).await;
            if !announced {
                if slow_at.take_if(|at| Instant::now() > *at).is_some() {
                    note(format!(
                        "Not every node is making blocks yet. See {}",
                        devnet.logs().display()
                    ));
                }
                continue;
            }
            // A devnet goes on when nobody reads its output any more.
            print(banner(devnet, &chain, byzantine)).ok();
        }
        for conviction in chain.ledger.convictions().iter().skip(told) {
            print(slash_line(&chain.ledger, conviction)).ok();
            told += 1;
        }
        injector.inject(&chain).await?;
    }
}

pub async fn all_in_consensus(clients: &[Client]) -> bool {
    for client in clients {
        let sync = client.rpc().status().await.map(|status| status.sync_info);
        if !sync.is_ok_and(|sync| !sync.catching_up && sync.latest_block_height.value() > 0) {
            return false;
        }
    }
    true
}

fn banner(devnet: &Devnet, chain: &Chain, byzantine: &[Byzantine]) -> String {
    let genesis = chain.genesis();
    let rows = (0..devnet.size()).map(|index| {
        let role = byzantine
            .iter()
            .find(|role| role.index == index)
            .map(|role| format!("will commit {}", role.kind));
        let stake = genesis.validators().get(index).map(|validator| validator.stake);
        let share = stake.map(|stake| Amount::ratio(stake, genesis.total_stake()).percent());
        let share = share.unwrap_or("joined".into());
        [devnet.name(index), share, devnet.ports(index).url(), role.unwrap_or_default()]
    });
    let url = devnet.ports(0).url();
    let node = if url == DEFAULT_NODE { String::new() } else { format!(" --node {url}") };
    let (last, program, dir) = (genesis.validators().len() - 1, program(), dir_flag(&devnet.dir));
    let api = api::Settings::read(&devnet.home(0)).ok().and_then(|settings| settings.listen);
    let api = api.map(|it| format!("gRPC, REST http://{LOOPBACK}:{}\n", it.port()));
    let api = api.unwrap_or_default();
    format!(
        "The devnet is ready: {} at height {}.\n\n{}\n\n\
         Dashboard  http://{LOOPBACK}:{}\n{api}Accounts   {}\nLogs       {}\n\n\
         Try, in another terminal:\n  \
           {program} shares{node}\n  \
           {program} devnet misbehave {last} double-vote --out evidence.json{dir}\n  \
           {program} evidence submit evidence.json{node}\n\n\
         Ctrl-C stops everything.",
        genesis.chain_id(),
        chain.height,
        table(["VALIDATOR", ">GENESIS SHARE", "RPC", ""], rows),
        devnet.monitor_port(),
        devnet.dir.join(ACCOUNTS_FILE).display(),
        devnet.logs().display(),
    )
}

/// This program, as the user called it.
pub fn program() -> String {
    quoted(&std::env::args().next().unwrap_or_default())
}

/// Empty for the default directory.
pub fn dir_flag(dir: &Path) -> String {
    let dir = dir.to_string_lossy();
    if dir == "devnet" { String::new() } else { format!(" --dir {}", quoted(&dir)) }
}

/// As one word for a shell.
pub fn quoted(word: &str) -> String {
    let plain = word.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

fn slash_line(ledger: &Ledger, conviction: &Conviction) -> String {
    let Conviction { height, kind, .. } = conviction;
    let name = ledger.registry()[conviction.offender].label();
    if conviction.spared {
        return format!(
            "Block {height}: {name} convicted of {kind}, and spared as the last validator."
        );
    }
    let (burnt, reward) = (brief(&ledger.burnt(conviction)), brief(&ledger.reward(*height)));
    format!(
        "Block {height}: {name} slashed for {kind}; {burnt} burnt, and the reward is now {reward} a block."
    )
}
