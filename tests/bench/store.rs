//! Start-up and state sync of the built binary, with a large state and with a tenth of it.

use std::fs;
use std::io::BufReader;
use std::net::TcpStream;
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use prost::Message;
use prost::bytes::Bytes;
use serde_json::json;
use tendermint_proto::v0_38::abci::response_apply_snapshot_chunk::Result as Applied;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::Hash;
use tenderstake_harness::proxy::{Ask, Reply};
use tenderstake_harness::{Engine, Network, Process, binary, edit_json, eventually};
use tenderstake_node::snapshot::FORMAT;
use tenderstake_node::transport::frame;
use tenderstake_proto::v1 as pb;

use crate::{Target, in_turns, rig, row};

/// The node whose genesis has the accounts, and one whose small genesis hides no peak of memory.
const FOUNDER: usize = 0;
const JOINER: usize = 1;

/// Asks a node's app as its engine would.
macro_rules! ask {
    ($network:expr, $node:expr, $method:ident, $request:expr) => {{
        let mut app = TcpStream::connect(("127.0.0.1", $network.ports.of($node, 2))).unwrap();
        frame::write(&mut app, &Request { value: Some(Ask::$method($request)) }).unwrap();
        match frame::read::<Response>(&mut BufReader::new(app)).unwrap().unwrap().value {
            Some(Reply::$method(reply)) => reply,
            other => panic!("the app answered {other:?}"),
        }
    }};
}

/// A stopped chain of one block, and the snapshot of that block.
struct Chain {
    network: Network,
    app_hash: Bytes,
    chunks: Vec<Bytes>,
}

impl Chain {
    fn new(accounts: usize) -> Self {
        let mut network = Network::new(Engine::Pinned, "--stakes 1,1,1");
        let fund = |i| json!({"address": rig::user(i).account(), "coins": "1000token"});
        edit_json(&network.open_home(FOUNDER).genesis, |genesis| {
            genesis["app_state"]["modules"]["bank"]["accounts"] = (0..accounts).map(fund).collect();
        });
        network.set(FOUNDER, "snapshot_interval", 1);
        network.start_app(FOUNDER);
        let genesis = network.open_home(FOUNDER).genesis_file().unwrap();
        let init = RequestInitChain {
            app_state_bytes: serde_json::to_vec(&genesis.app_state).unwrap().into(),
            chain_id: genesis.chain_id,
            initial_height: 1,
            ..Default::default()
        };
        let app_hash = ask!(network, FOUNDER, InitChain, init).app_hash;
        let block = RequestFinalizeBlock { height: 1, ..Default::default() };
        ask!(network, FOUNDER, FinalizeBlock, block);
        ask!(network, FOUNDER, Commit, RequestCommit {});
        let snapshot = eventually("a snapshot", || {
            ask!(network, FOUNDER, ListSnapshots, RequestListSnapshots {}).snapshots.pop()
        });
        let load = |chunk| {
            let request = RequestLoadSnapshotChunk { height: 1, format: FORMAT, chunk };
            ask!(network, FOUNDER, LoadSnapshotChunk, request).chunk
        };
        let chunks = (0..snapshot.chunks).map(load).collect();
        network.kill(FOUNDER);
        Self { network, app_hash, chunks }
    }

    /// Milliseconds until the app listens. It is then stopped with `signal`.
    fn start_up(&self, signal: Signal) -> f64 {
        let home = self.network.open_home(FOUNDER);
        let mut command = Process::command(binary("tenderstake"));
        command.arg("start").arg("--home").arg(&home.root);
        let start = Instant::now();
        let mut app = Process::start(&mut command, &self.network.path("start.log"));
        while !home.abci.is_open() {
            assert!(app.is_running(), "{}", app.output());
            sleep(Duration::from_millis(1));
        }
        let elapsed = start.elapsed();
        app.signal(signal);
        app.wait();
        elapsed.as_secs_f64() * 1e3
    }

    /// The most megabytes that a new node holds, from its start to the last of these chunks.
    fn restore(&mut self, chunks: &[Bytes], expected: Applied) -> f64 {
        let network = &mut self.network;
        network.start_app(JOINER);
        let chunk_hashes = chunks.iter().map(|chunk| Hash::of(chunk).to_vec()).collect();
        let metadata = pb::Manifest { chunk_hashes }.encode_to_vec();
        let snapshot = Snapshot {
            height: 1,
            format: FORMAT,
            chunks: chunks.len() as u32,
            hash: Hash::of(&metadata).to_vec().into(),
            metadata: metadata.into(),
        };
        let offer =
            RequestOfferSnapshot { snapshot: Some(snapshot), app_hash: self.app_hash.clone() };
        ask!(network, JOINER, OfferSnapshot, offer);
        let apply = |(index, chunk)| {
            let request = RequestApplySnapshotChunk { index, chunk, ..Default::default() };
            ask!(network, JOINER, ApplySnapshotChunk, request).result()
        };
        let results: Vec<_> = (0..).zip(chunks.iter().cloned()).map(apply).collect();
        assert_eq!(results.last(), Some(&expected));

        let status = fs::read_to_string(format!("/proc/{}/status", network.apps[&JOINER].id()));
        let status = status.unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        network.kill(JOINER);
        fs::remove_file(network.open_home(JOINER).store()).unwrap();
        peak.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1024.0
    }
}

/// The smallest entries that a lying peer can send.
fn false_chunks(entries: usize) -> Vec<Bytes> {
    let entry = |n: u32| pb::Entry { key: n.to_be_bytes()[1..].to_vec(), value: Vec::new() };
    let entries: Vec<_> = (0..entries as u32).map(entry).collect();
    let chunk = |entries: &[pb::Entry]| pb::Chunk { entries: entries.to_vec() }.encode_to_vec();
    entries.chunks(150_000).map(|entries| chunk(entries).into()).collect()
}

pub fn measure(accounts: usize) {
    let sizes = [accounts, accounts / 10];
    let [mut large, mut small] = sizes.map(Chain::new);
    let report = |what: &str, unit, [large, small]: [f64; 2]| {
        row(what, unit, large, ("a tenth as many", small), Target::AtMost(2.0));
    };
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let times = in_turns(9, [&mut || large.start_up(signal), &mut || small.start_up(signal)]);
        report(&format!("Start-up after {signal}, {accounts} accounts"), "ms", times);
    }
    let peaks =
        [&mut large, &mut small].map(|chain| chain.restore(&chain.chunks.clone(), Applied::Accept));
    report(&format!("Peak memory in a state sync, {accounts} accounts"), "MB", peaks);
    let peaks = sizes.map(|size| small.restore(&false_chunks(3 * size), Applied::RejectSnapshot));
    report(&format!("The same, a false snapshot of {} entries", 3 * accounts), "MB", peaks);
}
