//! Four validators making empty blocks as fast as the engine goes.
//!
//! A shared machine's speed drifts by more than the difference that is measured here. So all the
//! networks are up at once, and take turns of a second while the others are suspended.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use tenderstake_harness::{Engine, Network, Process, binary};

use crate::{Target, hollow, row};

const TURN: Duration = Duration::from_secs(1);

/// A network that runs only in its turns.
struct Runner {
    monitor: Option<Process>,
    network: Network,
    blocks: f64,
    seconds: f64,
}

impl Runner {
    fn new(network: Network, monitor: Option<Process>) -> Self {
        network.rpc(0).advance(50);
        let mut runner = Self { monitor, network, blocks: 0.0, seconds: 0.0 };
        runner.signal(Signal::SIGSTOP);
        runner
    }

    fn signal(&mut self, signal: Signal) {
        self.network.signal_all(signal);
        self.monitor.iter().for_each(|monitor| monitor.signal(signal));
    }

    fn take_turn(&mut self) {
        self.signal(Signal::SIGCONT);
        let rpc = self.network.rpc(0);
        let (from, start) = (rpc.height(), Instant::now());
        sleep(TURN);
        self.blocks += (rpc.height() - from) as f64;
        self.seconds += start.elapsed().as_secs_f64();
        self.signal(Signal::SIGSTOP);
    }

    fn rate(&self) -> f64 {
        self.blocks / self.seconds
    }
}

/// No timeout runs out while it is suspended.
fn network() -> Network {
    let network = Network::new(Engine::Pinned, "--block-time 0ms");
    for step in ["propose", "prevote", "precommit"] {
        network.configure_all(&format!("consensus.timeout_{step}"), "15s");
    }
    network
}

fn start_monitor(network: &Network) -> Process {
    let mut command = Process::command(binary("tenderstake"));
    let listen = format!("127.0.0.1:{}", network.ports.of(0, 9));
    command.args(["monitor", "--state-dir", "monitor", "--listen", &listen]);
    command.args(["--node", &network.rpc(0).url]);
    Process::start(network.prepare(&mut command), &network.path("monitor.log"))
}

/// Bytes on disk.
fn usage(path: &Path) -> f64 {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| usage(&entry.path())).sum(),
        Err(_) => fs::metadata(path).map_or(0.0, |file| (file.blocks() * 512) as f64),
    }
}

pub fn measure(time: Duration) {
    let mut ours = network();
    ours.start_all();
    let (home, monitor) = (ours.home(0), start_monitor(&ours));
    let mut ours = Runner::new(ours, Some(monitor));
    let mut noop = network();
    noop.start_built_in("noop");
    let mut noop = Runner::new(noop, None);
    let mut ceiling = network();
    let _apps = hollow::start(&mut ceiling);
    let mut ceiling = Runner::new(ceiling, None);

    let stores = || ["data/tenderstake", "data/blockstore.db"].map(|dir| usage(&home.join(dir)));
    let before = stores();
    while ours.seconds < time.as_secs_f64() {
        [&mut ours, &mut noop, &mut ceiling].into_iter().for_each(Runner::take_turn);
    }
    assert!(ours.monitor.as_mut().is_some_and(Process::is_running));
    let after = stores();
    let [app, engine] = [0, 1].map(|store| (after[store] - before[store]) / ours.blocks);

    let baseline = ("`noop` app", noop.rate());
    let what = "Blocks, 4 validators, with proofs, watcher, store and monitor";
    row(what, "/s", ours.rate(), baseline, Target::AtLeast(0.85));
    row("The same, by a hollow app", "/s", ceiling.rate(), baseline, Target::None);
    let baseline = ("engine's block store", engine);
    row("Store growth for an empty block", "B", app, baseline, Target::AtMost(0.25));
}
