//! Blocks while every node's REST is flooded, beside blocks while nobody asks.

use std::time::{Duration, Instant};

use tenderstake_harness::{Engine, Network, Process, Site, block_on};

use super::{Target, in_turns, row};

/// To each node. That is more requests at once than it takes.
const CONNECTIONS: &str = "150";
const REQUESTS: usize = 10_000_000;

const PATHS: [(&str, &str); 3] = [
    ("validators", "cosmos/staking/v1beta1/validators?"),
    ("the latest block", "cosmos/base/tendermint/v1beta1/blocks/latest?"),
    ("searches", "cosmos/tx/v1beta1/txs?query=tx.height%3E0&"),
];

pub fn measure(turns: usize, window: Duration) {
    let network = Network::running(Engine::Pinned, "--block-time 100ms");
    let alice = network.account("alice");
    for sequence in 0..100 {
        let tx = Site::transfer(&alice, alice.account(), 1, sequence);
        block_on(network.rpc(0).client.broadcast(&tx)).unwrap();
    }
    network.rpc(0).advance(5);
    let rate = || {
        let (first, start) = (network.rpc(0).height(), Instant::now());
        std::thread::sleep(window);
        (network.rpc(0).height() - first) as f64 / start.elapsed().as_secs_f64()
    };
    for (what, path) in PATHS {
        let mut statuses = String::new();
        let mut flooded = || {
            let clients: Vec<_> = (0..network.size).map(|it| flood(&network, it, path)).collect();
            let rate = rate();
            statuses.extend(clients.iter().map(Process::output));
            rate
        };
        let [flooded, calm] = in_turns(turns, [&mut flooded, &mut || rate()]);
        let per_second = |count| count as f64 / turns as f64 / window.as_secs_f64();
        let answered = statuses.lines().filter(|status| *status == "200").count();
        let what = format!(
            "blocks under {:.0} requests/s for {what}, {:.0} answered",
            per_second(statuses.lines().count()),
            per_second(answered)
        );
        row(&what, "blocks/s", flooded, ("with none", calm), Target::AtLeast(0.9));
    }
}

/// The client has the lowest priority, since a real one would not run on the node's machine.
fn flood(site: &Site, node: usize, path: &str) -> Process {
    let url = format!("http://127.0.0.1:{}/{path}n=[1-{REQUESTS}]", site.ports.of(node, 8));
    let mut curl = Process::command("nice");
    curl.args(["-n", "19", "curl", "--silent", "--no-progress-meter", "--noproxy", "*"]);
    curl.args(["--parallel", "--parallel-immediate", "--parallel-max", CONNECTIONS]);
    curl.args(["--output", "/dev/null", "--write-out", "%{stderr}%{http_code}\n", &url]);
    let log = site.path(&format!("flood{node}.log"));
    std::fs::remove_file(&log).ok();
    Process::start(&mut curl, &log)
}
