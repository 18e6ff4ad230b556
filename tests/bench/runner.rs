//! A network that runs only in its turns.
//!
//! A shared machine's speed drifts by more than the differences that are measured here. So all the
//! networks of a comparison are up at once, and each runs while the others are suspended.

use std::fs;
use std::path::Path;

use nix::sys::signal::Signal;
use tenderstake_harness::{Engine, Network, Process};

use crate::usage::cpu_millis;

/// The homes of validators none of whose timeouts runs out while they are suspended, or slow.
pub fn patient_network(flags: &str) -> Network {
    let network = Network::new(Engine::Pinned, flags);
    for step in ["propose", "prevote", "precommit"] {
        network.configure_all(&format!("consensus.timeout_{step}"), "10m");
    }
    network
}

pub struct Runner {
    name: &'static str,
    perf: Option<Process>,
    pub monitor: Option<Process>,
    pub network: Network,
    /// In the engines, the apps and the monitor, over all turns.
    cpu_millis: [f64; 3],
}

impl Runner {
    /// Suspends a running network.
    pub fn new(name: &'static str, network: Network, monitor: Option<Process>) -> Self {
        let mut runner = Self { name, perf: None, monitor, network, cpu_millis: [0.0; 3] };
        runner.signal(Signal::SIGSTOP);
        runner
    }

    /// Records its processes with `perf` from now on, into `PART-NAME.perf`.
    pub fn profile(&mut self, directory: &Path, part: &str) {
        fs::create_dir_all(directory).unwrap();
        let nodes = self.network.engines.values().chain(self.network.apps.values());
        let ids: Vec<_> = nodes.chain(&self.monitor).map(|it| it.id().to_string()).collect();
        let mut perf = Process::command("perf");
        perf.args(["record", "-g", "--freq", "499", "--pid", &ids.join(","), "--output"]);
        perf.arg(directory.join(format!("{part}-{}.perf", self.name)));
        self.perf = Some(Process::start(&mut perf, &self.network.path("perf.log")));
    }

    /// Lets it run, without counting its CPU time.
    pub fn run<T>(&mut self, work: impl FnOnce(&Network) -> T) -> T {
        self.signal(Signal::SIGCONT);
        let outcome = work(&self.network);
        self.signal(Signal::SIGSTOP);
        outcome
    }

    pub fn take_turn<T>(&mut self, work: impl FnOnce(&Network) -> T) -> T {
        let before = self.cpu_so_far();
        let outcome = self.run(work);
        let after = self.cpu_so_far();
        self.cpu_millis = [0, 1, 2].map(|it| self.cpu_millis[it] + after[it] - before[it]);
        outcome
    }

    /// Ends the recording, and prints the CPU time for each of `count` things done in its turns.
    pub fn finish(&mut self, count: f64, thing: &str) {
        if let Some(mut perf) = self.perf.take() {
            perf.signal(Signal::SIGINT);
            perf.wait_for("Captured and wrote");
        }
        let [engines, apps, monitor] = self.cpu_millis.map(|millis| millis / count);
        let mut line = format!("{}: {engines:.2} ms of CPU for a {thing} in the ", self.name);
        line += &match self.network.apps.is_empty() {
            true => "engines, with their apps in process".into(),
            false => format!("engines, {apps:.2} ms in the apps"),
        };
        if let Some(process) = &mut self.monitor {
            assert!(process.is_running(), "{}", process.output());
            line += &format!(", {monitor:.2} ms in the monitor");
        }
        eprintln!("{line}");
    }

    fn cpu_so_far(&self) -> [f64; 3] {
        let Network { engines, apps, .. } = &self.network;
        [cpu_millis(engines.values()), cpu_millis(apps.values()), cpu_millis(&self.monitor)]
    }

    fn signal(&mut self, signal: Signal) {
        self.network.signal_all(signal);
        self.monitor.iter().for_each(|monitor| monitor.signal(signal));
    }
}
