//! `tx status` and `--final`.

use std::time::Duration;

use serde_json::{Value, json};
use tenderstake_core::Hash;
use tenderstake_harness::{Engine, Network, PATIENCE, Site, block_on, until};

fn status(network: &Network, hash: impl std::fmt::Display, node: usize, exit: i32) -> Value {
    network
        .run(&format!("tx status {hash} -o json --node {}", network.rpc(node).url))
        .exits(exit)
        .json()
}

#[test]
fn a_transaction_is_pending_or_failed_or_final_with_or_without_an_index() {
    let mut network = Network::new(Engine::Pinned, "--stakes 40,35,25 --block-time 300ms");
    network.configure(1, "tx_index.indexer", "null");
    network.start_all();
    let sent = network.run("tx send alice bob 5 --final -o json").ok().says("is final").json();
    let (hash, height) = (sent["tx_hash"].as_str().unwrap(), sent["height"].as_u64().unwrap());
    assert!(network.rpc(0).height() > height);
    network.rpc(1).reach(height + 1);
    for node in [0, 1] {
        let found = status(&network, hash.to_lowercase(), node, 0);
        assert_eq!((&found["status"], &found["height"]), (&json!("final"), &json!(height)));
    }

    let (carol, bob) = (network.account("carol"), network.account("bob").account());
    let too_much = Site::transfer(&carol, bob, u64::MAX, 0);
    block_on(network.rpc(1).client.send(&too_much, PATIENCE)).unwrap_err();
    network.rpc(0).advance(1);
    for node in [0, 1] {
        let found = status(&network, Hash::of(&too_much), node, 4);
        assert_eq!(found["status"], "failed");
        assert!(found["reason"].as_str().unwrap().contains("insufficient funds"), "{found}");
    }
    assert_eq!(status(&network, Hash::of("nothing"), 0, 4)["status"], "unknown");
    network.run("tx status 12AB").exits(2);

    // Every block needs node1. One may still commit on the votes that it has cast, but not with this.
    network.stop(1);
    let waiting = Site::transfer(&carol, bob, 1, 1);
    block_on(network.rpc(0).client.report(&waiting)).unwrap();
    assert_eq!(status(&network, Hash::of(&waiting), 0, 0)["status"], "pending");
}

#[test]
fn a_block_without_a_child_is_not_final() {
    let mut network = Network::running(Engine::Pinned, "--stakes 40,35,25 --block-time 100ms");
    let sent = network.run("tx send alice bob 5 --final -o json").ok().json();
    let (hash, height) = (sent["tx_hash"].as_str().unwrap(), sent["height"].as_u64().unwrap());
    network.kill_all();
    // Alone, node0 stays at the block to which it is rolled back.
    until("the rollback", || {
        network.run("rollback --hard --home devnet/node0 -o json").ok().json()["height"] == height
    });
    network.start(0);
    network.rpc(0).reach(height);
    let found = status(&network, hash, 0, 0);
    assert_eq!((&found["status"], &found["final"]), (&json!("in-block"), &json!(false)));
    assert!(!block_on(network.rpc(0).client.await_final(height, Duration::from_millis(200))));
}
