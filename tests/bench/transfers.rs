//! Committed transactions a second, from many accounts, as fast as four nodes take them.

use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use serde_json::json;
use tenderstake_core::Height;
use tenderstake_core::account::AccountKey;
use tenderstake_harness::{Engine, Network, Process, Rpc, Site, block_on, edit_json, until};

use crate::{Target, hollow, in_turns, row};

const ACCOUNTS: usize = 12_000;
const SENDERS: usize = 32;

/// Returns transactions a second, checking afterwards that each one succeeded.
fn throughput(name: &str, network: &Network, txs: &[Vec<u8>], profiles: Option<&Path>) -> f64 {
    let rpc = network.rpc(0);
    let first = rpc.advance(5);
    let cpu = || {
        [&network.engines, &network.apps]
            .map(|all| all.values().map(Process::cpu_seconds).sum::<f64>())
    };
    let perf = profiles.map(|dir| record(network, dir.join(name).with_extension("perf")));
    let (before, start) = (cpu(), Instant::now());
    thread::scope(|scope| {
        for (sender, share) in txs.chunks(txs.len() / SENDERS).enumerate() {
            let rpc = network.rpc(sender % 4);
            scope.spawn(move || share.iter().for_each(|tx| send(&rpc, tx)));
        }
    });
    let end = drain(&rpc, first, txs.len());
    let (seconds, after) = (start.elapsed().as_secs_f64(), cpu());
    if let Some(mut perf) = perf {
        perf.signal(Signal::SIGINT);
        perf.wait_for("Captured and wrote");
    }

    let [engines, apps] = [0, 1].map(|side| (after[side] - before[side]) * 1e3 / txs.len() as f64);
    eprintln!(
        "{name}: {engines:.2} ms of CPU for each in the engines, and {apps:.2} ms in the apps"
    );
    let successes = |height| {
        rpc.at("block_results", height)["txs_results"]
            .as_array()
            .map_or(0, |all| all.iter().filter(|r| r["code"] == 0).count())
    };
    assert!((first..end).map(successes).sum::<usize>() >= txs.len());
    txs.len() as f64 / seconds
}

fn record(network: &Network, file: PathBuf) -> Process {
    let mut perf = Process::command("perf");
    perf.args(["record", "--all-cpus", "-g", "--freq", "499", "--output"]).arg(file);
    Process::start(&mut perf, &network.path("perf.log"))
}

fn send(rpc: &Rpc, tx: &[u8]) {
    while let Err(error) = block_on(rpc.client.broadcast(tx)) {
        assert!(error.to_string().contains("mempool"), "{error}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Waits until the blocks from `next` on hold `count` transactions, and returns the height after.
fn drain(rpc: &Rpc, mut next: Height, count: usize) -> Height {
    let mut committed = 0;
    until("every transaction to be committed", || {
        while next <= rpc.height() {
            let last = rpc.height().min(next + 19);
            let range = json!({"minHeight": next.to_string(), "maxHeight": last.to_string()});
            for block in rpc.call("blockchain", range)["block_metas"].as_array().unwrap() {
                committed += block["num_txs"].as_str().unwrap().parse::<usize>().unwrap();
                next += 1;
            }
        }
        committed >= count
    });
    next
}

/// With room for the whole load: a mempool that fills up drops transactions it has acknowledged.
fn network() -> Network {
    let network = Network::new(Engine::Pinned, "--block-time 0ms");
    for key in ["mempool.size", "mempool.cache_size"] {
        network.configure_all(key, ACCOUNTS as i64);
    }
    network.configure_all("mempool.recheck_timeout", "60s");
    network
}

pub fn measure(turns: usize, profiles: Option<&Path>) {
    let keys: Vec<_> = (0..ACCOUNTS).map(|i| AccountKey::well_known(&i.to_string())).collect();
    let transfers: Vec<_> = (0..ACCOUNTS)
        .map(|i| Site::transfer(&keys[i], keys[(i + 7919) % ACCOUNTS].account(), 1, 0))
        .collect();
    let size = transfers[0].len();
    let pairs: Vec<_> =
        (0..ACCOUNTS).map(|i| format!("{:x<size$}", format!("{i}=")).into_bytes()).collect();
    let funded: Vec<_> =
        keys.iter().map(|key| json!({"address": key.account(), "coins": "1000token"})).collect();

    let mut bank = || {
        let mut network = network();
        for node in 0..4 {
            edit_json(&network.open_home(node).genesis, |genesis| {
                genesis["app_state"]["modules"]["bank"]["accounts"] = json!(funded)
            });
        }
        network.start_all();
        throughput("transfers", &network, &transfers, profiles)
    };
    let mut kvstore = || {
        let mut network = network();
        network.start_built_in("kvstore");
        throughput("kvstore", &network, &pairs, profiles)
    };
    let mut hollow = || {
        let mut network = network();
        let _apps = hollow::start(&mut network);
        throughput("hollow", &network, &transfers, profiles)
    };
    let [ours, theirs, ceiling] = in_turns(turns, [&mut bank, &mut kvstore, &mut hollow]);
    let baseline = ("`kvstore` app", theirs);
    row("Committed transfers, 12,000 accounts", "/s", ours, baseline, Target::AtLeast(0.5));
    row("The same, by a hollow app", "/s", ceiling, baseline, Target::None);
}
