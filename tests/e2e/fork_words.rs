//! What `evidence fork` says of a fork at height 2 by broken locks, with no proofs. The test writes
//! the WAL. Validators 0 and 1 hold 40%.

use std::fs;

use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::watch::Message;
use tenderstake_harness::{CHAIN_ID, Engine, Network, Outcome};
use tenderstake_node::wal::WalEntry;

/// Its node0 has a store.
fn network(protocol: u32) -> Network {
    let flags = format!("--stakes 20,20,30,30 --protocol {protocol}");
    let mut network = Network::new(Engine::Pinned, &flags);
    network.start(0);
    network.rpc(0).chain();
    network.stop(0);
    network
}

/// When each side has committed so many blocks. A polka for nil lies between the two commits.
fn told(network: &Network, blocks: [u64; 2]) -> Outcome {
    let keys = network.test_validators().signers;
    let mut messages =
        Vec::from([0, 1, 3].map(|it| Message::Vote(keys[it].vote(Prevote, 2, 1, None), None)));
    for (round, voters, blocks) in [(0, [0, 1, 2], blocks[0]), (2, [0, 1, 3], blocks[1])] {
        let mut parent = Some(block_id("common"));
        for height in 2..2 + blocks {
            let (block, _, part) = keys[voters[2]].child(parent, CHAIN_ID, height, &[]);
            parent = Some(block);
            messages.push(Message::Part(part));
            for step in [Prevote, Precommit] {
                let votes = voters.map(|it| keys[it].vote(step, height, round, parent));
                messages.extend(votes.map(|vote| Message::Vote(vote, None)));
            }
        }
    }
    let entries = messages.into_iter().map(WalEntry::received).chain([WalEntry::Round(3, 0)]);
    let wal = network.open_home(0).log;
    fs::create_dir_all(wal.parent().unwrap()).unwrap();
    fs::write(wal, Vec::from_iter(entries.flat_map(WalEntry::encode))).unwrap();
    network.run("evidence fork devnet/node0 --out f.json").ok()
}

#[track_caller]
fn assert_says(told: Outcome, said: &[&str], unsaid: &[&str]) {
    let told = told.stdout + &told.stderr;
    said.iter().for_each(|words| assert!(told.contains(words), "no {words:?} in {told}"));
    unsaid.iter().for_each(|words| assert!(!told.contains(words), "{words:?} in {told}"));
}

#[test]
fn suspects_are_not_convicted_until_both_blocks_are_final() {
    let network = network(3);
    assert_says(
        told(&network, [2, 1]),
        &[
            "Guilty: nobody",
            "Owing a release: 40.00%",
            "then prevoted block",
            "This convicts nobody",
            "Wait for a child",
        ],
        &["then prevoted nil", "40.00% of the stake. A fork", "submit"],
    );
    assert!(!network.path("f.json").exists());
    assert_says(
        told(&network, [2, 2]),
        &[
            "This convicts 40.00%",
            "evidence submit f.json",
            "from block 1",
            "export --evidence f.json",
        ],
        &["Owing", "would convict", "Wait"],
    );
}

#[test]
fn an_older_protocol_names_whom_the_rule_would_convict() {
    assert_says(
        told(&network(2), [2, 2]),
        &["Guilty: nobody", "Protocol 3 would convict: 40.00%", "export --height 1"],
        &["Wait", "submit"],
    );
}
