//! Start-up and state sync of the built binary, with a large state and with parts of it.

use std::fs;
use std::io::BufReader;
use std::net::TcpStream;
use std::ops::Range;
use std::thread::sleep;
use std::time::{Duration, Instant};

use cosmrs::proto::cosmos::bank::v1beta1::MsgSend;
use nix::sys::signal::Signal;
use prost::Message;
use prost::bytes::Bytes;
use serde_json::json;
use tendermint_proto::v0_38::abci::response_apply_snapshot_chunk::Result as Applied;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::Hash;
use tenderstake_core::account::{Account, Terms};
use tenderstake_core::limits::MAX_MESSAGES;
use tenderstake_harness::proxy::{Ask, Reply};
use tenderstake_harness::{Engine, Network, Process, binary, edit_json, eventually};
use tenderstake_node::bank::{Coins, SEND};
use tenderstake_node::module::pack;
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

/// A genesis file has no room for a million accounts, so transfers make all but this part of them.
const IN_GENESIS: usize = 10;
const TRANSACTIONS_IN_A_BLOCK: usize = 100;

/// A stopped chain, and the snapshot of its last block.
struct Chain {
    network: Network,
    height: u64,
    app_hash: Bytes,
    chunks: Vec<Bytes>,
}

impl Chain {
    fn new(accounts: usize) -> Self {
        let mut network = Network::new(Engine::Pinned, "--stakes 1,1,1");
        let fund = |account, coins| json!({"address": account, "coins": format!("{coins}token")});
        let funded = (1..accounts / IN_GENESIS).map(|number| fund(account(number), 1));
        edit_json(&network.open_home(FOUNDER).genesis, |genesis| {
            genesis["app_state"]["modules"]["bank"]["accounts"] =
                funded.chain([fund(rig::user(0).account(), accounts)]).collect();
        });
        let genesis = network.open_home(FOUNDER).genesis_file().unwrap();
        let txs = payments(&genesis.chain_id, accounts / IN_GENESIS..accounts);
        let height = txs.len().div_ceil(TRANSACTIONS_IN_A_BLOCK) as u64;
        network.set(FOUNDER, "snapshot_interval", height.cast_signed());
        network.start_app(FOUNDER);
        let init = RequestInitChain {
            app_state_bytes: serde_json::to_vec(&genesis.app_state).unwrap().into(),
            chain_id: genesis.chain_id,
            initial_height: 1,
            ..Default::default()
        };
        let mut app_hash = ask!(network, FOUNDER, InitChain, init).app_hash;
        for (height, txs) in (1..).zip(txs.chunks(TRANSACTIONS_IN_A_BLOCK)) {
            let block = RequestFinalizeBlock { height, txs: txs.into(), ..Default::default() };
            let executed = ask!(network, FOUNDER, FinalizeBlock, block);
            executed.tx_results.iter().for_each(|result| assert_eq!(result.log, ""));
            app_hash = executed.app_hash;
            ask!(network, FOUNDER, Commit, RequestCommit {});
        }
        let snapshot = eventually("a snapshot", || {
            ask!(network, FOUNDER, ListSnapshots, RequestListSnapshots {}).snapshots.pop()
        });
        let load = |chunk| {
            let request = RequestLoadSnapshotChunk { height, format: FORMAT, chunk };
            ask!(network, FOUNDER, LoadSnapshotChunk, request).chunk
        };
        let chunks = (0..snapshot.chunks).map(load).collect();
        network.kill(FOUNDER);
        Self { network, height, app_hash, chunks }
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
            sleep(Duration::from_micros(200));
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
            height: self.height,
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

fn account(number: usize) -> Account {
    Account::of_module(&number.to_string())
}

/// Transactions that give each of these accounts a token.
fn payments(chain_id: &str, numbers: Range<usize>) -> Vec<Bytes> {
    let (payer, token) = (rig::user(0), "1token".parse::<Coins>().unwrap().to_wire());
    let send = |number| {
        let (from_address, to_address) = (payer.account().to_string(), account(number).to_string());
        pack(SEND, &MsgSend { from_address, to_address, amount: token.clone() })
    };
    let sign = |(sequence, numbers): (u64, &[usize])| {
        let messages = numbers.iter().copied().map(send).collect();
        payer.sign(chain_id, messages, Terms { sequence, ..Terms::default() }).into()
    };
    (0..).zip(Vec::from_iter(numbers).chunks(MAX_MESSAGES)).map(sign).collect()
}

/// The smallest entries that a lying peer can send.
fn false_chunks(entries: usize) -> Vec<Bytes> {
    let entry = |n: u32| pb::Entry { key: n.to_be_bytes()[1..].to_vec(), value: Vec::new() };
    let entries: Vec<_> = (0..entries as u32).map(entry).collect();
    let chunk = |entries: &[pb::Entry]| pb::Chunk { entries: entries.to_vec() }.encode_to_vec();
    entries.chunks(150_000).map(|entries| chunk(entries).into()).collect()
}

pub fn measure(accounts: usize) {
    let [mut large, mut tenth, hundredth] = [1, 10, 100].map(|part| Chain::new(accounts / part));
    let report = |what: &str, unit, part: usize, [large, small]: [f64; 2]| {
        row(what, unit, large, (&(accounts / part).to_string(), small), Target::AtMost(2.0));
    };
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let times =
            in_turns(9, [&mut || large.start_up(signal), &mut || hundredth.start_up(signal)]);
        report(&format!("Start-up after {signal}, {accounts} accounts"), "ms", 100, times);
    }
    let peaks =
        [&mut large, &mut tenth].map(|chain| chain.restore(&chain.chunks.clone(), Applied::Accept));
    report(&format!("Peak memory in a state sync, {accounts} accounts"), "MB", 10, peaks);
    let peaks = [accounts, accounts / 10]
        .map(|entries| tenth.restore(&false_chunks(entries), Applied::RejectSnapshot));
    report("The same, a false snapshot of as many entries", "MB", 10, peaks);
}
