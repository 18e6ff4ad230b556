//! Committed transactions a second, from many accounts, as fast as four nodes take them.

use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;
use tenderstake_core::account::AccountKey;
use tenderstake_harness::{Engine, Network, Process, Rpc, Site, block_on, edit_json, until};

use crate::{Target, in_turns, row};

const ACCOUNTS: usize = 12_000;
const SENDERS: usize = 32;

/// Returns transactions a second, checking afterwards that each one succeeded.
fn throughput(network: &Network, txs: &[Vec<u8>]) -> f64 {
    let rpc = network.rpc(0);
    let first = rpc.advance(5);
    let cpu = || {
        [&network.engines, &network.apps]
            .map(|all| all.values().map(Process::cpu_seconds).sum::<f64>())
    };
    let before = cpu();
    let (mut next, mut committed, start) = (first, 0, Instant::now());
    thread::scope(|scope| {
        for (sender, share) in txs.chunks(txs.len() / SENDERS).enumerate() {
            let rpc = network.rpc(sender % 4);
            scope.spawn(move || share.iter().for_each(|tx| send(&rpc, tx)));
        }
    });
    until("every transaction to be committed", || {
        while next <= rpc.height() {
            let range = json!({"minHeight": next.to_string(), "maxHeight": rpc.height().min(next + 19).to_string()});
            for block in rpc.call("blockchain", range)["block_metas"].as_array().unwrap() {
                committed += block["num_txs"].as_str().unwrap().parse::<usize>().unwrap();
                next += 1;
            }
        }
        committed >= txs.len()
    });
    let (seconds, after) = (start.elapsed().as_secs_f64(), cpu());
    let [engines, apps] = [0, 1].map(|side| (after[side] - before[side]) * 1e3 / txs.len() as f64);
    eprintln!(
        "CPU for each transaction: {engines:.2} ms in the four engines, {apps:.2} ms in their apps"
    );
    let successes = |height| {
        rpc.at("block_results", height)["txs_results"]
            .as_array()
            .map_or(0, |all| all.iter().filter(|r| r["code"] == 0).count())
    };
    assert!((first..next).map(successes).sum::<usize>() >= txs.len());
    txs.len() as f64 / seconds
}

fn send(rpc: &Rpc, tx: &[u8]) {
    while let Err(error) = block_on(rpc.client.broadcast(tx)) {
        assert!(error.to_string().contains("mempool"), "{error}");
        thread::sleep(Duration::from_millis(20));
    }
}

pub fn measure(turns: usize) {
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
        let mut network = Network::new(Engine::Pinned, "--block-time 0ms");
        for node in 0..4 {
            edit_json(&network.open_home(node).genesis, |genesis| {
                genesis["app_state"]["modules"]["bank"]["accounts"] = json!(funded)
            });
        }
        network.start_all();
        throughput(&network, &transfers)
    };
    let mut kvstore = || {
        let mut network = Network::new(Engine::Pinned, "--block-time 0ms");
        network.start_built_in("kvstore");
        throughput(&network, &pairs)
    };
    let [ours, theirs] = in_turns(turns, [&mut bank, &mut kvstore]);
    row(
        "Committed transfers, 12,000 accounts",
        "/s",
        ours,
        ("`kvstore` app", theirs),
        Target::AtLeast(0.5),
    );
}
