//! Four validators making empty blocks as fast as the engine goes, in turns of a second.

use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use tenderstake_harness::{Network, Process, binary};

use crate::runner::{Runner, patient_network};
use crate::usage::disk_bytes;
use crate::{Target, hollow, row, sdk};

const TURN: Duration = Duration::from_secs(1);

struct Chain {
    runner: Runner,
    blocks: f64,
    seconds: f64,
}

impl Chain {
    /// `start` starts the nodes, and returns their monitor if they have one.
    fn new(name: &'static str, start: impl FnOnce(&mut Network) -> Option<Process>) -> Self {
        let mut network = patient_network("--block-time 0ms");
        let monitor = start(&mut network);
        network.rpc(0).advance(50);
        Self { runner: Runner::new(name, network, monitor), blocks: 0.0, seconds: 0.0 }
    }

    fn baseline(name: &'static str, start: fn(&mut Network)) -> Self {
        Self::new(name, |network| {
            start(network);
            None
        })
    }

    fn take_turn(&mut self) {
        self.runner.take_turn(|network| {
            let rpc = network.rpc(0);
            let (from, start) = (rpc.advance(0), Instant::now());
            sleep(TURN);
            self.blocks += (rpc.advance(0) - from) as f64;
            self.seconds += start.elapsed().as_secs_f64();
        });
    }
}

fn start_with_monitor(network: &mut Network) -> Option<Process> {
    network.start_all();
    let mut command = Process::command(binary("tenderstake"));
    let listen = format!("127.0.0.1:{}", network.ports.of(0, 9));
    command.args(["monitor", "--state-dir", "monitor", "--listen", &listen]);
    command.args(["--node", &network.rpc(0).url]);
    Some(Process::start(network.prepare(&mut command), &network.path("monitor.log")))
}

pub fn measure(time: Duration, profiles: Option<&Path>) {
    let mut chains = [
        Chain::new("tenderstake", start_with_monitor),
        Chain::baseline("hollow", hollow::start),
        Chain::baseline("sdk", sdk::start),
        Chain::baseline("noop", |network| network.start_built_in("noop")),
    ];
    if let Some(directory) = profiles {
        chains.iter_mut().for_each(|chain| chain.runner.profile(directory, "chain"));
    }

    let data = chains[0].runner.network.home(0).join("data");
    let stores = || ["tenderstake", "blockstore.db"].map(|store| disk_bytes(&data.join(store)));
    let before = stores();
    while chains[0].seconds < time.as_secs_f64() {
        chains.iter_mut().for_each(Chain::take_turn);
    }
    let after = stores();
    let [app, engine] = [0, 1].map(|store| (after[store] - before[store]) / chains[0].blocks);

    let [ours, hollow, sdk, noop] = chains.map(|mut chain| {
        chain.runner.finish(chain.blocks, "block");
        chain.blocks / chain.seconds
    });
    let what = "Blocks, 4 validators, with proofs, watcher, store and monitor";
    row(what, "/s", ours, ("hollow app", hollow), Target::AtLeast(0.95));
    row("The same", "/s", ours, ("SDK app", sdk), Target::AtLeast(1.0));
    row("The same", "/s", ours, ("`noop` app", noop), Target::None);
    let baseline = ("engine's block store", engine);
    row("Store growth for an empty block", "B", app, baseline, Target::AtMost(0.25));
}
