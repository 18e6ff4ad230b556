use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::RequestFinalizeBlock;
use tenderstake_core::Protocol;
use tenderstake_node::home::Settings;
use tenderstake_node::store::{Store, Tip};
use tenderstake_suite::every_protocol;

use crate::rig::{Rig, Setup, send, signed};
use crate::rollback::rows;
use crate::snapshots::until_listed;

/// Commits a transfer in each block up to `height`, and returns the last retain height.
fn transfer_until(rig: &Rig, height: u64) -> i64 {
    let block = |sequence| {
        let txs = vec![signed(0, sequence, vec![send(0, 1, "1")]).into()];
        rig.finalize(RequestFinalizeBlock { txs, ..Default::default() });
        rig.app.commit().retain_height
    };
    (rig.height()..height).map(block).fold(0, |_, last| last)
}

#[every_protocol]
fn only_the_snapshots_that_the_settings_call_for_hold_blocks_back(protocol: Protocol) {
    type Edit = fn(&mut Settings);
    let cases: [(Edit, i64, &[u64]); 6] = [
        (|_| (), 4, &[4, 8]),
        (|settings| settings.snapshot_interval = 0, 9, &[]),
        (|settings| settings.snapshot_interval = 1_000_000, 9, &[]),
        (|settings| settings.snapshot_interval = 8, 8, &[8]),
        (|settings| settings.snapshots_kept = 1, 8, &[8]),
        (|settings| settings.snapshots_kept = 0, 9, &[]),
    ];
    for (edit, retained, served) in cases {
        let settings = "retain_blocks = 3\nsnapshot_interval = 4";
        let mut rig = Rig::with(Setup { settings, ..Setup::under(protocol) });
        transfer_until(&rig, 4);
        until_listed(&rig, &[4]);
        transfer_until(&rig, 8);
        until_listed(&rig, &[4, 8]);
        edit(&mut rig.home.settings);
        let rig = rig.crash(|_| ());
        assert_eq!(transfer_until(&rig, 11), retained);
        until_listed(&rig, served);
        assert_eq!(rig.home.snapshots().read_dir().unwrap().count(), served.len());
    }
}

#[every_protocol]
fn no_snapshot_holds_back_more_than_100_000_blocks(protocol: Protocol) {
    let settings = "retain_blocks = 3\nsnapshot_interval = 50000\nsnapshots_kept = 1000000";
    let mut rig = Rig::with(Setup { settings, ..Setup::under(protocol) });
    transfer_until(&rig, 1);
    let mut retained = Vec::new();
    for (height, served) in [(50_000, &[50_000][..]), (149_999, &[50_000])] {
        rig = rig.crash(|home| {
            let store = Store::open(&home.store()).unwrap();
            let tip = store.tip().unwrap().unwrap();
            store.commit(Tip { height: height - 1, ..tip }, None, 0).unwrap();
        });
        rig.block(&[]);
        until_listed(&rig, served);
    }
    for _ in 0..2 {
        rig.finalize(RequestFinalizeBlock::default());
        retained.push(rig.app.commit().retain_height);
    }
    assert_eq!(retained, [50_000, 149_998]);
    until_listed(&rig, &[150_000]);
}

#[every_protocol]
fn empty_blocks_work_off_a_backlog_even_once_the_floor_stands_still(protocol: Protocol) {
    let mut rig = Rig::new(protocol);
    transfer_until(&rig, 60);
    rig.home.settings.retain_blocks = 3;
    let mut rig = rig.crash(|_| ());
    transfer_until(&rig, 61);
    rig.home.settings.retain_blocks = 0;
    let rig = rig.crash(|home| assert!(rows(&home.store())["stale"] > 40));
    transfer_until(&rig, 62);
    (0..2).for_each(|_| drop(rig.block(&[])));
    rig.crash(|home| {
        let rows = rows(&home.store());
        assert_eq!((rows["versions"], rows["stale"]), (4, 3));
    });
}
