use std::fs;

use proptest::collection::{btree_map, vec};
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use redb::{ReadableDatabase, ReadableTableMetadata};
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::{RequestFinalizeBlock, RequestInfo};
use tenderstake_core::{Hash, Kind, Protocol, Timestamp};
use tenderstake_node::store::{Store, Tip, verify_proof};
use tenderstake_node::{App, Modules};
use tenderstake_proto::path;
use tenderstake_suite::every_protocol;

use crate::rig::{Rig, Setup, send, signed};

pub fn refusal(home: &tenderstake_node::Home) -> String {
    format!("{:#}", App::open(home.clone(), Modules::default()).err().unwrap())
}

#[every_protocol]
fn after_a_crash_the_app_is_at_its_last_change_or_later_and_never_ahead(protocol: Protocol) {
    let rig = Rig::new(protocol).crash(|_| ());
    assert_eq!(rig.height(), 0);
    rig.init_chain();
    rig.block(&[]);
    let slash = rig.block(&[rig.accusation(1, Kind::DoubleVote)]);
    (0..70).for_each(|_| drop(rig.block(&[])));
    rig.finalize(RequestFinalizeBlock {
        txs: vec![rig.accusation(2, Kind::DoubleVote).into()],
        ..Default::default()
    });

    let rig = rig.crash(|_| ());
    let info = rig.app.info(RequestInfo::default());
    assert_eq!((info.last_block_height, info.last_block_app_hash), (66, slash.app_hash));
    assert_eq!(rig.ledger().convictions().len(), 1);
}

#[every_protocol]
fn a_newer_format_another_genesis_and_a_second_app_are_refused_by_name(protocol: Protocol) {
    let rig = Rig::new(protocol);
    rig.block(&[]);
    assert!(refusal(&rig.home).contains("a running node holds it"));
    rig.crash(|home| {
        let set_format = |version: u64| {
            let db = redb::Database::open(home.store()).unwrap();
            let transaction = db.begin_write().unwrap();
            transaction
                .open_table(redb::TableDefinition::<&str, u64>::new("meta"))
                .unwrap()
                .insert("format", version)
                .unwrap();
            transaction.commit().unwrap();
        };
        set_format(2);
        assert!(
            refusal(home).contains("format version 2, and this release reads format version 1")
        );
        set_format(1);

        let genesis = fs::read_to_string(&home.genesis).unwrap();
        fs::write(&home.genesis, genesis.replace("2.5", "3.5")).unwrap();
        assert!(refusal(home).contains("is not the genesis of the chain"));
        fs::write(&home.genesis, genesis).unwrap();

        fs::create_dir(&home.log).unwrap();
        assert!(refusal(home).contains("cannot follow the engine's log"));
        fs::remove_dir(&home.log).unwrap();
    });
}

#[every_protocol]
fn pruning_keeps_the_history_of_shares_and_the_blocks_needed_to_recover(protocol: Protocol) {
    let rig = Rig::with(Setup { settings: "retain_blocks = 3", ..Setup::under(protocol) });
    (0..8).for_each(|sequence| drop(rig.block(&[signed(0, sequence, vec![send(0, 1, "1")])])));
    let supply = |height| rig.ask("/cosmos.bank.v1beta1.Query/TotalSupply", &(), height);
    assert!(supply(5).code == 18 && supply(5).log.contains("pruned") && supply(6).code == 0);
    assert_eq!(rig.ask(path::SHARES, &(), 1).code, 0);
    let retained = (0..10).map(|_| {
        rig.finalize(RequestFinalizeBlock::default());
        rig.app.commit().retain_height
    });
    assert_eq!(retained.max(), Some(8));
}

#[test]
fn every_kept_version_proves_its_values_and_their_absence() {
    let store = Store::scratch().unwrap();
    let value = |key: u8, height: u64| {
        (1..=height)
            .rev()
            .find(|h| (h + u64::from(key)) % 3 == 0)
            .filter(|h| h % 4 != 0)
            .map(|h| vec![key, h as u8])
    };
    let mut roots = vec![Hash([0; 32])];
    for height in 1..=30 {
        let keys = (0..20).filter(|&key| (height + u64::from(key)) % 3 == 0);
        let update = store
            .latest()
            .unwrap()
            .update(keys.map(|key| (vec![key], value(key, height))).collect())
            .unwrap();
        store
            .commit(
                Tip { height, time: Timestamp::default() },
                Some(&update),
                height.saturating_sub(5),
            )
            .unwrap();
        roots.push(update.root);
    }
    assert_eq!(store.view(24).unwrap().err(), Some(25));
    for height in 25..=30 {
        let (view, root) = (store.view(height).unwrap().unwrap(), roots[height as usize]);
        for key in 0..22 {
            let (found, proof) = view.prove(&[key]).unwrap();
            let proof = prost::Message::encode_to_vec(&proof);
            assert_eq!(found, value(key, height).filter(|_| key < 20));
            assert!(verify_proof(&proof, root, &[key], &found.unwrap_or_default()));
            assert!(!verify_proof(&proof, root, &[key], b"other"));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// A block that deletes nothing goes into the tree as a batch, and any other key by key.
    #[test]
    fn a_batch_gives_the_same_tree_and_prunes_alike(
        blocks in vec(btree_map(any::<u8>(), weighted(0.98, 0..3_u8), 1..60), 1..8),
    ) {
        let directory = tempfile::tempdir().unwrap();
        let [batched, single] = [false, true].map(|also_deletes| {
            let path = directory.path().join(also_deletes.to_string());
            let store = Store::open(&path).unwrap();
            let mut seen = Vec::new();
            for (height, block) in (1..).zip(&blocks) {
                let writes = block.iter().map(|(&key, value)| (vec![key], value.map(|v| vec![v])));
                let absent = also_deletes.then(|| (b"absent".to_vec(), None));
                let update = store.latest().unwrap().update(writes.chain(absent).collect()).unwrap();
                let tip = Tip { height, time: Timestamp::default() };
                store.commit(tip, Some(&update), height).unwrap();
                let view = store.latest().unwrap();
                let mut entries = Vec::new();
                let visit = |key: Vec<u8>, value| {
                    let proof = prost::Message::encode_to_vec(&view.prove(&key)?.1);
                    entries.push((key, value, proof));
                    Ok(())
                };
                view.scan(&[], visit).unwrap();
                seen.push((update.root, entries));
            }
            drop(store);
            let db = redb::Database::open(path).unwrap();
            let nodes = redb::TableDefinition::<&[u8], &[u8]>::new("nodes");
            (seen, db.begin_read().unwrap().open_table(nodes).unwrap().len().unwrap())
        });
        prop_assert_eq!(batched, single);
    }
}
