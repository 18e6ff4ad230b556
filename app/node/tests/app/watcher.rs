use std::fs;

use tenderstake_core::tx::Tx;
use tenderstake_core::{Kind, Protocol, tx};
use tenderstake_node::wal::WalEntry;
use tenderstake_node::watcher::{Watcher, scan};
use tenderstake_suite::every_protocol;

use crate::rig::{CHAIN, Rig};

/// What the node would propose after its watcher has had a look.
fn pending(rig: &Rig) -> Vec<Vec<u8>> {
    rig.accepts(&[]);
    Watcher::new(&rig.app).unwrap().look().unwrap();
    rig.propose(&[], 1 << 20)
}

#[every_protocol]
fn evidence_stays_on_disk_until_a_block_holds_it(protocol: Protocol) {
    let rig = Rig::new(protocol);
    rig.block(&[]);
    let staged = rig.validators.stage(2, Kind::BrokenLock, &rig.ledger().engine_set(1), 0);
    staged.messages.into_iter().for_each(|message| rig.append(WalEntry::received(message)));
    let found = pending(&rig);
    assert_eq!(found, [tx::submit_evidence(CHAIN, &staged.evidence, None)]);
    assert!(rig.app.metrics().contains("tenderstake_evidence_found_total{kind=\"broken-lock\"} 1"));

    let rig = rig.crash(|home| {
        assert_eq!(scan(home, &home.log).unwrap().findings[0].evidence, staged.evidence);
        fs::remove_file(&home.log).unwrap();
    });
    assert_eq!(pending(&rig), found);
    rig.block(&found);
    assert!(pending(&rig).is_empty());
    assert_eq!(fs::read_dir(rig.home.outbox()).unwrap().count(), 0);
}

#[every_protocol]
fn a_node_outside_a_devnet_leaves_the_inbox_alone(protocol: Protocol) {
    let rig = Rig::new(protocol);
    rig.block(&[]);
    let staged = rig.validators.stage(2, Kind::DoubleVote, &rig.ledger().engine_set(1), 0);
    let records =
        staged.messages.into_iter().flat_map(|message| WalEntry::received(message).encode());
    let path = rig.home.inbox().join("staged.wal");
    tenderstake_node::disk::write(&path, records.collect::<Vec<_>>()).unwrap();
    assert!(pending(&rig).is_empty());
    assert!(path.exists());
}

#[every_protocol]
fn a_false_msg_slash_enters_a_block_only_wrapped(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let lie = tx::slash(CHAIN, &rig.validators.slander(1, 1), &rig.validators.reporters[1]);
    assert_ne!(rig.check(&lie).code, 0);
    let block = pending(&rig);
    assert_ne!(Tx::decode(&block[0]).unwrap().signer, rig.validators.reporters[1].account());
    rig.block(&block);
    assert_eq!(rig.ledger().conviction(1).unwrap().kind, Kind::FalseAccusation);
}

#[every_protocol]
fn a_planted_file_is_judged_before_anything_is_signed(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let slander = rig.validators.slander(1, 1).to_json();
    let rig = rig.crash(|home| {
        tenderstake_node::disk::write(&home.outbox().join("planted.json"), slander).unwrap()
    });
    assert!(pending(&rig).is_empty());
}
