//! What each fuzz target does with its input. Each panics if a promise is broken.

mod amino;
mod audit;
mod chain;
mod honest;
mod lock_file;
mod node;
mod rest;
mod seeds;
mod staking;
mod users;

use std::sync::LazyLock;

pub use amino::amino;
use chain::{CHAINS, HEIGHT, OFFENDER};
use cosmrs::Any;
pub use honest::judge;
pub use lock_file::lock_file;
use prost::Message;
pub use rest::rest;
pub use seeds::TARGETS;
pub use staking::staking;
use tendermint_proto::v0_38::abci;
use tenderstake_core::evidence::{ENGINE_TYPE_URL, TYPE_URL, read_any};
use tenderstake_core::form::Form;
use tenderstake_core::transition::Proof;
use tenderstake_core::tx::Tx;
use tenderstake_core::watch::Observer;
use tenderstake_core::{
    AnyEvidence, Evidence, Hash, Judge, Protocol, Rules, Timestamp, Verdict, Verifier,
};
use tenderstake_node::snapshot::{FORMAT, Restore};
use tenderstake_node::store::{ImportError, Store, Tip};
use tenderstake_node::transport::frame;
use tenderstake_node::wal::{Cursor, WalEntry};
use tenderstake_proto::v1 as pb;

/// Evidence survives both of its encodings, and convicts nobody but the offender.
fn examine(evidence: &AnyEvidence) {
    if let Some(first) = evidence.v1() {
        assert_eq!(Evidence::try_from(pb::Evidence::from(first.clone())).as_ref(), Ok(first));
    } else {
        assert_eq!(decode(&evidence.to_any()).as_ref(), Some(evidence));
    }
    assert_eq!(read_any(evidence.to_json().as_bytes()).unwrap(), std::slice::from_ref(evidence));
    for chain in &*CHAINS {
        if let Ok(Verdict::Guilty(guilt)) = chain.judge().judge_any(evidence) {
            assert_eq!(guilt.offender, OFFENDER);
        }
    }
}

fn decode(any: &Any) -> Option<AnyEvidence> {
    AnyEvidence::decode(Rules::of(Protocol::LATEST), any).ok()
}

pub fn abci_frames(mut input: &[u8]) {
    while let Ok(Some(request)) = frame::read::<abci::Request>(&mut input) {
        let mut again = Vec::new();
        frame::write(&mut again, &request).unwrap();
        assert_eq!(frame::read(&mut again.as_slice()).unwrap(), Some(request));
    }
}

pub fn log(input: &[u8]) {
    static SCRATCH: LazyLock<tempfile::NamedTempFile> =
        LazyLock::new(|| tempfile::NamedTempFile::new().unwrap());
    // A fuzzer rarely gets a checksum right, so the input is also tried as a record that passed.
    let mut entries = vec![WalEntry::decode(input)];
    std::fs::write(SCRATCH.path(), &input[..input.len() / 2]).unwrap();
    let mut cursor = Cursor::recent(SCRATCH.path()).unwrap();
    std::fs::write(SCRATCH.path(), input).unwrap();
    cursor.read(|record| entries.push(record.entry())).unwrap();

    let mut observers = CHAINS.each_ref().map(|chain| (Observer::default(), chain.judge()));
    for entry in entries.into_iter().flatten() {
        for (observer, judge) in &mut observers {
            match &entry {
                WalEntry::Round(height, round) => observer.advance(*height, *round),
                WalEntry::Message { message, .. } => {
                    let found = observer.observe_any(judge, (**message).clone());
                    assert!(found.iter().all(|found| found.guilt.offender == OFFENDER));
                }
            }
        }
    }
}

pub fn proofs(input: &[u8]) {
    for chain in &*CHAINS {
        let set = chain.set();
        let validators = set.validators();
        let Ok(proof) = Proof::decode_in(input, validators) else { continue };
        assert_eq!(Proof::decode_in(&proof.encode_in(validators), validators), Ok(proof));
        let verify =
            |verifier: &Verifier| Proof::verify(input, OFFENDER, None, &set, verifier).err();
        assert_eq!(verify(&chain.verifier), verify(&chain.uncached()));
    }
}

pub fn evidence_protobuf(input: &[u8]) {
    for type_url in [TYPE_URL, ENGINE_TYPE_URL, "/tenderstake.v3.Evidence"] {
        decode(&Any { type_url: type_url.into(), value: input.into() }).iter().for_each(examine);
    }
}

pub fn evidence_json(input: &[u8]) {
    read_any(input).iter().flatten().for_each(examine);
}

pub fn transactions(input: &[u8]) {
    let tx = Tx::decode(input).ok();
    if let (Ok(form), Some(tx)) = (Form::check(input), &tx) {
        let decoded = (tx.body.messages.len(), tx.accusation.is_some());
        assert_eq!((form.messages, form.has_evidence), decoded);
    }
    for chain in &*CHAINS {
        let (valid, uncached) =
            (|judge: Judge<'_>| judge.check_tx(input).is_ok(), chain.uncached());
        assert_eq!(valid(chain.judge()), valid(Judge::for_block(&chain.ledger, &uncached, HEIGHT)));
        // As a simulation takes it, without its signature.
        let charge = tx.as_ref().and_then(|tx| chain.judge().charge(tx).ok()?);
        charge.iter().map(|charge| &charge.evidence).for_each(examine);
    }
}

pub fn snapshots(input: &[u8]) {
    let vouching = pb::Manifest { chunk_hashes: vec![Hash::of(input).to_vec()] }.encode_to_vec();
    for metadata in [input.to_vec(), vouching] {
        let hash = Hash::of(&metadata).to_vec().into();
        let snapshot = abci::Snapshot {
            height: 1,
            format: FORMAT,
            chunks: 1,
            hash,
            metadata: metadata.into(),
        };
        let offer =
            abci::RequestOfferSnapshot { snapshot: Some(snapshot), app_hash: vec![0; 32].into() };
        let Ok(mut restore) = Restore::begin(&offer) else { continue };
        if restore.add(0, input) == abci::response_apply_snapshot_chunk::Result::Accept {
            assert!(restore.is_complete());
            let chunk = pb::Chunk::decode(input).unwrap().entries.into_iter();
            let entries: Vec<_> = chunk.map(|entry| (entry.key, entry.value)).collect();
            let writes = entries.iter().cloned().map(|(key, value)| (key, Some(value)));
            assert_eq!(restore.entries, writes.collect());
            import(entries, restore);
        }
    }
}

/// The entries of a chunk are not the trusted state, but they are the state with their own root.
fn import(entries: Vec<(Vec<u8>, Vec<u8>)>, restore: Restore) {
    let scratch = tempfile::tempdir().unwrap();
    let store = Store::open(&scratch.path().join("store")).unwrap();
    let install = |root| {
        let mut import = store.import(u64::MAX).unwrap();
        import.extend(entries.clone()).unwrap().unwrap();
        store.install(import, Tip { height: 1, time: Timestamp::default() }, root).unwrap()
    };
    assert_eq!(install(restore.app_hash), Err(ImportError::WrongRoot));
    assert_eq!(install(store.blank().unwrap().update(restore.entries).unwrap().root), Ok(()));
}
