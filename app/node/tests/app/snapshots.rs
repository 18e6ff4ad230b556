use std::fs;

use prost::Message;
use prost::bytes::Bytes;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::response_apply_snapshot_chunk::Result as Applied;
use tendermint_proto::v0_38::abci::response_offer_snapshot::Result as Offered;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::{Hash, Kind, Protocol};
use tenderstake_proto::v1 as pb;
use tenderstake_suite::every_protocol;

use crate::import::files;
use crate::rig::{Rig, Setup, send, signed};
use crate::staked::{self, Staked, create, delegate};
use crate::startup::assert_needs_no_repair;

/// Waits until the node serves the snapshots of these heights, and no others.
#[track_caller]
pub fn until_listed(rig: &Rig, heights: &[u64]) -> Vec<Snapshot> {
    let listed = (0..6000).find_map(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        let listed = rig.app.list_snapshots().snapshots;
        listed.iter().map(|snapshot| &snapshot.height).eq(heights).then_some(listed)
    });
    listed.unwrap()
}

/// How many cases fill more than a chunk, and the bytes of each. Protocol 3 keeps only small ones.
fn cases(protocol: Protocol) -> (usize, usize) {
    if matches!(protocol, Protocol::V1 | Protocol::V2) { (2, 550_000) } else { (70, 16_000) }
}

fn stakes(protocol: Protocol) -> Vec<u64> {
    vec![9; 4 + cases(protocol).0]
}

/// A chain whose snapshot of height 2 takes two chunks, with those chunks and its app hash.
fn source(protocol: Protocol) -> (Rig, Snapshot, Vec<Bytes>, Bytes) {
    let rig = Rig::with(Setup {
        settings: "snapshot_interval = 2",
        stakes: stakes(protocol),
        ..Setup::under(protocol)
    });
    let (count, bytes) = cases(protocol);
    let bulky = |offender: usize| {
        let key = &rig.validators.signers[offender];
        let extension = key.extension(1, 0, vec![0xFF; bytes]);
        let evidence = tenderstake_core::evidence::InvalidTransition {
            validator_address: key.address(),
            extension,
        };
        tenderstake_core::tx::submit_evidence(crate::rig::CHAIN, &evidence.into(), None)
    };
    let transfer = signed(0, 0, vec![send(0, 5, "1000")]);
    rig.block(&Vec::from_iter((4..4 + count).map(bulky).chain([transfer])));
    let app_hash = rig.block(&[]).app_hash;
    let snapshot = until_listed(&rig, &[2]).remove(0);
    let load = |chunk| {
        rig.app.load_snapshot_chunk(RequestLoadSnapshotChunk { height: 2, format: 1, chunk }).chunk
    };
    let chunks: Vec<_> = (0..snapshot.chunks).map(load).collect();
    assert_eq!(chunks.len(), 2);
    (rig, snapshot, chunks, app_hash)
}

fn offer(rig: &Rig, snapshot: Snapshot, app_hash: &Bytes) -> Offered {
    rig.app
        .offer_snapshot(RequestOfferSnapshot {
            snapshot: Some(snapshot),
            app_hash: app_hash.clone(),
        })
        .result()
}

fn apply(rig: &Rig, index: u32, chunk: &Bytes) -> ResponseApplySnapshotChunk {
    rig.app.apply_snapshot_chunk(RequestApplySnapshotChunk {
        index,
        chunk: chunk.clone(),
        sender: "peer".into(),
    })
}

#[every_protocol]
fn a_bad_chunk_is_fetched_again_and_the_restored_node_agrees_from_then_on(protocol: Protocol) {
    let (source, snapshot, chunks, app_hash) = source(protocol);
    let joiner = Rig::blank(Setup { stakes: stakes(protocol), ..Setup::under(protocol) });
    assert_eq!(
        offer(&joiner, Snapshot { format: 2, ..snapshot.clone() }, &app_hash),
        Offered::RejectFormat
    );
    assert_eq!(
        offer(&joiner, Snapshot { chunks: 3, ..snapshot.clone() }, &app_hash),
        Offered::Reject
    );
    assert_eq!(offer(&joiner, snapshot, &app_hash), Offered::Accept);
    assert_eq!(apply(&joiner, 0, &chunks[0]).result(), Applied::Accept);
    let refusal = apply(&joiner, 1, &chunks[0]);
    assert_eq!(
        (refusal.result(), refusal.refetch_chunks, refusal.reject_senders),
        (Applied::Retry, vec![1], vec!["peer".into()])
    );
    assert_eq!(apply(&joiner, 1, &chunks[1]).result(), Applied::Accept);

    let joiner = joiner.crash(|_| ());
    let txs = [source.accusation(2, Kind::BrokenLock), signed(5, 0, vec![send(5, 0, "1")])];
    assert_eq!(joiner.block(&txs), source.block(&txs));
}

#[every_protocol]
fn a_snapshot_that_is_whole_but_false_leaves_nothing_behind(protocol: Protocol) {
    let (_, snapshot, chunks, app_hash) = source(protocol);
    let metadata =
        pb::Manifest { chunk_hashes: vec![Hash::of(&chunks[0]).to_vec()] }.encode_to_vec();
    let partial = Snapshot {
        chunks: 1,
        hash: Hash::of(&metadata).to_vec().into(),
        metadata: metadata.into(),
        ..snapshot
    };
    let joiner = Rig::blank(Setup::under(protocol));
    assert_eq!(offer(&joiner, partial, &app_hash), Offered::Accept);
    assert_eq!(apply(&joiner, 0, &chunks[0]).result(), Applied::RejectSnapshot);
    assert_eq!(joiner.height(), 0);
    assert_eq!(files(joiner.home.store().parent().unwrap()), ["state.redb"]);
}

#[every_protocol]
fn a_restore_that_is_killed_half_way_starts_over_and_takes_chunks_in_any_order(protocol: Protocol) {
    let (source, snapshot, chunks, app_hash) = source(protocol);
    let joiner = Rig::blank(Setup { stakes: stakes(protocol), ..Setup::under(protocol) });
    assert_eq!(offer(&joiner, snapshot.clone(), &app_hash), Offered::Accept);
    assert_eq!(apply(&joiner, 0, &chunks[0]).result(), Applied::Accept);
    let import = joiner.home.store().with_added_extension("import");
    let half = fs::read(&import).unwrap();
    let joiner = joiner.crash(|_| fs::write(&import, half).unwrap());
    assert_eq!((joiner.height(), import.exists()), (0, false));
    assert_eq!(apply(&joiner, 1, &chunks[1]).result(), Applied::Abort);

    for indexes in [&[0][..], &[1, 1, 0]] {
        assert_eq!(offer(&joiner, snapshot.clone(), &app_hash), Offered::Accept);
        for &index in indexes {
            assert_eq!(apply(&joiner, index, &chunks[index as usize]).result(), Applied::Accept);
        }
    }
    assert_needs_no_repair(&joiner.home);
    let txs = [signed(5, 0, vec![send(5, 0, "1")])];
    assert_eq!(joiner.block(&txs), source.block(&txs));
    joiner.crash(|home| {
        let refusal = tenderstake_node::rollback(home, 1).unwrap_err().to_string();
        assert!(refusal.contains("is that of height 2"), "{refusal}");
    });
}

#[test]
fn a_node_that_is_restored_while_validators_join_and_wait_lets_in_the_same() {
    let setup = || Setup { settings: "snapshot_interval = 3", ..staked::setup(Protocol::V3) };
    let source = Staked::with(setup());
    source.run_all(vec![(4, create(4, 20, 0)), (5, create(5, 4, 0)), (6, create(6, 9, 0))]);
    source.idle(1);
    let app_hash = source.run_all(vec![(7, delegate(7, 5, 6))]).app_hash;
    let snapshot = until_listed(&source, &[3]).remove(0);
    let request = RequestLoadSnapshotChunk { height: 3, format: 1, chunk: 0 };
    let restored = Staked { rig: Rig::blank(setup()), delay: source.delay.clone() };
    assert_eq!(offer(&restored, snapshot, &app_hash), Offered::Accept);
    let chunk = source.app.load_snapshot_chunk(request).chunk;
    assert_eq!(apply(&restored, 0, &chunk).result(), Applied::Accept);
    while source.height() < 24 {
        assert_eq!(restored.block_without(&[], &[]), source.block_without(&[], &[]));
    }
    assert_eq!(restored.ledger().validators_after(24).members().count(), 7);
}
