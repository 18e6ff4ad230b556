use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::signal::Signal;
use tenderstake_core::Kind;
use toml_edit::{DocumentMut, Value};

use crate::{Engine, Process, Site, binary, run, until};

/// A devnet's homes, whose processes the test runs itself.
pub struct Network {
    pub engines: BTreeMap<usize, Process>,
    pub apps: BTreeMap<usize, Process>,
    /// More arguments for a node's `cometbft start`.
    pub engine_flags: BTreeMap<usize, String>,
    /// For the nodes that do not run this build's app and the network's engine as they are.
    pub programs: BTreeMap<usize, Programs>,
    /// How many homes there are.
    pub size: usize,
    engine: PathBuf,
    site: Site,
}

/// What a node runs from its next start.
#[derive(Clone, Default)]
pub struct Programs {
    pub app: Option<PathBuf>,
    pub engine: Option<PathBuf>,
    /// For both.
    pub environment: Vec<(&'static str, OsString)>,
}

impl Network {
    /// Makes the homes with these flags of `tenderstake devnet`, and starts nothing.
    pub fn new(engine: Engine, flags: &str) -> Self {
        let site = Site::default();
        site.run(&format!("devnet --init-only --base-port {} {flags}", site.ports.base)).ok();
        let size = (0..).take_while(|&node| site.home(node).exists()).count();
        let (engines, apps, engine_flags, programs) = Default::default();
        Self { engines, apps, engine_flags, programs, size, engine: engine.path(), site }
    }

    /// A network with every node in consensus.
    pub fn running(engine: Engine, flags: &str) -> Self {
        let mut network = Self::new(engine, flags);
        network.start_all();
        network
    }

    pub fn start_all(&mut self) {
        (0..self.size).for_each(|node| self.start(node));
        (0..self.size).for_each(|node| self.rpc(node).join());
        (0..self.size).for_each(|node| self.rpc(node).reach(1));
    }

    pub fn start(&mut self, node: usize) {
        self.start_app(node);
        self.start_engine(node);
    }

    pub fn start_app(&mut self, node: usize) {
        // With SIGXFSZ ignored, a limit on file size fails a write as a full disk does.
        let mut command = Process::command("sh");
        command.args(["-c", r#"trap '' XFSZ; exec "$0" start --home "$1""#]);
        let Programs { app, environment, .. } = self.programs_of(node);
        command.arg(app.unwrap_or_else(|| binary("tenderstake"))).arg(self.home(node));
        command.envs(environment);
        self.await_app(node, &mut command);
    }

    /// Starts a node that commits a deviation which needs no twin.
    pub fn start_byzantine(&mut self, node: usize, kind: Kind) {
        let mut command = Process::command(binary("tenderstake"));
        self.prepare(command.args(["devnet", "liar", &format!("{node}:{kind}")]));
        self.await_app(node, &mut command);
        self.start_engine(node);
    }

    /// Starts every engine with one of its built-in apps instead.
    pub fn start_built_in(&mut self, app: &str) {
        for node in 0..self.size {
            self.engine_flags.insert(node, format!("--proxy_app {app}"));
            self.start_engine(node);
        }
        (0..self.size).for_each(|node| self.rpc(node).join());
    }

    pub fn await_app(&mut self, node: usize, command: &mut Command) {
        let mut app = Process::start(command, &self.path(&format!("logs/node{node}.app.log")));
        let endpoint = self.open_home(node).abci;
        until("the app to listen", || {
            assert!(app.is_running(), "{}", app.output());
            endpoint.is_open()
        });
        self.apps.insert(node, app);
    }

    pub fn start_engine(&mut self, node: usize) {
        let Programs { engine, environment, .. } = self.programs_of(node);
        let mut command = Process::command(engine.as_ref().unwrap_or(&self.engine));
        command.envs(environment);
        command.arg("start").arg("--home").arg(self.home(node)).current_dir(self.home(node));
        command.args(
            self.engine_flags.get(&node).into_iter().flat_map(|flags| flags.split_whitespace()),
        );
        let log = self.path(&format!("logs/node{node}.cometbft.log"));
        self.engines.insert(node, Process::start(&mut command, &log));
    }

    fn programs_of(&self, node: usize) -> Programs {
        self.programs.get(&node).cloned().unwrap_or_default()
    }

    /// Stops the engine and then the app with SIGTERM, as a service manager does.
    #[track_caller]
    pub fn stop(&mut self, node: usize) {
        for processes in [&mut self.engines, &mut self.apps] {
            let Some(process) = processes.get_mut(&node) else { continue };
            if process.is_running() {
                process.signal(Signal::SIGTERM);
            }
            process.wait();
            processes.remove(&node);
        }
    }

    /// `kill -9` of the engine and the app.
    pub fn kill(&mut self, node: usize) {
        self.engines.remove(&node);
        self.apps.remove(&node);
    }

    pub fn kill_all(&mut self) {
        self.signal_all(Signal::SIGSTOP);
        (0..self.size).for_each(|node| self.kill(node));
    }

    pub fn signal_all(&mut self, signal: Signal) {
        for process in self.engines.values_mut().chain(self.apps.values_mut()) {
            if process.is_running() {
                process.signal(signal);
            }
        }
    }

    /// From now on, the app cannot write past this offset in any file.
    pub fn fill_disk(&self, node: usize, bytes: u64) {
        let (id, limit) = (self.apps[&node].id().to_string(), format!("--fsize={bytes}"));
        run(Command::new("prlimit").args(["--pid", &id, &limit])).ok();
    }

    /// Sets `key` or `table.key` in a node's `config.toml`.
    pub fn configure(&self, node: usize, key: &str, value: impl Into<Value>) {
        self.edit(node, "config.toml", key, value.into());
    }

    pub fn configure_all(&self, key: &str, value: impl Into<Value> + Clone) {
        (0..self.size).for_each(|node| self.configure(node, key, value.clone()));
    }

    /// Sets a key in a node's `tenderstake.toml`.
    pub fn set(&self, node: usize, key: &str, value: i64) {
        self.edit(node, "tenderstake.toml", key, value.into());
    }

    fn edit(&self, node: usize, file: &str, key: &str, value: Value) {
        let path = self.home(node).join("config").join(file);
        let mut document: DocumentMut = fs::read_to_string(&path).unwrap().parse().unwrap();
        *key.split('.').fold(document.as_item_mut(), |item, part| &mut item[part]) =
            toml_edit::value(value);
        fs::write(path, document.to_string()).unwrap();
    }

    pub fn node_id(&self, node: usize) -> String {
        let mut command = Command::new(&self.engine);
        run(command.arg("show-node-id").arg("--home").arg(self.home(node)))
            .ok()
            .stdout
            .trim()
            .into()
    }

    /// Makes the home of a full node with `tenderstake init`, and returns its number.
    pub fn add_full_node(&mut self, flags: &str) -> usize {
        let node = self.size;
        let peers = (0..node)
            .filter(|peer| self.engines.is_empty() || self.engines.contains_key(peer))
            .map(|peer| format!("{}@127.0.0.1:{}", self.node_id(peer), self.ports.of(peer, 0)));
        let (peers, port) = (peers.collect::<Vec<_>>().join(","), self.ports.of(node, 0));
        let place = format!("--home devnet/node{node} --listen 127.0.0.1:{port} --peers {peers}");
        self.run(&format!("init {place} --genesis devnet/node0/config/genesis.json {flags}")).ok();
        self.configure(node, "statesync.discovery_time", "5s");
        self.configure(node, "consensus.timeout_commit", "0s");
        self.configure(node, "log_level", "error");
        self.size += 1;
        node
    }

    /// The flags with which `init` joins from a snapshot, trusting a recent block of `source`.
    pub fn state_sync_flags(&self, source: usize) -> String {
        let (rpc, height) = (self.rpc(source), self.rpc(source).height());
        let hash = rpc.at("block", height)["block_id"]["hash"].as_str().unwrap().to_owned();
        format!("--state-sync {} --trust-height {height} --trust-hash {hash}", rpc.url)
    }

    /// Stops everything, and checks that nobody was convicted and no log holds a deviation.
    #[track_caller]
    pub fn assert_innocent(&mut self) {
        let running: Vec<_> = self.engines.keys().copied().collect();
        assert_eq!(self.rpc(running[0]).convictions(), []);
        self.kill_all();
        for node in running {
            let found =
                self.run(&format!("evidence scan devnet/node{node} --output json")).ok().json();
            assert_eq!(found, serde_json::json!([]), "in the log of node {node}");
        }
    }
}

impl Deref for Network {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.site
    }
}
