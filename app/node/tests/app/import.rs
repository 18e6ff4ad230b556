use std::fs;
use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tenderstake_core::{Hash, Timestamp};
use tenderstake_node::store::{ImportError, Store, Tip, Writes};

use crate::rollback::{proven, rows};

fn tip(height: u64) -> Tip {
    Tip { height, time: Timestamp::default() }
}

pub fn files(directory: &Path) -> Vec<String> {
    let entries = fs::read_dir(directory).unwrap().map(Result::unwrap);
    let files = entries.filter(|entry| entry.path().is_file());
    files.map(|entry| entry.file_name().into_string().unwrap()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4,
        rng_seed: RngSeed::Fixed(12),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    /// The tree is built in batches of a few hundred entries, or of a few large ones.
    #[test]
    fn entries_in_any_order_and_repeated_make_the_store_that_one_update_makes(
        entries in vec((0..2000_u16, prop_oneof![400 => 0..4_usize, 1 => Just(600_000)]), 1..1800),
    ) {
        let entries: Vec<_> =
            entries.iter().map(|(key, size)| (key.to_be_bytes().to_vec(), vec![7; *size])).collect();
        let directory = tempfile::tempdir().unwrap();
        let paths = ["imported", "direct"].map(|name| directory.path().join(name));
        let [imported, direct] = paths.each_ref().map(|path| Store::open(path).unwrap());
        let writes = entries.iter().cloned().map(|(key, value)| (key, Some(value))).collect();
        let update = direct.blank().unwrap().update(writes).unwrap();
        direct.replace(tip(5), &update).unwrap();
        let mut import = imported.import(u64::MAX).unwrap();
        entries.chunks(700).for_each(|part| import.extend(part.to_vec()).unwrap().unwrap());
        imported.install(import, tip(5), update.root).unwrap().unwrap();

        let next: Writes =
            entries.iter().take(9).map(|(key, _)| (key.clone(), None)).chain([(vec![1], Some(vec![2]))]).collect();
        let [ours, theirs] = [imported, direct].map(|store| {
            let update = store.latest().unwrap().update(next.clone()).unwrap();
            store.commit(tip(6), Some(&update), 0).unwrap();
            (store.view(4).unwrap().err(), proven(&store, 5), update.root)
        });
        prop_assert!(ours == theirs);
        prop_assert_eq!(rows(&paths[0]), rows(&paths[1]));
    }
}

#[test]
fn an_import_changes_nothing_unless_it_fits_and_has_the_root() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("store");
    let store = Store::open(&path).unwrap();
    let update = |value: u8| store.blank().unwrap().update([(vec![1], Some(vec![value]))].into());
    store.replace(tip(0), &update(1).unwrap()).unwrap();
    let before = store.latest().unwrap();

    let mut import = store.import(4 << 20).unwrap();
    let endless = (0_u32..).map(|n| (n.to_be_bytes().to_vec(), vec![0; 1000]));
    assert_eq!(import.extend(endless).unwrap(), Err(ImportError::TooLarge));
    drop(import);
    let install = |root: Hash| {
        let mut import = store.import(u64::MAX).unwrap();
        import.extend([(vec![1], vec![2]), (vec![1], vec![3])]).unwrap().unwrap();
        store.install(import, tip(7), root).unwrap()
    };
    assert_eq!(install(update(2).unwrap().root), Err(ImportError::WrongRoot));
    assert_eq!(store.tip().unwrap(), Some(tip(0)));
    assert_eq!(files(directory.path()), ["store"]);

    assert_eq!(install(update(3).unwrap().root), Ok(()));
    assert_eq!(store.latest().unwrap().get(&[1]).unwrap(), Some(vec![3]));
    assert_eq!(before.get(&[1]).unwrap(), Some(vec![1]));
    assert_eq!(files(directory.path()), ["store"]);
    assert!(format!("{:#}", Store::open(&path).err().unwrap()).contains("a running node holds it"));
}
