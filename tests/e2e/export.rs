//! The way on from a chain that its absent or guilty validators have halted.

use serde_json::Value;
use tenderstake_core::Kind;
use tenderstake_core::account::Terms;
use tenderstake_core::staking::type_url;
use tenderstake_harness::{CHAIN_ID, Engine, Network, PATIENCE, block_on, edit_json, tenderstake};
use tenderstake_node::key_file::KeyFile;
use tenderstake_node::module::pack;
use tenderstake_proto::frozen::staking::{Description, MsgEditValidator};

fn rename(network: &Network, operator: &str, name: &str) {
    let key = KeyFile::read(&network.path(&format!("devnet/keys/{operator}.json")))
        .unwrap()
        .key()
        .unwrap();
    let description = Some(Description { moniker: name.into(), ..Description::default() });
    let validator_address = key.account().as_operator();
    let edit = MsgEditValidator { description, validator_address, ..MsgEditValidator::default() };
    let tx = key.sign(CHAIN_ID, vec![pack(type_url::EDIT_VALIDATOR, &edit)], Terms::default());
    block_on(network.rpc(0).client.send(&tx, PATIENCE)).unwrap();
}

#[test]
fn a_halted_chain_goes_on_without_its_culprit_and_its_dead() {
    let mut network =
        Network::new(Engine::Pinned, "--stakes 3000,2600,2400,2000 --block-time 100ms");
    for node in 0..4 {
        edit_json(&network.home(node).join("config/genesis.json"), |genesis| {
            genesis["consensus_params"]["block"]["max_gas"] = "30000000".into();
            genesis["consensus_params"]["evidence"]["max_age_num_blocks"] = "77".into();
        });
    }
    network.start_all();
    // The command line would refuse this name, and the chain takes it.
    let look_alike = "NODE0";
    rename(&network, "node1", look_alike);
    let height = network.run("tx undelegate node2 node2 1000 -o json").ok().json()["height"]
        .as_u64()
        .unwrap();
    (0..2).for_each(|node| network.rpc(node).reach(height + 2));
    let ledger = network.rpc(0).chain().ledger;
    let found = network.test_validators().stage(2, Kind::DoubleVote, &ledger.engine_set(height), 0);
    (0..4).rev().for_each(|node| network.stop(node));
    let outbox = network.open_home(0).outbox();
    std::fs::create_dir_all(&outbox).unwrap();
    std::fs::write(outbox.join("held.json"), found.evidence.to_json()).unwrap();

    let export = format!(
        "genesis export --chain-id next --time 2026-01-01T00:00:00Z --height {}",
        height + 1
    );
    network
        .run(&format!("{export} --home devnet/node0"))
        .exits(2)
        .says("against node2")
        .says("--evidence");
    let name = |file: &str, fork: &str| {
        let text = format!(r#"{{"fork": {fork}, "evidence": [{}]}}"#, found.evidence.to_json());
        std::fs::write(network.path(file), text).unwrap();
    };
    name("first.json", r#"{"height": "8"}"#);
    for (fork, cause) in [
        (r#"{"height": 8, "is_first": false}"#, "began at or before"),
        (r#"{"height": "n/a"}"#, "not a whole number"),
        (r#"{"height": 9.0}"#, "at height 9, and another file one at 8"),
    ] {
        name("second.json", fork);
        let both = "--evidence first.json --evidence second.json --home devnet/node0";
        network.run(&format!("{export} {both}")).exits(2).says(cause);
    }
    assert!(!network.path("genesis.json").exists());
    let export = format!("{export} --evidence {} --jail node3 -o json", outbox.display());
    let first = network
        .run(&format!("{export} --home devnet/node0"))
        .ok()
        .says("looks like another")
        .json();
    let second =
        network.run(&format!("{export} --home devnet/node1 --file other.json")).ok().json();
    assert_eq!(first["sha256"], second["sha256"]);
    assert_eq!(first["burnt"][0]["unbonding_burnt"], "1000.000000000000000000");
    let terms = network.run("genesis check -o json").ok().json()["consensus_params"].take();
    assert_eq!(terms["block"]["max_gas"], "30000000");
    assert_eq!(terms["evidence"]["max_age_num_blocks"], "77");

    network.size = 2;
    network.configure(1, "statesync.enable", true);
    std::fs::write(
        network.home(1).join("config/upgrade.toml"),
        "protocol = 3\nvalidators = ['node2']",
    )
    .unwrap();
    for node in 0..2 {
        network.run(&format!("reset --home devnet/node{node}")).ok();
        network.run(&format!("init --home devnet/node{node} --genesis genesis.json")).ok();
    }
    let mut halted = tenderstake(&format!("start --home devnet/node0 --halt-height {height}"));
    network.prepare(&mut halted);
    network.await_app(0, &mut halted);
    network.start_engine(0);
    network.start(1);
    network.rpc(0).reach(first["initial_height"].as_u64().unwrap() + 2);
    let shares = network.run("shares -o json").ok().json();
    let listed = |field: &str| {
        Vec::from_iter(
            shares["validators"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it: &Value| it[field].as_str().unwrap().to_owned()),
        )
    };
    assert_eq!(listed("status"), ["active", "active", "jailed"]);
    assert!(listed("name")[1].starts_with(&format!("{look_alike} (")), "{shares}");
    network.assert_innocent();
}
