//! Conflicting parents, from the WAL to the chain's record.

use std::fs;

use cosmrs::proto::cosmos::evidence::v1beta1 as sdk;
use prost::Message;
use tenderstake_core::code::Code;
use tenderstake_core::evidence::read_any;
use tenderstake_core::genesis::GenesisState;
use tenderstake_core::primitives::to_base64;
use tenderstake_core::{AnyEvidence, Hash, Kind, Protocol, tx};
use tenderstake_node::home::REPORTER_KEY;
use tenderstake_node::key_file::KeyFile;
use tenderstake_node::wal::WalEntry;
use tenderstake_node::watcher::{Watcher, scan_with_coverage};
use tenderstake_proto::{path, v1 as pb};
use tenderstake_suite::every_protocol;

use crate::rig::{CHAIN, Rig, Setup};

const OFFENDER: usize = 2;
const PHRASE: &str = "abandon abandon abandon abandon abandon abandon abandon abandon abandon \
                      abandon abandon about";

fn receive(rig: &Rig) -> AnyEvidence {
    let (messages, evidence) = rig.validators.stage_conflicting_parents(OFFENDER, 1, 0);
    rig.append(WalEntry::Round(1, 0));
    messages.into_iter().for_each(|message| rig.append(WalEntry::received(message)));
    evidence
}

/// What the node would propose after its watcher has had a look.
fn pending(rig: &Rig) -> Vec<Vec<u8>> {
    rig.accepts(&[]);
    Watcher::new(&rig.app).unwrap().look().unwrap();
    rig.propose(&[], 1 << 20)
}

#[every_protocol(from = 3)]
fn the_watcher_keeps_it_across_a_restart_and_sends_it_without_a_stake(protocol: Protocol) {
    let key = KeyFile::new("reporter", PHRASE).unwrap();
    let account = key.address;
    let genesis =
        Box::new(move |state: &mut GenesisState| state.validators[0].reporter = Some(account));
    let rig = Rig::with(Setup { genesis, ..Setup::under(protocol) });
    rig.block(&[]);
    let rig = rig.crash(|home| key.write(&home.root.join(REPORTER_KEY)).unwrap());
    let evidence = receive(&rig);
    let staged = rig.validators.stage(3, Kind::DoubleVote, &rig.ledger().engine_set(1), 0);
    staged.messages.into_iter().for_each(|message| rig.append(WalEntry::received(message)));
    let expected = [
        tx::submit_any(CHAIN, &evidence, None),
        tx::slash(CHAIN, &staged.evidence, &key.key().unwrap()),
    ];
    assert_eq!(pending(&rig), expected);

    let rig = rig.crash(|home| {
        let (_, coverage) = scan_with_coverage(home, &home.log).unwrap();
        assert_eq!(coverage.findings[0].evidence, evidence);
        fs::remove_file(&home.log).unwrap();
    });
    assert_eq!(pending(&rig), expected);
    rig.block(&expected);
    assert_eq!(rig.ledger().conviction(OFFENDER).unwrap().kind, Kind::DoubleVote);
    assert!(pending(&rig).is_empty());
    assert_eq!(fs::read_dir(rig.home.outbox()).unwrap().count(), 0);
}

#[every_protocol]
fn only_protocol_3_finds_it_admits_it_and_slashes_for_it(protocol: Protocol) {
    let (rig, is_known) = (Rig::new(protocol), protocol >= Protocol::V3);
    rig.block(&[]);
    let txs = [tx::submit_any(CHAIN, &receive(&rig), None)];
    assert_eq!(pending(&rig).len(), usize::from(is_known));
    let code = if is_known { 0 } else { Code::MALFORMED_EVIDENCE.number };
    assert_eq!((rig.check(&txs[0]).code, rig.accepts(&txs)), (code, is_known));
    assert_eq!(rig.block(&txs).tx_results[0].code, code);
    assert_eq!(rig.ledger().conviction(OFFENDER).is_some(), is_known);
}

#[every_protocol(from = 3)]
fn the_case_and_the_sdks_queries_give_it_back(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let (_, evidence) = rig.validators.stage_conflicting_parents(OFFENDER, 1, 0);
    let tx = tx::submit_any(CHAIN, &evidence, None);
    rig.block(std::slice::from_ref(&tx));

    let validator_address = rig.validators.signers[OFFENDER].address().to_vec();
    let stored = rig.ask(path::CASE, &pb::QueryCaseRequest { validator_address }, 0).value;
    let case = pb::Case::decode(stored.clone()).unwrap();
    assert_eq!((case.offence_height, case.tx_hash), (1, Hash::of(&tx).to_vec()));
    assert_eq!(AnyEvidence::in_case(&stored), Ok(Some(evidence.clone())));

    let (any, service) = (evidence.to_any(), "/cosmos.evidence.v1beta1.Query");
    assert_eq!(any.type_url, "/tenderstake.v3.Evidence");
    let all: sdk::QueryAllEvidenceResponse = rig.query(&format!("{service}/AllEvidence"), &());
    assert_eq!(all.evidence, std::slice::from_ref(&any));
    let by_hash =
        sdk::QueryEvidenceRequest { hash: Hash::of(&any.value).to_string(), ..Default::default() };
    let one: sdk::QueryEvidenceResponse = rig.query(&format!("{service}/Evidence"), &by_hash);
    assert_eq!(one.evidence, Some(any));

    for value in [stored.to_vec(), all.encode_to_vec(), one.encode_to_vec()] {
        let reply = serde_json::json!({"result": {"response": {"value": to_base64(value)}}});
        assert_eq!(
            read_any(reply.to_string().as_bytes()).unwrap(),
            std::slice::from_ref(&evidence)
        );
    }
}
