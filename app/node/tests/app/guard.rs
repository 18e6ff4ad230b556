//! The guard in ProcessProposal, through restarts, replays and floods.

use std::fs;
use std::path::Path;

use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::RequestVerifyVoteExtension;
use tenderstake_core::genesis::EngineKey;
use tenderstake_core::message::VoteType::Prevote;
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::Proof;
use tenderstake_core::watch::Message;
use tenderstake_core::{Ledger, Protocol, Round};
use tenderstake_node::Home;
use tenderstake_node::wal::WalEntry;
use tenderstake_suite::every_protocol;

use crate::forgery::{counting, failures};
use crate::rig::Setup;
use crate::script::{ME, OTHERS, REMOTE_SIGNER, Script};

/// The signer's numbers for these steps.
const PREVOTE: u8 = 2;
const PRECOMMIT: u8 = 3;

fn script(protocol: Protocol, config: &'static str) -> Script {
    Script::with(Setup { config, ..Setup::under(protocol) })
}

/// Holds a lock of round 0 on "v".
fn locked(protocol: Protocol) -> Script {
    let mut script = script(protocol, "");
    script.lock(0, "v");
    script
}

fn lose_wal(home: &Home) {
    fs::remove_file(&home.log).unwrap();
}

fn lock_file(script: &Script) -> Vec<u8> {
    fs::read(script.rig.home.lock_file()).unwrap()
}

#[every_protocol(from = 2)]
fn a_locked_node_accepts_another_block_only_after_a_polka_for_one_in_an_earlier_round(
    protocol: Protocol,
) {
    let mut script = locked(protocol);
    script.hear(1, None, &OTHERS);
    script.enter(2);
    script.hear(2, Some("x"), &OTHERS);
    assert!(script.accepts("v") && !script.accepts("w"));
    // The record of round 3 is not flushed yet.
    script.precommit_nil(ME, 2);
    assert!(script.accepts("w"));
    let proof = script.lock(3, "w");
    assert_eq!(script.releases(&proof), [2]);
}

#[every_protocol(from = 2)]
fn a_prevote_that_only_the_engines_rule_allows_is_never_proven(protocol: Protocol) {
    let mut script = locked(protocol);
    script.hear(1, None, &OTHERS);
    script.hear(2, Some("w"), &OTHERS);
    let extension = script.lock(2, "w");
    script.assert_abstained(&extension, "unreleased-lock");
}

#[test]
fn protocol_1_has_no_guard_and_keeps_the_first_format() {
    let mut script = Script::new(Protocol::V1);
    script.lock(0, "v");
    assert!(script.accepts("w"));
    assert!(lock_file(&script).starts_with(b"tenderstake locks, format 1"));
}

#[every_protocol(from = 2)]
fn a_released_lock_file_opens_whole_and_keeps_its_locks_beside_answers(protocol: Protocol) {
    let path = "../../tests/fixtures/chain/data/tenderstake.locks";
    let old = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap();
    let used = old.iter().rposition(|&byte| byte != 0).unwrap() + 1;
    let script = script(protocol, "").restart(|home| fs::write(home.lock_file(), &old).unwrap());
    assert!(used > 20 * 64 && lock_file(&script).starts_with(&old[..used]));

    assert!(!script.accepts("w"));
    let new = lock_file(&script.restart(|_| ()));
    assert!(new.starts_with(b"tenderstake locks, format 2") && new[64..used] == old[64..used]);
}

#[every_protocol(from = 2)]
fn a_lock_outlives_the_wal_and_lapses_with_its_window(protocol: Protocol) {
    let script = locked(protocol).resume(0, PRECOMMIT).restart(lose_wal);
    script.enter(8);
    assert!(script.accepts("v") && !script.accepts("w"));
    script.enter(9);
    assert!(script.accepts("w"));
}

#[every_protocol(from = 2)]
fn a_lock_of_unknown_round_lapses_past_the_signers_state_and_not_past_a_first_record(
    protocol: Protocol,
) {
    let mut script = script(protocol, "");
    script.precommit(30, "v");
    let script = script.resume(30, PRECOMMIT);
    for (round, accepts) in [(0, false), (38, false), (39, true)] {
        script.enter(round);
        assert_eq!(script.accepts("w"), accepts, "round {round}");
    }
}

#[every_protocol(from = 2)]
fn a_rejection_is_repeated_until_the_restarted_engine_votes(protocol: Protocol) {
    for config in ["", REMOTE_SIGNER] {
        let mut script = script(protocol, config);
        script.lock(0, "v");
        script.enter(1);
        assert!(!script.accepts("w"));
        let mut script =
            if config.is_empty() { script.resume(1, PREVOTE) } else { script.restart(|_| ()) };
        script.enter(2);
        script.hear(1, Some("w"), &OTHERS);
        assert!(!script.accepts("w"));
        script.precommit_nil(ME, 2);
        assert!(script.accepts("w"));
    }
}

#[every_protocol(from = 2)]
fn an_acceptance_is_repeated_after_a_replayed_lock_and_not_after_a_new_one(protocol: Protocol) {
    let script = locked(protocol);
    script.hear(1, Some("w"), &OTHERS);
    script.enter(2);
    assert!(script.accepts("w"));
    let mut script = script.resume(2, PREVOTE).restart(lose_wal);
    script.enter(0);
    script.precommit(0, "v");
    assert!(script.accepts("w") && !script.accepts("x"));

    script.enter(2);
    script.precommit(2, "x");
    assert!(!script.resume(3, PREVOTE).accepts("w"));
}

#[every_protocol(from = 2)]
fn replaying_older_locks_counts_as_no_abstention(protocol: Protocol) {
    let mut script = locked(protocol);
    script.lock(1, "v");
    let mut script = script.resume(2, PREVOTE);
    for round in [0, 1] {
        script.enter(round);
        script.precommit(round, "v");
    }
    assert!(script.rig.app.metrics().contains("{cause=\"forgotten-lock\"} 0"));
}

#[every_protocol(from = 2)]
fn an_equivocator_hides_neither_a_release_nor_a_polka(protocol: Protocol) {
    let flood = |script: &Script, round, block, others: &[usize]| {
        script.enter(round);
        script.hear(round, Some(block), &[0]);
        (0..20).for_each(|junk| script.hear(round, Some(&junk.to_string()), &[0]));
        script.hear(round, Some(block), others);
    };
    let mut script = locked(protocol);
    flood(&script, 1, "w", &[1, 2]);
    script.enter(2);
    assert!(script.accepts("w"));

    flood(&script, 2, "w", &[1]);
    script.prevote(2, "w");
    let proof = script.precommit(2, "w");
    assert_eq!(script.releases(&proof), [1]);
}

#[every_protocol(from = 2)]
fn a_release_in_a_peers_proof_counts(protocol: Protocol) {
    let script = locked(protocol);
    script.enter(2);
    assert!(!script.accepts("w"));

    let keys = &script.rig.validators;
    let ledger = Ledger::new(keys.genesis.clone());
    let polka = keys.polka(&ledger.engine_set(1), 1, Some(block_id("w")), OTHERS);
    let proof = Proof { height: 1, polka, releases: Vec::new() };
    script.rig.app.verify_vote_extension(RequestVerifyVoteExtension {
        hash: block_id("w").hash.to_vec().into(),
        validator_address: keys.signers[0].address().to_vec().into(),
        height: 1,
        vote_extension: proof.encode(&keys.genesis).into(),
    });
    assert!(script.accepts("w"));
}

/// Restarts with a torn last record, which the engine cuts off after it has connected.
fn repair(script: Script) -> Script {
    let key = EngineKey::Ed25519(script.rig.validators.signers[ME].key());
    let card = serde_json::json!({ "pub_key": key }).to_string();
    script.enter(0);
    let whole = fs::read(&script.rig.home.log).unwrap();
    script.rig.append_bytes(&WalEntry::Round(1, 0).encode()[..20]);
    let script =
        script.restart(|home| fs::write(home.root.join("config/validator.json"), card).unwrap());
    fs::write(&script.rig.home.log, whole).unwrap();
    script
}

/// The first round in which "w" is accepted, if every round ends in nil.
fn first_acceptance(script: &mut Script) -> Option<Round> {
    (1..=20).find(|&round| {
        script.enter(round);
        let accepts = script.accepts("w");
        script.precommit_nil(ME, round);
        accepts
    })
}

#[every_protocol(from = 2)]
fn with_a_remote_signer_a_release_counts_and_a_lock_lapses_after_a_repair(protocol: Protocol) {
    for (voters, round) in [(&OTHERS[..], 2), (&[], 9)] {
        let mut script = script(protocol, REMOTE_SIGNER);
        script.lock(0, "v");
        let mut script = repair(script);
        script.hear(1, Some("w"), voters);
        // Neither another key nor a forgery moves the round.
        script.precommit_nil(0, 30);
        forge(&script, ME, 30, "x", 1);
        assert_eq!(first_acceptance(&mut script), Some(round));
    }
}

#[every_protocol(from = 2)]
fn with_a_remote_signer_a_lock_of_unknown_round_lapses_after_a_repair(protocol: Protocol) {
    let mut script = script(protocol, REMOTE_SIGNER);
    script.precommit(0, "v");
    assert_eq!(first_acceptance(&mut repair(script)), Some(10));
}

#[every_protocol(from = 2)]
fn a_vote_from_before_a_repair_does_not_end_the_repeating(protocol: Protocol) {
    let mut script = script(protocol, REMOTE_SIGNER);
    script.lock(0, "v");
    script.precommit_nil(ME, 1);
    assert!(!script.accepts("w"));
    let mut script = repair(script);
    script.hear(1, Some("w"), &OTHERS);
    assert!(!script.accepts("w") && !script.accepts("w"));
    script.precommit_nil(ME, 2);
    assert!(script.accepts("w"));
}

fn forge(script: &Script, signer: usize, round: Round, block: &str, copies: usize) {
    let key = script.rig.validators.signers[signer].on("another");
    let vote = key.vote(Prevote, 1, round, Some(block_id(block)));
    let record = WalEntry::received(Message::Vote(vote, None)).encode();
    script.rig.append_bytes(&record.repeat(copies));
}

fn equivocate(script: &Script, round: Round, junk: std::ops::Range<usize>) {
    junk.for_each(|junk| script.hear(round, Some(&junk.to_string()), &[0]));
}

#[every_protocol(from = 2)]
fn forgeries_are_checked_once_and_a_search_for_a_dropped_prevote_is_bounded(protocol: Protocol) {
    let mut script = Script::with(Setup { verifier: counting, ..Setup::under(protocol) });
    script.lock(0, "v");
    script.enter(2);
    let cost = || {
        let before = failures();
        assert!(!script.accepts("w"));
        failures() - before
    };
    equivocate(&script, 1, 0..5);
    forge(&script, 1, 0, "v", 200);
    forge(&script, 2, 0, "v", 50);
    forge(&script, 0, 1, "w", 200);
    assert_eq!([cost(), cost()], [250, 0]);

    script.hear(1, Some("w"), &[1, 2]);
    assert_eq!([cost(), cost()], [128, 0]);
    equivocate(&script, 1, 5..10);
    assert_eq!(cost(), 0);

    script.hear(1, Some("w"), &[0]);
    assert!(script.accepts("w"));
}
