//! Four validators making empty blocks as fast as the engine goes.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, Instant};

use tenderstake_harness::{Engine, Network, Process, binary};

use crate::{Target, in_turns, row};

/// Bytes on disk.
fn usage(path: &Path) -> f64 {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| usage(&entry.path())).sum(),
        Err(_) => fs::metadata(path).map_or(0.0, |file| (file.blocks() * 512) as f64),
    }
}

/// The blocks made in `window`, and the seconds that they took.
fn pace(network: &Network, window: Duration) -> (f64, f64) {
    let rpc = network.rpc(0);
    let (from, start) = (rpc.height(), Instant::now());
    std::thread::sleep(window);
    ((rpc.height() - from) as f64, start.elapsed().as_secs_f64())
}

pub fn measure(turns: usize, window: Duration) {
    let mut growth = [0.0; 2];
    let mut tenderstake = || {
        let network = Network::running(Engine::Pinned, "--block-time 0ms");
        let mut command = Process::command(binary("tenderstake"));
        command.args([
            "monitor",
            "--state-dir",
            "monitor",
            "--listen",
            &format!("127.0.0.1:{}", network.ports.of(0, 9)),
        ]);
        let mut monitor = Process::start(
            network.prepare(command.args(["--node", &network.rpc(0).url])),
            &network.path("monitor.log"),
        );
        network.rpc(0).advance(50);

        let stores = || {
            ["data/tenderstake", "data/blockstore.db"]
                .map(|store| usage(&network.home(0).join(store)))
        };
        let (before, (blocks, seconds), after) = (stores(), pace(&network, window), stores());
        assert!(monitor.is_running());
        growth = [0, 1].map(|store| (after[store] - before[store]) / blocks);
        blocks / seconds
    };
    let mut noop = || {
        let mut network = Network::new(Engine::Pinned, "--block-time 0ms");
        network.start_built_in("noop");
        network.rpc(0).advance(50);
        let (blocks, seconds) = pace(&network, window);
        blocks / seconds
    };
    let [ours, theirs] = in_turns(turns, [&mut tenderstake, &mut noop]);
    row(
        "Blocks, 4 validators, with proofs, watcher, store and monitor",
        "/s",
        ours,
        ("`noop` app", theirs),
        Target::AtLeast(0.85),
    );
    row(
        "Store growth for an empty block",
        "B",
        growth[0],
        ("engine's block store", growth[1]),
        Target::AtMost(0.25),
    );
}
