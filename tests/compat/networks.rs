//! A released binary and this build on real CometBFT. The released one makes every genesis, so each
//! chain is of the protocol that it released, whatever this build's default is.

use std::fs;
use std::path::Path;

use nix::sys::signal::Signal;
use serde_json::json;
use tenderstake_core::{Height, Kind, Protocol, Rules};
use tenderstake_harness::{Devnet, Engine, Network, Outcome, Process, Site, binary, run, until};

/// Nodes 0 and 3 run the released binary. Neither side is a quorum, before or after the slashes.
const STAKES: &str = "31,29,23,17,11";
const SNAPSHOT_INTERVAL: Height = 10;

#[track_caller]
pub fn cli(site: &Site, program: &Path, line: &str) -> Outcome {
    run(site.prepare(Process::command(program).args(line.split_whitespace()))).ok()
}

pub fn start(network: &mut Network, node: usize, program: &Path) {
    // A node must meet no peers but those that it is given.
    network.configure(node, "p2p.pex", false);
    network.set(node, "snapshot_interval", SNAPSHOT_INTERVAL.cast_signed());
    network.set(node, "snapshots_kept", 100);
    let mut command = Process::command(program);
    command.arg("start").arg("--home").arg(network.home(node));
    let mut app = Process::start(&mut command, &network.path(&format!("logs/node{node}.app.log")));
    let endpoint = network.open_home(node).abci;
    until("the app to listen", || {
        assert!(app.is_running(), "{}", app.output());
        endpoint.is_open()
    });
    network.apps.insert(node, app);
    network.start_engine(node);
}

/// Starts a new node whose only peer, and so whose only source of snapshots, is `source`.
pub fn state_sync(network: &mut Network, program: &Path, source: usize) -> usize {
    let node = network.size;
    let peer = format!("{}@127.0.0.1:{}", network.node_id(source), network.ports.of(source, 0));
    let place =
        format!("--home devnet/node{node} --listen 127.0.0.1:{}", network.ports.of(node, 0));
    let chain =
        format!("--genesis devnet/node0/config/genesis.json {}", network.state_sync_flags(source));
    cli(network, program, &format!("init {place} {chain} --peers {peer}"));
    network.configure(node, "statesync.discovery_time", "5s");
    network.configure(node, "consensus.timeout_commit", "0s");
    network.size += 1;
    start(network, node, program);
    node
}

/// Makes the homes with the released binary and these flags of `devnet`, and starts a node on each
/// of `programs`.
pub fn launch(
    (old, protocol): (&Path, Protocol),
    engine: Engine,
    flags: &str,
    programs: &[&Path],
) -> Network {
    let mut network = Network::new(engine, &format!("--protocol {protocol} {flags}"));
    fs::remove_dir_all(network.path("devnet")).unwrap();
    // The first release has no `--protocol`.
    cli(&network, old, &format!("devnet --init-only --base-port {} {flags}", network.ports.base));
    for (node, program) in programs.iter().enumerate() {
        start(&mut network, node, program);
    }
    (0..network.size).for_each(|node| network.rpc(node).reach(2));
    assert_eq!(network.rpc(0).chain().ledger.genesis().protocol(), protocol);
    network
}

/// Each command line bonds and unbonds through a node of the other binary, and both are paid.
fn move_stake(network: &Network, old: &Path, new: &Path) {
    let sides = [(old, 1, "carol", "node2"), (new, 0, "dave", "node3")];
    for (program, node, owner, validator) in sides {
        let rpc = network.rpc(node);
        // A node that lags would tell a sequence that is already used.
        rpc.reach(network.rpc(1 - node).height());
        for line in [
            format!("send faucet {owner} 100stake"),
            format!("delegate {owner} {validator} 7"),
            format!("undelegate {owner} {validator} 3"),
        ] {
            cli(network, program, &format!("tx {line} --node {}", rpc.url));
        }
    }
    for (program, _, owner, _) in sides {
        until("an unbonding to be paid", || {
            cli(network, program, &format!("balance {owner}")).stdout.contains("96stake")
        });
    }
}

/// One network of both binaries, through transfers, staking where the protocol has it, slashes and
/// a state sync each way.
pub fn mixed(old: &Path, protocol: Protocol) {
    let new = &*binary("tenderstake");
    let unbonding = if Rules::of(protocol).has_staking() { "--unbonding 1s" } else { "" };
    let flags = format!("--stakes {STAKES} --block-time 300ms {unbonding}");
    let mut network = launch((old, protocol), Engine::Pinned, &flags, &[old, new, new, old, new]);
    if Rules::of(protocol).has_staking() {
        move_stake(&network, old, new);
    }

    // Each command line talks to a node of the other binary.
    let sides = [(old, 1, 4, Kind::BrokenLock), (new, 0, 3, Kind::InvalidValue)];
    for (program, node, offender, kind) in sides {
        let node = format!("--node {}", network.rpc(node).url);
        cli(&network, program, &format!("tx send alice bob 7 {node}"));
        cli(&network, program, &format!("devnet misbehave {offender} {kind} --out {kind}.json"));
        cli(&network, program, &format!("evidence submit {kind}.json {node}"));
        network.rpc(0).advance(2);
    }
    let slashed = network.rpc(0).conviction_of(3);
    network.rpc(0).reach(slashed.next_multiple_of(SNAPSHOT_INTERVAL) + 3);
    let joined = [state_sync(&mut network, new, 0), state_sync(&mut network, old, 1)];
    for node in joined {
        let rpc = network.rpc(node);
        rpc.join();
        assert!(
            rpc.attempt("block", json!({"height": slashed.to_string()})).is_err(),
            "node {node} replayed"
        );
        // A node that lags would tell a sequence that is already used.
        rpc.reach(network.rpc(0).advance(1));
        cli(&network, new, &format!("tx send alice bob 7 --node {}", rpc.url));
    }

    assert_agreement(&network, [old, new], &sides.map(|(_, _, offender, kind)| (offender, kind)));
}

fn assert_agreement(network: &Network, programs: [&Path; 2], convictions: &[(usize, Kind)]) {
    // Each header holds the hashes of the last block's state and results, which every engine checks.
    let height = network.rpc(0).advance(3);
    let shares = format!("shares --to {height} --output csv");
    let ledger = cli(network, programs[0], &shares).stdout;
    for node in 0..network.size {
        let rpc = network.rpc(node);
        assert_eq!(rpc.app_hash(height), network.rpc(0).app_hash(height), "node {node}");
        assert_eq!(rpc.convictions(), convictions);
        for program in programs {
            assert_eq!(
                cli(network, program, &format!("{shares} --node {}", rpc.url)).stdout,
                ledger
            );
            cli(network, program, &format!("balance bob --node {}", rpc.url))
                .says("1000000000028token");
        }
    }
    for node in 0..3 {
        assert!(network.metric(node, "tenderstake_proofs_verified_total") > 0.0);
        assert_eq!(network.metric(node, "tenderstake_proofs_rejected_total"), 0.0);
    }
}

/// A devnet that the released binary ran and stopped goes on under this build.
pub fn stored(old: &Path) {
    let new = &*binary("tenderstake");
    let mut devnet = Devnet::on(Site::default(), old, Engine::Pinned, "--block-time 300ms");
    cli(&devnet, old, "tx send alice bob 7");
    cli(&devnet, old, "devnet misbehave 3 double-proposal --out first.json");
    cli(&devnet, old, "evidence submit first.json");
    cli(&devnet, old, "devnet misbehave 2 invalid-transition --out second.json");
    let height = devnet.rpc(0).advance(3);
    let shares = format!("shares --to {height} --output csv");
    let ledger = cli(&devnet, old, &shares).stdout;
    devnet.supervisor.signal(Signal::SIGTERM);
    assert!(devnet.supervisor.wait().success());

    let devnet = Devnet::on(devnet.kill(), new, Engine::Pinned, "");
    let rpc = devnet.rpc(0);
    rpc.reach(height + 3);
    assert_eq!(cli(&devnet, new, &shares).stdout, ledger);
    cli(&devnet, new, "tx send alice bob 7");
    cli(&devnet, new, "balance bob").says("1000000000014token");
    cli(&devnet, new, "evidence submit second.json");
    assert_eq!(rpc.convictions(), [(3, Kind::DoubleProposal), (2, Kind::InvalidTransition)]);
    let height = rpc.advance(3);
    (1..4).for_each(|node| assert_eq!(devnet.rpc(node).app_hash(height), rpc.app_hash(height)));
    let version = |height| rpc.at("header", height)["header"]["version"].take();
    assert_eq!(version(height), version(1));
}
