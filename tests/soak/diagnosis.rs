//! What a failed network's engines know, which their logs do not show.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::json;
use tenderstake_harness::Network;

/// Saves each engine's answers in `logs/`, and ends it with a dump of its goroutines in its log.
pub fn save(network: &mut Network) {
    network.signal_all(Signal::SIGCONT);
    for &node in network.engines.keys() {
        for method in ["status", "net_info", "dump_consensus_state"] {
            let answer =
                network.rpc(node).attempt(method, json!({})).unwrap_or_else(|why| json!(why));
            let path = network.path(&format!("logs/node{node}.{method}.json"));
            fs::write(path, format!("{answer:#}\n")).ok();
        }
    }
    for engine in network.engines.values_mut() {
        if engine.is_running() {
            engine.signal(Signal::SIGQUIT);
        }
    }
    for _ in 0..100 {
        if network.engines.values_mut().any(|engine| engine.is_running()) {
            sleep(Duration::from_millis(100));
        }
    }
    network.kill_all();
}
