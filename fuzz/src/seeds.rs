//! Well-formed inputs for each target to start from.

use prost::Message;
use tendermint_proto::v0_38::abci::{Request, RequestFinalizeBlock, request};
use tenderstake_core::testkit::{Staged, block_id};
use tenderstake_core::transition::Proof;
use tenderstake_core::{Kind, tx};
use tenderstake_node::wal::WalEntry;
use tenderstake_proto::v1 as pb;

use crate::{CHAIN, HEIGHT, OFFENDER, WORLD};

pub struct Target {
    pub name: &'static str,
    pub run: fn(&[u8]),
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: [Target; 8] = [
    Target { name: "abci_frames", run: crate::abci_frames, seeds: frames },
    Target { name: "log", run: crate::log, seeds: logs },
    Target { name: "proofs", run: crate::proofs, seeds: proofs },
    Target {
        name: "evidence_protobuf",
        run: crate::evidence_protobuf,
        seeds: || each(|s| s.evidence.to_any().value),
    },
    Target {
        name: "evidence_json",
        run: crate::evidence_json,
        seeds: || each(|s| s.evidence.to_json().into()),
    },
    Target { name: "transactions", run: crate::transactions, seeds: transactions },
    Target { name: "snapshots", run: crate::snapshots, seeds: chunks },
    Target {
        name: "judge",
        run: crate::judge,
        seeds: || (0..9).map(|kind| vec![kind, 1, 4, 1]).collect(),
    },
];

fn each<T>(make: fn(Staged) -> T) -> Vec<T> {
    Kind::ALL
        .map(|kind| {
            make(WORLD.test_validators.stage(OFFENDER, kind, &WORLD.ledger.engine_set(HEIGHT), 1))
        })
        .into()
}

fn transactions() -> Vec<Vec<u8>> {
    each(|staged| tx::slash(CHAIN, &staged.evidence, &WORLD.test_validators.reporters[0]))
}

fn frames() -> Vec<Vec<u8>> {
    let block = RequestFinalizeBlock { txs: vec!["tx".into()], height: 1, ..Default::default() };
    let requests =
        [request::Value::FinalizeBlock(block), request::Value::Flush(Default::default())];
    vec![
        requests
            .map(|value| Request { value: Some(value) }.encode_length_delimited_to_vec())
            .concat(),
    ]
}

fn logs() -> Vec<Vec<u8>> {
    let logs = each(|staged| {
        staged.messages.into_iter().map(|m| WalEntry::received(m).encode()).collect::<Vec<_>>()
    });
    let whole =
        logs.iter().map(|records| [WalEntry::Round(HEIGHT, 1).encode(), records.concat()].concat());
    whole.chain(logs.concat()).collect()
}

fn proofs() -> Vec<Vec<u8>> {
    let polka = |round, block| {
        WORLD.test_validators.polka(&WORLD.ledger.engine_set(HEIGHT), round, block, 0..3)
    };
    let proof = Proof {
        height: HEIGHT,
        polka: polka(3, Some(block_id("v"))),
        releases: vec![polka(2, None)],
    };
    vec![proof.encode(&WORLD.test_validators.genesis)]
}

fn chunks() -> Vec<Vec<u8>> {
    let entries = (0..4).map(|byte| pb::Entry { key: vec![byte], value: vec![byte; 3] }).collect();
    vec![pb::Chunk { entries }.encode_to_vec()]
}
