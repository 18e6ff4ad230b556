//! The switch from protocol 2 to 3, call by call.

use std::process::Command;
use std::{env, fs};

use cosmrs::proto::cosmos::staking::v1beta1 as staking;
use cosmrs::proto::cosmos::upgrade::v1beta1 as upgrade;
use prost::Message;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::response_process_proposal::ProposalStatus;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::code::Code;
use tenderstake_core::staking::type_url;
use tenderstake_core::upgrade::switch_block;
use tenderstake_core::{Genesis, Hash, Height, Kind, Protocol, tx};
use tenderstake_node::module::{Any, pack};
use tenderstake_node::store::verify_proof;
use tenderstake_node::wal::WalEntry;
use tenderstake_node::{App, Home};
use tenderstake_proto::{key, path, v3};
use tenderstake_suite::every_protocol;

use crate::rig::{CHAIN, Rig, Setup};
use crate::staked::{self, Staked, delegate, kinds, undelegate, valoper};

/// The height of the switch block.
const S: Height = 10;

fn switch() -> [Vec<u8>; 2] {
    switch_block(CHAIN, 3)
}

fn details(operator: usize, details: &str) -> (usize, Any) {
    let moniker = "[do-not-modify]".into();
    let description = staking::Description { moniker, details: details.into(), ..<_>::default() };
    let edit = staking::MsgEditValidator {
        validator_address: valoper(operator),
        description: Some(description),
        ..Default::default()
    };
    (operator, pack(type_url::EDIT_VALIDATOR, &edit))
}

/// A block in which these operators write the same details.
fn write(rig: &Staked, operators: &[usize], text: &str) {
    let txs = rig.sign(operators.iter().map(|&operator| details(operator, text)).collect());
    assert!(rig.block_without(&[], &txs).tx_results.iter().all(|result| result.code == 0));
}

fn idle_until_before(rig: &Rig, height: Height) {
    (rig.height() + 1..height).for_each(|_| drop(rig.block(&[])));
}

/// Everyone has signalled, and the next block is `S`.
fn ready() -> Staked {
    let rig = Staked::new(Protocol::V2);
    write(&rig, &[0, 1, 2, 3], "tenderstake-upgrade=3@1");
    idle_until_before(&rig, S);
    rig
}

fn offers(rig: &Rig) -> bool {
    rig.propose(&[], 1 << 20) == switch()
}

fn app_version(rig: &Rig) -> u64 {
    rig.app.info(RequestInfo::default()).app_version
}

fn upgrade_file(home: &Home, bytes: impl AsRef<[u8]>) {
    fs::write(home.root.join("config/upgrade.toml"), bytes).unwrap();
}

#[test]
fn it_is_offered_at_every_tenth_height_once_and_accepted_whenever_it_is_due() {
    let rig = Staked::new(Protocol::V2);
    write(&rig, &[0, 1, 2], "tenderstake-upgrade=3@1");
    write(&rig, &[3], "tenderstake-upgrade=3@75");
    let mut offered = Vec::new();
    for height in 3..=110 {
        offered.extend(offers(&rig).then_some(height));
        assert!(!offers(&rig), "twice at {height}");
        assert_eq!(rig.accepts(&switch()), height >= 75, "at {height}");
        rig.block(&[]);
    }
    assert_eq!(offered, [80, 90, 100, 101, 110]);
}

#[test]
fn nobody_repeats_an_offer_that_another_has_made_at_that_height() {
    let rig = ready();
    assert!(rig.accepts(&switch()) && !offers(&rig));
    // The engine proposes a block again that had a polka.
    assert!(rig.accepts(&switch()));
}

#[test]
fn a_signal_that_is_withdrawn_or_for_another_protocol_does_not_count() {
    for text in ["Not yet", "tenderstake-upgrade=4@1"] {
        let rig = ready();
        write(&rig, &[3], text);
        idle_until_before(&rig, S + 10);
        assert!(!offers(&rig) && !rig.accepts(&switch()), "{text}");
    }
}

#[test]
fn no_other_block_passes_for_the_switch() {
    let (rig, [first, second]) = (ready(), switch());
    let longer = vec![first, second.clone(), rig.accusation(0, Kind::DoubleVote)];
    for txs in [longer, switch_block("another", 3).into(), switch_block(CHAIN, 4).into()] {
        assert!(!rig.accepts(&txs));
    }
    assert_eq!(rig.check(&second).code, Code::UNKNOWN_REQUEST.number);
    let alone = rig.block(&[second]);
    assert!(alone.tx_results[0].code != 0 && alone.consensus_param_updates.is_none());
    assert_eq!(app_version(&rig), 2);
}

#[test]
fn a_lock_binds_the_switch_block_as_any_other() {
    let (rig, height, locked) = (ready(), S.cast_signed(), Hash::of("locked"));
    rig.append(WalEntry::Round(S, 0));
    let hash = locked.to_vec().into();
    rig.app.extend_vote(RequestExtendVote { hash, height, ..Default::default() });
    let prevotes = |block: Hash| {
        let (txs, hash) = (switch().map(Into::into).into(), block.to_vec().into());
        let request = RequestProcessProposal { txs, hash, height, ..Default::default() };
        rig.app.process_proposal(request).status() == ProposalStatus::Accept
    };
    rig.append(WalEntry::Round(S, 1));
    assert_eq!(rig.propose(&[], 1 << 20), [ABSTENTION_TX]);
    assert!(!prevotes(Hash::of("fresh")) && prevotes(locked));
    rig.append(WalEntry::Round(S, 9));
    assert!(prevotes(Hash::of("fresh")));
}

#[test]
fn the_block_alone_switches_and_moves_no_stake() {
    let [rig, twin] = [(); 2].map(|()| Staked::new(Protocol::V2));
    for rig in [&rig, &twin] {
        rig.run(4, delegate(4, 0, 7));
        rig.run(4, undelegate(4, 0, 3));
        rig.idle(S - 3);
    }
    assert!(!rig.accepts(&switch()) && app_version(&rig) == 2);
    let (block, empty) = (rig.block_without(&[], &switch()), twin.block_without(&[], &[]));
    assert_eq!(block.consensus_param_updates.unwrap().version.unwrap().app, 3);
    assert_eq!(block.tx_results, [ExecTxResult::default(), ExecTxResult::default()]);
    assert_eq!(kinds(&block.events), ["switch"]);
    assert_eq!(block.events[0].attributes[0].value, "3");
    assert!(block.validator_updates.is_empty() && block.app_hash != empty.app_hash);

    let rig = Staked { rig: rig.rig.crash(|_| ()), delay: rig.delay };
    assert_eq!((rig.height(), app_version(&rig)), (S, 3));
    assert!(!rig.accepts(&switch()));
    [&rig, &twin].iter().for_each(|rig| rig.idle(staked::UNBONDING_BLOCKS));
    let shares = |rig: &Staked| serde_json::json!(rig.ledger().statement(rig.height()));
    assert_eq!((shares(&rig), rig.delegations(0)), (shares(&twin), twin.delegations(0)));
    assert_eq!(rig.balance(crate::rig::user(4).account()), staked::FUNDS - 4);
}

#[test]
fn new_evidence_enters_the_third_block_after_the_switch_and_none_before() {
    let rig = ready();
    let evidence = rig.validators.stage_conflicting_parents(1, S + 3, 0).1;
    let txs = [tx::submit_any(CHAIN, &evidence, None)];
    rig.block(&switch());
    for _ in S + 1..S + 3 {
        assert_eq!(rig.check(&txs[0]).code, Code::MALFORMED_EVIDENCE.number);
        assert!(!rig.accepts(&txs) && rig.propose(&txs, 1 << 20).is_empty());
        assert_eq!(rig.block(&txs).tx_results[0].code, Code::MALFORMED_EVIDENCE.number);
    }
    assert!(rig.check(&txs[0]).code == 0 && rig.accepts(&txs));
    assert_eq!(rig.block(&txs).tx_results[0].code, 0);
    assert_eq!(rig.ledger().conviction(1).unwrap().height, S + 3);
}

#[test]
fn a_rollback_undoes_the_switch_and_the_block_makes_it_again() {
    let rig = ready().rig;
    let switched = rig.block(&switch());
    idle_until_before(&rig, S + 5);
    let rig = rig.crash(|home| _ = tenderstake_node::rollback(home, S - 1).unwrap());
    assert_eq!((rig.height(), app_version(&rig)), (S - 1, 2));
    assert!(offers(&rig));
    assert_eq!(rig.block(&switch()), switched);
}

#[test]
fn the_genesis_of_each_height_is_the_one_that_its_app_hash_proves() {
    let rig = Staked::new(Protocol::V2);
    idle_until_before(&rig, S - 1);
    let hashes = [&[][..], &switch(), &[]].map(|txs| rig.block(txs).app_hash);
    for (height, app_hash) in (S - 1..).zip(hashes) {
        for path in [path::GENESIS, path::GENESIS_V2] {
            let (path, height) = (path.into(), height.cast_signed());
            let answer =
                rig.app.query(RequestQuery { path, height, prove: true, ..Default::default() });
            let (proof, root) = (&answer.proof_ops.unwrap().ops[0], app_hash[..].try_into());
            assert!(verify_proof(&proof.data, root.unwrap(), key::GENESIS, &answer.value));
            let switches = Vec::from_iter(Genesis::decode(&answer.value).unwrap().switches());
            assert_eq!(switches, Vec::from_iter((height >= S as i64).then_some((Protocol::V3, S))));
        }
    }
}

/// The current plan, and the height at which protocol 3 was applied, as of a block.
fn plans(rig: &Rig, height: Height) -> (Option<(String, i64)>, i64) {
    let ask = |method, name: &str| {
        let path = format!("/cosmos.upgrade.v1beta1.Query/{method}");
        let request = upgrade::QueryAppliedPlanRequest { name: name.into() };
        let answer = rig.ask(&path, &request, height.cast_signed());
        assert_eq!(answer.code, 0, "{}", answer.log);
        answer.value
    };
    let applied = |name| upgrade::QueryAppliedPlanResponse::decode(ask("AppliedPlan", name));
    assert_eq!(applied("protocol-2").unwrap().height, 0);
    let plan = upgrade::QueryCurrentPlanResponse::decode(ask("CurrentPlan", "")).unwrap().plan;
    (plan.map(|plan| (plan.name, plan.height)), applied("protocol-3").unwrap().height)
}

#[test]
fn the_sdks_plans_follow_the_signals_and_the_switch() {
    let rig = Staked::new(Protocol::V2);
    write(&rig, &[0, 1, 2], "tenderstake-upgrade=3@1");
    write(&rig, &[3], "tenderstake-upgrade=3@4");
    idle_until_before(&rig, 20);
    rig.block(&switch());
    let plan = |height| (Some(("protocol-3".to_owned(), height)), 0);
    assert_eq!(
        [1, 2, 9, 10, 19, 20].map(|height| plans(&rig, height)),
        [(None, 0), plan(10), plan(10), plan(20), plan(20), (None, 20)]
    );
}

#[test]
fn a_local_file_signals_for_validators_without_an_operator_in_any_encoding() {
    let mut rig = Rig::new(Protocol::V2);
    let [upper, lower] = [2, 3].map(|index| rig.validators.signers[index].address().to_string());
    let names = format!("[\"node0\", \"node1\", \"{upper}\", \"{}\"]", lower.to_lowercase());
    let text = |height| format!("protocol = 3\r\nheight = {height}\r\nvalidators = {names}\r\n");
    let marked = format!("\u{feff}{}", text(S));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
    for (bytes, is_due) in [
        (text(S).replace("\"node1\", ", "").into_bytes(), false),
        (text(S + 1).into_bytes(), false),
        (text(S).replace("height", "# height").into_bytes(), true),
        (marked.clone().into_bytes(), true),
        (utf16(u16::to_le_bytes), true),
        (utf16(u16::to_be_bytes), true),
    ] {
        rig = rig.crash(|home| upgrade_file(home, bytes));
        idle_until_before(&rig, S);
        assert_eq!((offers(&rig), rig.accepts(&switch())), (is_due, is_due));
    }
    let answer: v3::QueryUpgradeResponse = rig.query(path::UPGRADE, &());
    assert_eq!(answer.signals.iter().filter(|signal| signal.is_local).count(), 4);
    // The file may stay.
    rig.block(&switch());
    assert_eq!(app_version(&rig.crash(|_| ())), 3);
}

#[test]
fn a_wrong_local_file_is_refused_by_name() {
    let rig = Staked::new(Protocol::V2);
    for (text, why) in [
        ("", "missing field `protocol`"),
        ("protocol = 3", "missing field `validators`"),
        ("protocol = 3\nvalidators = []\nheigth = 5", "unknown field `heigth`"),
        ("protocol = 3\nvalidators = []\nheight = -5", "height"),
        ("protocol = 2\nvalidators = []", "no chain switches to protocol 2"),
        ("protocol = 99\nvalidators = []", "protocol 99 is unknown"),
        ("protocol = 3\nvalidators = [\"nobody\"]", "no validator \"nobody\""),
        ("protocol = 3\nvalidators = [\"node1\"]", "node1 has an operator"),
    ] {
        upgrade_file(&rig.home, text);
        let error = App::check_settings(&rig.home, &rig.validators.genesis).unwrap_err();
        let error = format!("{error:#}");
        assert!(error.contains("config/upgrade.toml") && error.contains(why), "{error}");
    }
}

#[test]
fn a_chain_of_protocol_1_never_switches() {
    let all = "protocol = 3\nvalidators = [\"node0\", \"node1\", \"node2\", \"node3\"]";
    let rig = Rig::with(Setup::under(Protocol::V1)).crash(|home| upgrade_file(home, all));
    idle_until_before(&rig, S);
    assert!(rig.propose(&[], 1 << 20).is_empty());
    let before = rig.block(&[]).app_hash;
    for txs in [2, 3, 99].map(|protocol| switch_block(CHAIN, protocol)) {
        assert!(!rig.accepts(&txs));
        let block = rig.block(&txs);
        assert_eq!((&block.app_hash, block.consensus_param_updates), (&before, None));
    }
    assert_eq!((app_version(&rig), plans(&rig, 0)), (0, (None, 0)));
}

/// The node ends its process, so the test runs itself again, with the home in a variable.
#[every_protocol(from = 2)]
fn a_node_stops_with_code_2_before_a_switch_to_a_protocol_that_it_lacks(protocol: Protocol) {
    const HOME: &str = "SWITCH_TEST_HOME";
    if let Some(root) = env::var_os(HOME) {
        let app = App::open(Home::open(root.as_ref()).unwrap(), Default::default()).unwrap();
        let txs = switch_block(CHAIN, 99).map(Into::into).into();
        app.finalize_block(RequestFinalizeBlock { txs, height: 2, ..Default::default() });
        app.commit();
        return;
    }
    let rig = Rig::new(protocol);
    rig.block(&[]);
    let rig = rig.crash(|home| {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(["--exact", std::thread::current().name().unwrap()]).env(HOME, &home.root);
        let output = command.output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{said}");
        assert!(said.contains("protocol 99") && said.contains("install a release"), "{said}");
    });
    assert_eq!(rig.height(), 1);
}
