use std::collections::BTreeMap;
use std::path::Path;

use proptest::collection::{btree_map, vec};
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use redb::{ReadableDatabase, ReadableTableMetadata, TableHandle};
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::RequestFinalizeBlock;
use tenderstake_core::{Hash, Height, Kind, Protocol, Timestamp};
use tenderstake_node::store::{self, Store, Tip};
use tenderstake_suite::every_protocol;

use crate::rig::{Rig, Setup, send, signed};
use crate::snapshots::until_listed;

type Block = BTreeMap<u8, Option<u8>>;

fn time(height: Height) -> Timestamp {
    Timestamp::new(height.cast_signed(), 0).unwrap()
}

/// Commits `blocks` after the tip, and returns their app hashes.
fn play(store: &Store, blocks: &[Block], floor: Height) -> Vec<Hash> {
    let first = store.tip().unwrap().map_or(0, |tip| tip.height + 1);
    let commit = |(height, block): (Height, &Block)| {
        let writes = block.iter().map(|(&key, value)| (vec![key], value.map(|v| vec![v])));
        let genesis = (height == 0).then(|| (b"genesis".to_vec(), Some(vec![0])));
        let writes = Some(writes.chain(genesis).collect::<store::Writes>());
        let update = writes.filter(|writes| !writes.is_empty());
        let update = update.map(|writes| store.latest().unwrap().update(writes).unwrap());
        let tip = Tip { height, time: time(height) };
        store.commit(tip, update.as_ref(), floor.min(height)).unwrap();
        store.latest().unwrap().root().unwrap()
    };
    (first..).zip(blocks).map(commit).collect()
}

/// Every entry of the state after a block, and its proof.
pub fn proven(store: &Store, height: Height) -> Vec<(Vec<u8>, Vec<u8>, ics23::CommitmentProof)> {
    let (view, mut entries) = (store.view(height).unwrap().unwrap(), Vec::new());
    let visit = |key: Vec<u8>, value| {
        entries.push((key.clone(), value, view.prove(&key)?.1));
        Ok(())
    };
    view.scan(&[], visit).unwrap();
    entries
}

/// How many rows each table of a closed store has.
pub fn rows(path: &Path) -> BTreeMap<String, u64> {
    let db = redb::Database::open(path).unwrap();
    let transaction = db.begin_read().unwrap();
    let count = |table: redb::UntypedTableHandle| {
        (table.name().to_owned(), transaction.open_untyped_table(table).unwrap().len().unwrap())
    };
    transaction.list_tables().unwrap().map(count).collect()
}

fn blocks() -> impl Strategy<Value = Vec<Block>> {
    let block = weighted(0.8, btree_map(0..24_u8, weighted(0.7, 0..3_u8), 1..12));
    vec(block.prop_map(Option::unwrap_or_default), 1..6)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(12),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_store_that_rolled_back_is_one_that_never_went_further(
        mut kept in blocks(), undone in blocks(), other in blocks(), floor in 0..5_u64,
    ) {
        kept[0].retain(|_, value| value.is_some());
        let directory = tempfile::tempdir().unwrap();
        let paths = ["rolled", "straight"].map(|name| directory.path().join(name));
        let open = || paths.each_ref().map(|path| Store::open(path).unwrap());
        let height = kept.len() as Height - 1;
        let floor = floor.min(height);

        let [rolled, straight] = open();
        play(&straight, &kept, floor);
        play(&rolled, &kept, floor);
        let hashes = play(&rolled, &undone, floor);
        rolled.rollback(height).unwrap();
        prop_assert_eq!(play(&rolled, &undone, floor), hashes);
        rolled.rollback(height).unwrap();
        let time = time(height + undone.len() as Height);
        prop_assert_eq!(rolled.tip().unwrap(), Some(Tip { height, time }));
        drop((rolled, straight));
        prop_assert_eq!(rows(&paths[0]), rows(&paths[1]));

        let [rolled, straight] = open();
        prop_assert_eq!(play(&rolled, &other, floor), play(&straight, &other, floor));
        for height in floor..=height + other.len() as Height {
            prop_assert_eq!(proven(&rolled, height), proven(&straight, height));
        }
    }
}

#[every_protocol]
fn a_node_that_keeps_one_block_still_rolls_back_two_and_drops_their_snapshots(protocol: Protocol) {
    let settings = "retain_blocks = 1\nsnapshot_interval = 5";
    let rig = Rig::with(Setup { settings, ..Setup::under(protocol) });
    let mut blocks: Vec<_> = (0..4).map(|n| signed(0, n, vec![send(0, 1, "1")])).collect();
    blocks.push(rig.accusation(1, Kind::DoubleVote));
    let play = |rig: &Rig, tx: &Vec<u8>| {
        let txs = vec![tx.clone().into()];
        let response = rig.finalize(RequestFinalizeBlock { txs, ..Default::default() });
        (response, rig.app.commit().retain_height)
    };
    let played: Vec<_> = blocks.iter().map(|tx| play(&rig, tx)).collect();
    assert_eq!(played[4].1, 3);
    until_listed(&rig, &[5]);
    let refusal =
        |home, height| format!("{:#}", tenderstake_node::rollback(home, height).unwrap_err());
    assert!(refusal(&rig.home, 4).contains("a running node holds it"));

    let rig = rig.crash(|home| {
        let refusal = tenderstake_node::rollback(home, 2).unwrap_err().to_string();
        assert!(refusal.contains("is that of height 3"), "{refusal}");
        assert_eq!(tenderstake_node::rollback(home, 9).unwrap(), 5);
        assert!(home.snapshots().join("5").exists());
        assert_eq!(tenderstake_node::rollback(home, 3).unwrap(), 3);
    });
    assert_eq!((rig.height(), rig.ledger().convictions().len()), (3, 0));
    assert_eq!(rig.app.list_snapshots().snapshots, []);
    assert_eq!(blocks[3..].iter().map(|tx| play(&rig, tx)).collect::<Vec<_>>(), played[3..]);
}
