//! Committed transactions a second, from many accounts, as fast as four nodes take them.

use std::path::{Path, PathBuf};
use std::time::Instant;

use nix::sys::signal::Signal;
use tenderstake_harness::{Network, Process};

use crate::load::{self, ACCOUNTS, Crowd};
use crate::{Target, hollow, in_turns, row};

/// Returns transactions a second, checking afterwards that each one succeeded.
fn throughput(name: &str, network: &Network, txs: &[Vec<u8>], profiles: Option<&Path>) -> f64 {
    let rpc = network.rpc(0);
    rpc.advance(5);
    let cpu = || {
        [&network.engines, &network.apps]
            .map(|all| all.values().map(Process::cpu_seconds).sum::<f64>())
    };
    let perf = profiles.map(|dir| record(network, dir.join(name).with_extension("perf")));
    let (before, start) = (cpu(), Instant::now());
    let heights = load::commit(network, txs);
    let (seconds, after) = (start.elapsed().as_secs_f64(), cpu());
    if let Some(mut perf) = perf {
        perf.signal(Signal::SIGINT);
        perf.wait_for("Captured and wrote");
    }

    let [engines, apps] = [0, 1].map(|side| (after[side] - before[side]) * 1e3 / txs.len() as f64);
    eprintln!(
        "{name}: {engines:.2} ms of CPU for each in the engines, and {apps:.2} ms in the apps"
    );
    assert_eq!(load::successes(&rpc, heights), txs.len());
    txs.len() as f64 / seconds
}

fn record(network: &Network, file: PathBuf) -> Process {
    let mut perf = Process::command("perf");
    perf.args(["record", "--all-cpus", "-g", "--freq", "499", "--output"]).arg(file);
    Process::start(&mut perf, &network.path("perf.log"))
}

pub fn measure(turns: usize, profiles: Option<&Path>) {
    let crowd = Crowd::new();
    let transfers = crowd.transfers(0);
    let size = transfers[0].len();
    let pairs: Vec<_> =
        (0..ACCOUNTS).map(|i| format!("{:x<size$}", format!("{i}=")).into_bytes()).collect();

    let mut bank = || {
        let mut network = load::network();
        crowd.fund(&network);
        network.start_all();
        throughput("transfers", &network, &transfers, profiles)
    };
    let mut kvstore = || {
        let mut network = load::network();
        network.start_built_in("kvstore");
        throughput("kvstore", &network, &pairs, profiles)
    };
    let mut hollow = || {
        let mut network = load::network();
        let _apps = hollow::start(&mut network);
        throughput("hollow", &network, &transfers, profiles)
    };
    let [ours, theirs, ceiling] = in_turns(turns, [&mut bank, &mut kvstore, &mut hollow]);
    let baseline = ("`kvstore` app", theirs);
    row("Committed transfers, 12,000 accounts", "/s", ours, baseline, Target::AtLeast(0.5));
    row("The same, by a hollow app", "/s", ceiling, baseline, Target::None);
}
