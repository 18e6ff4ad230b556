//! Networks that a coalition forks.
//!
//! The coalition runs its keys on both sides of a partition, and each side has one honest validator.
//! No side is a quorum without all three, and the sides run one after the other to save CPU.

use std::fs;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tenderstake_core::Kind;
use tenderstake_core::watch::Message;
use tenderstake_harness::{Engine, Network, eventually, run};
use tenderstake_node::wal::{WalEntry, WalFrame};

const COALITION: [usize; 2] = [0, 1];

/// The honest validators. At height 1 node1 proposes in round 0, and [`RIGHT`] in round 1.
const LEFT: usize = 2;
const RIGHT: usize = 3;

const HONEST_HOMES: &str = "devnet/node2 devnet/node3";

/// Keeps unused copies of the coalition's homes as `left0` and `left1`, and runs the left side.
fn left_side(engine: Engine, height: u64) -> Network {
    let mut network = Network::new(engine, "--stakes 5,35,29,31 --block-time 100ms");
    network.configure_all("consensus.timeout_propose", "1s");
    for node in COALITION {
        let (home, copy) = (network.home(node), network.path(&format!("left{node}")));
        run(Command::new("cp").arg("-a").args([home, copy])).ok();
    }
    [0, 1, LEFT].into_iter().for_each(|node| network.start(node));
    network.rpc(LEFT).reach(height);
    network
}

/// Then `left0` and `left1` are the homes that the coalition has used.
fn after_the_left_side(engine: Engine, height: u64) -> Network {
    let mut network = left_side(engine, height);
    network.kill_all();
    switch_sides(&network);
    network
}

fn switch_sides(network: &Network) {
    for node in COALITION {
        let (home, other) = (network.home(node), network.path(&format!("left{node}")));
        let aside = network.path("aside");
        for (from, to) in [(&home, &aside), (&other, &home), (&aside, &other)] {
            fs::rename(from, to).unwrap();
        }
    }
}

fn names(group: &Value) -> Vec<&str> {
    let validators = group["validators"].as_array().unwrap();
    validators.iter().map(|validator| validator["name"].as_str().unwrap()).collect()
}

/// Checks that the coalition is convicted and nobody else is named, and returns the fork.
#[track_caller]
fn assert_names_the_coalition(network: &Network, homes: &str, kind: Kind) -> Value {
    let mut shown = network.run(&format!("evidence fork {homes} --output json")).ok().json();
    let fork = shown["fork"].take();
    assert_eq!(names(&fork["guilty"]), ["node0", "node1"], "{fork:#}");
    assert_eq!([&fork["guilty"]["power"], &fork["total_power"]], [40, 100]);
    for validator in fork["guilty"]["validators"].as_array().unwrap() {
        assert_eq!(validator["kind"], kind.name(), "{fork:#}");
    }
    assert!(names(&fork["owe_release"]).is_empty() && fork["is_first"] == true, "{fork:#}");
    fork
}

#[test]
fn a_fork_by_double_votes_is_explained_and_its_evidence_slashes_the_coalition() {
    let mut network = after_the_left_side(Engine::Newest, 4);
    let one_side = network.run("evidence fork devnet/node2 left0 --out none.json").ok();
    one_side.says("No fork found");
    assert!(!network.path("none.json").exists());
    network.run(&format!("evidence fork {HONEST_HOMES}")).exits(2).says("does not exist");
    network.run("evidence fork devnet/node2 devnet").exits(2).says("is not a node's home");

    [0, 1, RIGHT].into_iter().for_each(|node| network.start(node));
    network.rpc(RIGHT).reach(4);
    network.run(&format!("evidence fork {HONEST_HOMES}")).exits(4).says("a running node holds it");
    network.kill_all();

    let fork = assert_names_the_coalition(&network, HONEST_HOMES, Kind::DoubleVote);
    let all = "left0 left1 devnet/node0 devnet/node1 devnet/node3 devnet/node2 ./devnet/node2/";
    assert_eq!(
        assert_names_the_coalition(&network, all, Kind::DoubleVote)["height"],
        fork["height"]
    );
    network
        .run(&format!("evidence fork {HONEST_HOMES} --out fork.json"))
        .ok()
        .says(&format!("Height {} has forked", fork["height"]))
        .says("Guilty: 40.00% of the stake")
        .says("genesis export --evidence fork.json --chain-id NEW");
    let file: Value =
        serde_json::from_slice(&fs::read(network.path("fork.json")).unwrap()).unwrap();
    assert_eq!(file["fork"], json!({"height": fork["height"], "is_first": true}));

    [0, 1, RIGHT].into_iter().for_each(|node| network.start(node));
    [0, 1, RIGHT].into_iter().for_each(|node| network.rpc(node).join());
    network.run("evidence submit fork.json").ok();
    assert_eq!(network.rpc(0).convictions(), COALITION.map(|node| (node, Kind::DoubleVote)));
}

fn has_problem(network: &Network, target: &str, kind: &str) -> bool {
    let status = network.run(&format!("status {target} --max-age 1h --output json")).json();
    status["problems"].as_array().unwrap().iter().any(|problem| problem["kind"] == kind)
}

/// The left node sleeps until the right side is ahead of it, and is then sent that side's commit.
#[test]
fn running_nodes_show_a_fork_and_one_that_meets_the_other_side_says_so() {
    const METRIC: &str = "tenderstake_foreign_commit_height";
    let mut network = left_side(Engine::Pinned, 4);
    COALITION.into_iter().for_each(|node| network.kill(node));
    let (left, right) = (network.rpc(LEFT), network.rpc(RIGHT));
    network.run(&format!("evidence fork --node {}", left.url)).exits(2).says("two sides");
    let nodes = format!("--node {} --node {}", left.url, right.url);
    network.run(&format!("evidence fork {nodes}")).exits(4).says("cannot reach");
    assert_eq!(network.metric(LEFT, METRIC), 0.0);
    let last = left.height();
    network.engines[&LEFT].signal(Signal::SIGSTOP);

    switch_sides(&network);
    [0, 1, RIGHT].into_iter().for_each(|node| network.start(node));
    right.reach(last + 4);
    let synced = network.add_full_node("");
    network.start(synced);
    network.rpc(synced).reach(last + 4);
    network.stop(synced);
    network.engines[&LEFT].signal(Signal::SIGCONT);
    let raised =
        eventually("the alarm", || Some(network.metric(LEFT, METRIC)).filter(|&it| it > 0.0));
    assert_eq!(raised, (left.height() + 1) as f64);
    assert!(has_problem(&network, &format!("--node {}", left.url), "fork"));

    let first = (1..).find(|&it| left.at("header", it) != right.at("header", it)).unwrap();
    let mixed = format!("devnet/node{synced} --node {}", left.url);
    for sides in [&nodes, &mixed] {
        assert_eq!(assert_names_the_coalition(&network, sides, Kind::DoubleVote)["height"], first);
    }
    let one_side = format!("evidence fork devnet/node{synced} --node {}", right.url);
    network.run(&one_side).ok().says("No fork found");

    network.kill_all();
    assert!(has_problem(&network, "--home devnet/node2", "fork"));
    let homes = format!("devnet/node{synced} devnet/node2");
    assert_eq!(assert_names_the_coalition(&network, &homes, Kind::DoubleVote)["height"], first);

    // Started anew, the app has its last block's hash in its store, and finds the commit in the WAL again.
    fs::remove_file(network.home(LEFT).join("data/tenderstake/foreign_commit.json")).unwrap();
    network.start(LEFT);
    eventually("the alarm again", || (network.metric(LEFT, METRIC) == raised).then_some(()));
}

#[test]
fn conflicting_parents_pass_through_verify_submit_list_and_scan() {
    let mut network = Network::new(Engine::Pinned, "--stakes 45,45,10 --block-time 100ms");
    network.configure_all("consensus.timeout_propose", "1s");
    [0, 1].into_iter().for_each(|node| network.start(node));
    network.rpc(0).reach(2);
    let keys = network.test_validators();
    let (messages, evidence) = keys.stage_conflicting_parents(2, 1, 0);
    let early = keys.stage_conflicting_parents(2, 1_000_000, 0).1;
    fs::write(network.path("early.json"), early.to_json()).unwrap();
    fs::write(network.path("parents.json"), evidence.to_json()).unwrap();
    network.run("evidence verify early.json").exits(3);
    network.run("evidence verify parents.json").ok().says("both sides of a fork");
    network.run("evidence submit parents.json").ok();
    assert_eq!(network.rpc(0).convictions(), [(2, Kind::DoubleVote)]);
    let listed = network.run("evidence list --output json").ok().json();
    assert_eq!(listed[0]["evidence"], json!(evidence));

    network.stop(0);
    let entries =
        [WalEntry::Round(1, 0)].into_iter().chain(messages.into_iter().map(WalEntry::received));
    fs::write(network.open_home(0).log, Vec::from_iter(entries.flat_map(WalEntry::encode)))
        .unwrap();
    assert_eq!(
        network.run("evidence scan devnet/node0 --output json").ok().json(),
        json!([evidence])
    );
}

/// The start of a WAL, and the coalition's votes of height 1 in it.
fn coalition_votes(network: &Network, wal: &[u8]) -> Vec<u8> {
    let keys = network.test_validators().signers;
    let (mut kept, mut rest) = (Vec::new(), wal);
    while let WalFrame::Whole(record) = WalFrame::at_start_of(rest) {
        let is_wanted = match WalEntry::decode(record) {
            Some(WalEntry::Message { message, .. }) => matches!(*message, Message::Vote(vote, _)
                if vote.height == 1 && COALITION.iter().any(|&it| keys[it].address() == vote.validator)),
            _ => kept.is_empty(),
        };
        if is_wanted {
            kept.extend(record);
        }
        rest = &rest[record.len()..];
    }
    kept
}

/// On the right the coalition repeats the votes with which it committed on the left, but shows
/// neither the block nor the polka. So the height goes on there, and it votes as if it had no lock.
#[test]
fn a_fork_by_broken_locks_alone_is_explained() {
    let mut network = after_the_left_side(Engine::Pinned, 2);
    let round = network.logged(LEFT).into_iter().filter_map(|(message, _)| match message {
        Message::Vote(vote, _) if vote.height == 1 => Some(vote.round),
        _ => None,
    });
    let signed = json!({"height": "1", "round": round.max().unwrap(), "step": 3});
    let wal = coalition_votes(&network, &fs::read(network.open_home(LEFT).log).unwrap());
    for node in COALITION {
        let home = network.open_home(node);
        fs::create_dir_all(home.log.parent().unwrap()).unwrap();
        fs::write(&home.log, &wal).unwrap();
        fs::write(&home.signer_state, signed.to_string()).unwrap();
        network.start_byzantine(node, Kind::BrokenLock);
    }
    network.start(RIGHT);
    network.rpc(RIGHT).reach(1);
    network.kill_all();

    let fork = assert_names_the_coalition(&network, HONEST_HOMES, Kind::BrokenLock);
    assert_eq!(fork["height"], 1);
    for round in fork["rounds"].as_array().unwrap() {
        for tallies in [&round["prevotes"], &round["precommits"]] {
            let signers = tallies.as_array().unwrap().iter().map(|it| it["signers"].as_array());
            let votes =
                signers.flatten().flatten().filter(|name| *name == "node0" || *name == "node1");
            assert!(votes.count() <= 2, "a double vote in {round:#}");
        }
    }
    let shown = network.run(&format!("evidence fork {HONEST_HOMES}")).ok();
    shown.says("node0, node1, node2 (69.00%) precommitted").says("broken-lock");
}
