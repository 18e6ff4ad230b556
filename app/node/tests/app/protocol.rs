//! Where the protocols differ, and the policy that a node keeps on all.

use std::collections::BTreeSet;

use cosmrs::proto::cosmos::tx::v1beta1::Fee;
use prost::Message;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::account::Terms;
use tenderstake_core::block::Inclusion;
use tenderstake_core::code::Code;
use tenderstake_core::evidence::{Endorsement, FalseSlash, InvalidValue};
use tenderstake_core::genesis::GenesisState;
use tenderstake_core::limits::{MAX_COINS, MAX_MESSAGES, MAX_ORDINARY_TX_BYTES};
use tenderstake_core::{Evidence, Genesis, Kind, Protocol, tx};
use tenderstake_node::bank::Coins;
use tenderstake_node::store::{Store, Tip};
use tenderstake_node::{App, Modules};
use tenderstake_proto::{key, path, v2};
use tenderstake_suite::{every_protocol, protocols};

use crate::ill_formed::{Original, field};
use crate::rig::{CHAIN, FUNDS, Rig, Setup, send, signed, user};

fn original(tx: &[u8]) -> Original<'_> {
    Original { chain_id: CHAIN, phrase: "user 0", tx }
}

fn code_in_block(rig: &Rig, tx: &[u8]) -> u32 {
    rig.block(&[tx.into()]).tx_results[0].code
}

fn paying(fee: &str, sequence: u64, messages: usize) -> Vec<u8> {
    let fee = Fee { amount: fee.parse::<Coins>().unwrap().to_wire(), ..Fee::default() };
    user(0).sign(CHAIN, vec![send(0, 0, "1"); messages], Terms { sequence, fee, memo: "".into() })
}

/// Accuses validator 1 of proposing `tx`.
fn proposal_of(rig: &Rig, tx: &[u8]) -> Evidence {
    let (signer, txs) = (&rig.validators.signers[1], [tx.to_vec()]);
    let (block, header, _) = signer.block(CHAIN, 1, &txs);
    let endorsement = Endorsement::Proposal(signer.proposal(1, 0, None, block));
    let inclusion = Inclusion::new(&txs, 0);
    InvalidValue { validator_address: signer.address(), endorsement, header, inclusion }.into()
}

#[every_protocol]
fn the_engine_and_clients_are_told_the_protocol(protocol: Protocol) {
    let set = (protocol >= Protocol::V2).then(|| u64::from(protocol.number()));
    let version = set.unwrap_or(0);
    let rig = Rig::blank(Setup::under(protocol));
    assert_eq!(rig.app.info(RequestInfo::default()).app_version, version);
    let params = rig.init_chain().consensus_params.unwrap();
    assert_eq!(params.version.map(|version| version.app), set);
    let key_types = params.validator.map(|it| it.pub_key_types);
    assert_eq!(key_types, set.map(|_| vec!["ed25519".to_owned()]));
    rig.block(&[]);
    let rig = rig.crash(|_| ());
    assert_eq!(rig.app.info(RequestInfo::default()).app_version, version);

    let told: v2::Genesis = rig.query(path::GENESIS_V2, &());
    assert_eq!(Genesis::try_from(told).unwrap(), *rig.validators.genesis);
    let answer = rig.ask(path::GENESIS, &(), 0).value;
    assert_eq!(Genesis::decode(&answer).unwrap(), *rig.validators.genesis);
    // A client of the first release reads all but the protocol.
    let read: tenderstake_proto::v1::Genesis = rig.query(path::GENESIS, &());
    assert_eq!(Genesis::try_from(read).unwrap().with_protocol(protocol), *rig.validators.genesis);
}

#[test]
fn each_protocol_has_its_own_app_hash() {
    let hashes = protocols!().map(|it| Rig::new(it).block(&[]).app_hash);
    assert_eq!(BTreeSet::from_iter(&hashes).len(), hashes.len());
}

#[every_protocol(from = 2)]
fn a_store_is_never_run_under_another_protocol(protocol: Protocol) {
    let rig = Rig::new(protocol);
    rig.block(&[]);
    let (home, genesis) = (rig.home.clone(), rig.validators.genesis.clone());
    let refusal = || format!("{:#}", App::open(home.clone(), Modules::default()).err().unwrap());
    rig.crash(|_| {
        let file = std::fs::read_to_string(&home.genesis).unwrap();
        let mut first = home.genesis_file().unwrap();
        (first.app_state.protocol, first.app_state.staking) = (Protocol::V1, None);
        std::fs::write(&home.genesis, first.to_json()).unwrap();
        assert!(refusal().contains("is not the genesis of the chain"));
        std::fs::write(&home.genesis, file).unwrap();

        let store_with = |protocol| {
            let store = Store::open(&home.store()).unwrap();
            let stored = v2::Genesis { protocol, ..genesis.as_ref().into() }.encode_to_vec();
            let update =
                store.blank().unwrap().update([(key::GENESIS.into(), Some(stored))].into());
            store.replace(Tip { height: 1, time: Default::default() }, &update.unwrap()).unwrap();
        };
        store_with(99);
        assert!(refusal().contains("protocol 99 is unknown"));
        store_with(protocol.number());
    });
}

#[every_protocol]
fn an_ill_formed_transaction_fails_from_protocol_2_on_and_is_no_deviation(protocol: Protocol) {
    let rig = Rig::new(protocol);
    for sequence in 0.. {
        let transfer = signed(0, sequence, vec![send(0, 0, "1")]);
        let variant = original(&transfer).ill_formed().into_iter().nth(sequence as usize);
        let Some((name, tx, code)) = variant else { break };
        let block = [tx.clone()];
        assert_eq!(rig.check(&tx).code, code.number, "{name}");
        assert!(rig.propose(&block, 1 << 20).is_empty(), "{name}");
        assert!(rig.accepts(&block), "{name}");
        let accusation = tx::submit_evidence(CHAIN, &proposal_of(&rig, &tx), None);
        assert_eq!(rig.check(&accusation).code, Code::BASELESS.number, "{name}");
        if protocol >= Protocol::V2 {
            assert_eq!(code_in_block(&rig, &tx), code.number, "{name}");
            assert_eq!(code_in_block(&rig, &transfer), 0, "{name}");
        } else {
            assert_eq!(code_in_block(&rig, &tx), 0, "{name}");
        }
    }
}

#[every_protocol(from = 2)]
fn the_limits_of_form_are_exact_and_spare_what_sdk_clients_may_send(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let transfer = |sequence| signed(0, sequence, vec![send(0, 0, "1")]);
    let of_size = |size: usize| {
        let tx = transfer(0);
        let padded = |less| original(&tx).with(&field(1024, &vec![0; size - tx.len() - less]));
        (0..10).map(padded).find(|tx| tx.len() == size).unwrap()
    };
    let coins = |count| (0..count).map(|i| format!("1coin{i},")).collect::<String>();
    for (tx, code) in [
        (of_size(MAX_ORDINARY_TX_BYTES + 1), Code::TX_TOO_LARGE.number),
        (of_size(MAX_ORDINARY_TX_BYTES), 0),
        (paying("", 1, MAX_MESSAGES), 0),
        (original(&transfer(2)).with(b"\x20\x00"), 0),
        (paying(&coins(MAX_COINS), 3, 1), Code::INSUFFICIENT_FUNDS.number),
        (paying(&coins(MAX_COINS + 1), 3, 1), Code::INVALID_COINS.number),
    ] {
        assert_eq!((rig.check(&tx).code, code_in_block(&rig, &tx)), (code, code));
    }
}

#[every_protocol]
fn evidence_obeys_its_terms_from_protocol_2_on(protocol: Protocol) {
    let rig = Rig::new(protocol);
    rig.block(&[]);
    for (offender, term, code) in [
        (0, field(2, &vec![b'm'; 600_000]), Code::MEMO_TOO_LARGE),
        (1, b"\x18\x01".to_vec(), Code::TIMED_OUT),
    ] {
        let evidence = rig.evidence(offender, Kind::DoubleVote);
        let tx = original(&tx::submit_evidence(CHAIN, &evidence, Some(&user(0)))).with(&term);
        assert_eq!(rig.check(&tx).code, code.number);
        assert!(rig.propose(std::slice::from_ref(&tx), 1 << 20).is_empty());
        let fails = protocol >= Protocol::V2;
        assert_eq!(code_in_block(&rig, &tx), if fails { code.number } else { 0 });
        assert_eq!(rig.ledger().conviction(offender).is_none(), fails);
    }
}

#[every_protocol]
fn evidence_passes_whatever_it_encloses(protocol: Protocol) {
    let rig = Rig::with(Setup { stakes: vec![1; 12], ..Setup::under(protocol) });
    let slander = tx::slash(CHAIN, &rig.validators.slander(0, 1), &rig.validators.reporters[0]);
    let padded = [slander, field(15, &vec![0; 500_000])].concat();
    let nested = [FalseSlash { tx: padded.clone() }.into(), proposal_of(&rig, &padded)];
    let staged = Kind::ALL.into_iter().zip(2..).map(|(kind, who)| rig.evidence(who, kind));
    for (index, evidence) in nested.into_iter().chain(staged).enumerate() {
        let tx = match index % 2 {
            0 => tx::submit_evidence(CHAIN, &evidence, None),
            _ => tx::slash(CHAIN, &evidence, &rig.validators.reporters[11]),
        };
        assert_eq!(rig.check(&tx).log, "");
        assert_eq!(rig.propose(&[], 1 << 20), std::slice::from_ref(&tx));
        rig.block(&[tx]);
        assert_eq!(rig.ledger().convictions().len(), index + 1);
    }
}

#[every_protocol]
fn each_message_owes_the_minimum_fee_from_protocol_2_on(protocol: Protocol) {
    let owed = if protocol == Protocol::V1 { 2 } else { 6 };
    let rig = Rig::with(Setup { minimum_fee: "2token", ..Setup::under(protocol) });
    let short = paying(&(owed - 1).to_string(), 0, 3);
    assert!(rig.check(&short).log.contains(&format!("required: {owed}token")));
    assert_eq!(code_in_block(&rig, &short), Code::INSUFFICIENT_FEE.number);
    assert_eq!(code_in_block(&rig, &paying(&owed.to_string(), 0, 3)), 0);
}

#[every_protocol]
fn a_proposer_stops_at_its_budget_but_not_for_evidence(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let mut txs: Vec<_> = (0..20).map(|sequence| paying("", sequence, MAX_MESSAGES)).collect();
    txs.push(rig.accusation(3, Kind::DoubleVote));
    assert_eq!(rig.propose(&txs, 4 << 20), [&txs[20..], &txs[..15]].concat());
    assert!(rig.accepts(&txs));
}

#[every_protocol]
fn transactions_whose_fees_were_moved_away_use_none_of_the_budget(protocol: Protocol) {
    let owed = if protocol == Protocol::V1 { 1 } else { MAX_MESSAGES };
    // Enough for every fee, until the drain has run.
    let funds = FUNDS as usize * owed;
    let genesis = Box::new(move |state: &mut GenesisState| {
        state.modules["bank"]["accounts"][0]["coins"] = funds.to_string().into();
    });
    let rig = Rig::with(Setup { minimum_fee: "1token", genesis, ..Setup::under(protocol) });
    let pay = |from: usize, message| {
        let fee = Fee { amount: "1".parse::<Coins>().unwrap().to_wire(), ..Fee::default() };
        user(from).sign(CHAIN, vec![message], Terms { fee, ..Terms::default() })
    };
    let (drain, honest) = (pay(0, send(0, 2, &(funds - 1).to_string())), pay(1, send(1, 2, "1")));
    let unpaid = (1..20).map(|sequence| paying(&owed.to_string(), sequence, MAX_MESSAGES));
    let txs = Vec::from_iter([drain.clone()].into_iter().chain(unpaid).chain([honest.clone()]));
    assert!(txs.iter().all(|tx| rig.check(tx).code == 0));
    assert_eq!(rig.propose(&txs, 4 << 20), [drain, honest]);
}

#[every_protocol(from = 2)]
fn evidence_that_can_time_out_keeps_no_other_out(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let lasting = tx::submit_evidence(CHAIN, &rig.evidence(3, Kind::DoubleVote), Some(&user(0)));
    let expiring = |height| original(&lasting).with(&[0x18, height]);
    let codes = [expiring(1), expiring(2), lasting.clone()].map(|tx| rig.check(&tx).code);
    assert_eq!(codes, [0, Code::ALREADY_PENDING.number, 0]);
    assert_eq!(rig.propose(&[], 1 << 20), [lasting]);
}

#[every_protocol]
fn a_recheck_reads_the_state_and_not_the_signature(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let recheck = |tx: &[u8]| {
        let r#type = CheckTxType::Recheck.into();
        rig.app.check_tx(RequestCheckTx { tx: tx.to_vec().into(), r#type }).code
    };
    let (first, mut forged) = (paying("", 0, 1), paying("", 1, 1));
    *forged.last_mut().unwrap() ^= 1;
    let accusation = rig.accusation(3, Kind::DoubleVote);
    rig.block(&[first.clone(), accusation.clone()]);
    assert_eq!(recheck(&first), Code::WRONG_SEQUENCE.number);
    assert_eq!(recheck(&accusation), Code::ALREADY_CONVICTED.number);
    assert_eq!((rig.check(&forged).code, recheck(&forged)), (Code::UNAUTHORIZED.number, 0));
    assert!(rig.propose(&[forged], 1 << 20).is_empty());
}

#[every_protocol(from = 2)]
fn a_light_client_report_holds_back_no_evidence(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let address = rig.validators.signers[1].address().to_vec().into();
    let report = Misbehavior {
        r#type: MisbehaviorType::LightClientAttack.into(),
        validator: Some(Validator { address, power: 25 }),
        ..Default::default()
    };
    let proposal = rig.app.prepare_proposal(RequestPrepareProposal {
        txs: vec![rig.accusation(1, Kind::DoubleVote).into()],
        misbehavior: vec![report],
        height: 1,
        max_tx_bytes: 1 << 20,
        ..Default::default()
    });
    assert_eq!(proposal.txs.len(), 1);
}
