//! What commands say after a typo, or a step out of order.

use std::fs;

use serde_json::json;
use tenderstake_core::primitives::{from_hex, to_base64};
use tenderstake_harness::{Engine, Network};
use tenderstake_node::wal::WalEntry;
use tenderstake_proto::path;

#[test]
fn a_mistake_is_told_its_cause_and_the_next_step() {
    let mut network = Network::new(Engine::Pinned, "--block-time 100ms --minimum-fee 2token");
    network.run("devnet misbehave node3 double-vote --out case.json").ok().says("by node3");
    for (line, code, advice) in [
        ("shares", 4, "--node"),
        ("proofs", 4, "--node"),
        ("balance alice", 4, "--node"),
        ("tx send alice bob 1", 4, "--node"),
        ("evidence list", 4, "--node"),
        ("evidence verify case.json", 4, "--node"),
        ("evidence scan devnet", 2, "like devnet/node0"),
        ("evidence scan --home devnet/node0", 4, "has never run"),
        ("devnet misbehave node4 double-vote", 2, "node0 to node3"),
        ("devnet misbehave alice double-vote", 2, "like node3"),
        ("devnet --byzantine node4:double-vote", 2, "node0 to node3"),
        ("devnet --stakes 1,2.5,3", 2, "whole tokens"),
        ("tx send alice 5token bob", 2, "like 25token"),
        ("balance node9", 2, "tenderstake shares"),
        ("proofs --height 0", 2, "from 1"),
    ] {
        network.run(line).exits(code).says(advice);
    }

    network.start_all();
    network.rpc(0).reach(3);
    let unknown_block = format!("shares --verify --trust-hash {} --trust-height", "0".repeat(64));
    for (line, code, advice) in [
        ("tx send alice bob 1", 4, "Add --fee 2token."),
        ("tx send alice bob 1tokens --fee 2", 4, "tenderstake balance"),
        (&format!("tx send alice bob 1 --fee 2 --memo {}", "x".repeat(257)), 4, "Shorten --memo"),
        ("shares --step 5", 0, "--from"),
        (&format!("{unknown_block} 99999"), 4, "above this node's latest block"),
        (&format!("{unknown_block} 1"), 4, "Check that --trust-hash"),
    ] {
        network.run(line).exits(code).says(advice);
    }

    // Whatever prints the evidence of a conviction can be verified.
    let done = network.run("evidence submit case.json -o json").ok().json()["committed"].take();
    let (rpc, height) = (network.rpc(0), done["height"].as_u64().unwrap());
    rpc.advance(1);
    let hash = from_hex(done["tx_hash"].as_str().unwrap()).unwrap();
    let case = format!("0A14{}", network.test_validators().signers[3].address());
    let requests = [
        ("block", json!({"height": height.to_string()})),
        ("block_search", json!({"query": format!("block.height={height}")})),
        ("tx", json!({"hash": to_base64(hash)})),
        ("tx_search", json!({"query": format!("tx.height={height}")})),
        ("abci_query", json!({"path": path::CASE, "data": case})),
        ("abci_query", json!({"path": "/cosmos.evidence.v1beta1.Query/AllEvidence"})),
    ];
    let replies = requests.map(|(method, params)| {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        rpc.reply(&request).unwrap().to_string()
    });
    for file in replies.into_iter().chain([network.run("evidence list -o json").ok().stdout]) {
        fs::write(network.path("saved.json"), file).unwrap();
        network.run("evidence verify saved.json").ok().says("node3 was already slashed");
    }

    network.kill_all();
    network.run("evidence scan devnet/node0").ok().says("judged heights 1 to").says("No deviation");
    let log = network.open_home(0).log;
    let scan = "evidence scan devnet/node0 --out found.json";
    let later = [fs::read(&log).unwrap(), WalEntry::Round(1_000_000, 0).encode()].concat();
    fs::write(&log, later).unwrap();
    network.run(scan).exits(4).says("the log reaches height 1000000");
    for content in ["", "this is no log"] {
        fs::write(&log, content).unwrap();
        network.run(scan).exits(2).says("nothing was checked").says("no vote of this chain");
    }
    fs::remove_file(&log).unwrap();
    assert_eq!(network.run(scan).exits(2).says("does not exist").stdout, "");
    assert!(!network.path("found.json").exists());
}
