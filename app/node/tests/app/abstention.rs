//! Each situation in which a guess would get an honest engine slashed.

use std::fs;
use std::time::{Duration, SystemTime};

use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::{RequestExtendVote, RequestFinalizeBlock};
use tenderstake_core::genesis::GenesisState;
use tenderstake_core::message::VoteType::Prevote;
use tenderstake_core::testkit::block_id;
use tenderstake_core::watch::Message;
use tenderstake_core::{Protocol, Timestamp};
use tenderstake_node::Home;
use tenderstake_node::wal::WalEntry;
use tenderstake_suite::every_protocol;

use crate::rig::Setup;
use crate::script::{ME, OTHERS, REMOTE_SIGNER, Script};

#[every_protocol]
fn a_proof_counts_for_its_own_block_only(protocol: Protocol) {
    let mut script = Script::new(protocol);
    let proof = script.lock(0, "v");
    assert!(
        script.counts(&proof, "v")
            && !script.counts(&proof, "w")
            && !script.counts(&proof[1..], "v")
    );
}

#[every_protocol]
fn an_empty_extension_counts_only_after_the_grace(protocol: Protocol) {
    let script = Script::new(protocol);
    for (age, counts) in [(-1000, false), (5, false), (21, true)] {
        let now = Timestamp::from(SystemTime::now()).seconds();
        script.rig.finalize(RequestFinalizeBlock {
            time: Some(Timestamp::new(now - age, 0).unwrap().into()),
            ..Default::default()
        });
        script.rig.app.commit();
        assert_eq!(script.counts(&[], "v"), counts, "{age} s after the last block");
    }
}

#[every_protocol]
fn each_lock_gets_its_lowest_release_even_when_the_node_is_back_on_that_block(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    // Only on protocol 1 does a polka for nil release.
    let release = (protocol >= Protocol::V2).then_some("y");
    script.hear(1, release, &OTHERS);
    script.hear(2, release, &OTHERS);
    let proof = script.lock(3, "w");
    assert_eq!(script.releases(&proof), [1]);
    script.hear(4, Some("x"), &OTHERS);
    let proof = script.lock(8, "v");
    assert_eq!(script.releases(&proof), [1, 4]);
    let proof = script.lock(9, "v");
    assert_eq!(script.releases(&proof), [4]);
}

#[every_protocol]
fn a_polka_of_the_others_is_its_own_release_on_protocol_1_alone(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    script.hear(1, Some("w"), &OTHERS);
    let proof = script.lock(1, "w");
    match protocol {
        Protocol::V1 => assert_eq!(script.releases(&proof), [0; 0]),
        _ => script.assert_abstained(&proof, "unreleased-lock"),
    }
}

#[every_protocol]
fn a_replay_proves_the_same_precommit_again(protocol: Protocol) {
    let mut script = Script::new(protocol);
    let first = script.lock(0, "v");
    let mut script = script.restart(|_| ());
    script.enter(0);
    assert_eq!(script.precommit(0, "v"), first);
}

#[every_protocol]
fn a_round_record_from_before_the_connection_is_not_trusted(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.enter(5);
    script.hear(5, Some("v"), &OTHERS);
    // The new engine starts over in round 0, and has no step in its WAL yet.
    script.rig.reconnect();
    let extension = script.precommit(0, "v");
    script.assert_abstained(&extension, "unknown-round");
}

#[every_protocol]
fn a_round_record_that_a_repair_removed_is_not_trusted(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.enter(0);
    script.hear(0, Some("v"), &OTHERS);
    let kept = fs::read(&script.rig.home.log).unwrap();
    script.lock(1, "v");
    script.enter(2);
    script.hear(2, Some("v"), &OTHERS);
    script.propose(20);
    // The engine goes on to round 3, and then its WAL is cut back and grows past where it was.
    fs::write(&script.rig.home.log, kept).unwrap();
    script.enter(2);
    script.prevote(2, "v");
    (0..5).for_each(|_| script.hear(3, Some("v"), &OTHERS));
    let extension = script.precommit(3, "v");
    script.assert_abstained(&extension, "unknown-round");
}

#[every_protocol]
fn a_round_record_that_changed_in_place_is_not_trusted(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    let offset = fs::metadata(&script.rig.home.log).unwrap().len() as usize;
    script.enter(1);
    script.prevote(1, "v");
    script.hear(1, Some("v"), &OTHERS);
    script.propose(20);
    let (mut wal, record) =
        (fs::read(&script.rig.home.log).unwrap(), WalEntry::Round(1, 2).encode());
    wal[offset..offset + record.len()].copy_from_slice(&record);
    fs::write(&script.rig.home.log, wal).unwrap();
    let extension = script.precommit(2, "v");
    script.assert_abstained(&extension, "unknown-round");
}

#[every_protocol]
fn a_wal_that_ends_inside_a_record_gives_no_round(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.enter(0);
    script.hear(0, Some("v"), &OTHERS);
    script.rig.append_bytes(&WalEntry::Round(1, 1).encode()[..20]);
    let extension = script.precommit(1, "v");
    script.assert_abstained(&extension, "unknown-round");
}

#[every_protocol]
fn a_record_inside_a_torn_block_part_gives_no_round(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.enter(0);
    script.hear(7, Some("v"), &OTHERS);
    script
        .rig
        .append_bytes(&[b"torn".as_slice(), &[0xFF; 8], &WalEntry::Round(1, 7).encode()].concat());
    let extension = script.precommit(0, "v");
    script.assert_abstained(&extension, "unknown-round");
}

#[every_protocol]
fn a_round_that_is_not_above_the_last_lock_is_stale(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    // Round 1 left no record.
    let extension = script.precommit(1, "v");
    script.assert_abstained(&extension, "unknown-round");
}

#[every_protocol]
fn a_lock_of_unknown_round_binds_until_a_window_past_the_first_own_message(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.hear(0, Some("v"), &OTHERS);
    script.precommit(0, "v");
    let mut script = script.restart(|_| ());
    let extension = script.lock(1, "w");
    script.assert_abstained(&extension, "unknown-lock");
    script.enter(9);
    assert!(script.propose(9));
    script.enter(10);
    assert!(!script.propose(10));
}

#[every_protocol]
fn a_lock_of_unknown_round_is_not_bounded_by_a_new_connections_records(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.precommit(30, "v");
    let mut script = script.restart(|_| ());
    script.enter(0);
    assert!(script.propose(0));
    script.enter(31);
    assert!(script.propose(31));
}

#[every_protocol]
fn a_lock_of_unknown_round_is_bounded_by_the_signers_state(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.precommit(30, "v");
    let mut script = script.resume(30, 3);
    script.enter(38);
    assert!(script.propose(38));
    assert!(!script.lock(39, "w").is_empty());
}

#[every_protocol]
fn a_lock_of_unknown_round_is_bounded_by_a_later_record_of_its_connection(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    // Round 20 left no record.
    script.precommit(20, "w");
    script.enter(21);
    script.enter(28);
    assert!(script.propose(28));
    script.enter(30);
    assert!(!script.propose(30));
}

#[every_protocol]
fn a_lock_file_without_the_keys_lock_is_not_believed(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock_elsewhere(2, "v");
    let mut script = script.resume(3, 2);
    script.enter(4);
    assert!(script.propose(4));
    script.enter(10);
    assert!(script.propose(10));
    let extension = script.lock(10, "w");
    script.assert_abstained(&extension, "forgotten-lock");
}

#[every_protocol]
fn only_the_keys_own_nil_precommits_rule_out_a_lock(protocol: Protocol) {
    let mut script = Script::new(protocol);
    // The WAL is another node's, for round 1.
    script.precommit_nil(ME, 0);
    script.precommit_nil(0, 1);
    script.lock_elsewhere(1, "v");
    let mut script = script.resume(1, 3);
    assert!(script.propose(2));

    let mut script = Script::new(protocol);
    (0..2).for_each(|round| script.precommit_nil(ME, round));
    let mut script = script.resume(1, 3);
    assert!(!script.propose(2));
    assert!(!script.lock(2, "v").is_empty());
}

#[every_protocol]
fn a_remote_signer_may_hold_a_lock_in_any_round_before_its_first_message(protocol: Protocol) {
    let mut script = Script::with_remote_signer(protocol);
    script.lock_elsewhere(2, "v");
    script.enter(3);
    assert!(script.propose(3));
    let extension = script.lock(3, "w");
    script.assert_abstained(&extension, "forgotten-lock");
    assert!(!script.lock(12, "w").is_empty());
}

#[every_protocol]
fn a_remote_signer_that_starts_in_round_0_abstains_from_nothing(protocol: Protocol) {
    let mut script = Script::with_remote_signer(protocol);
    script.enter(0);
    script.prevote(0, "v");
    assert!(!script.propose(5));
    assert!(!script.lock(5, "w").is_empty());
}

#[every_protocol]
fn an_abstainer_answers_only_once_it_counts_even_if_the_header_is_ahead_of_the_clock(
    protocol: Protocol,
) {
    let script =
        Script::with(Setup { grace: Duration::from_millis(100), ..Setup::under(protocol) });
    let ahead = Timestamp::from(SystemTime::now() + Duration::from_millis(2500));
    script.rig.finalize(RequestFinalizeBlock { time: Some(ahead.into()), ..Default::default() });
    script.rig.app.commit();
    let request = RequestExtendVote { height: 2, ..Default::default() };
    assert!(script.counts(&script.rig.app.extend_vote(request).vote_extension, "v"));
}

#[every_protocol]
fn the_cap_on_a_proof_is_a_setting(protocol: Protocol) {
    for (settings, fits) in [("max_proof_bytes = 1950", false), ("max_proof_bytes = 2300", true)] {
        let mut script =
            Script::with(Setup { settings, stakes: vec![1; 42], ..Setup::under(protocol) });
        script.enter(0);
        script.hear(0, Some("v"), &(0..42).collect::<Vec<_>>());
        assert_eq!(!script.precommit(0, "v").is_empty(), fits, "{settings}");
    }
    let rig = Script::with_remote_signer(protocol).rig;
    for cap in ["0", "9801", "-1", "\"2 KB\""] {
        let settings = rig.home.root.join("config/tenderstake.toml");
        fs::write(settings, format!("max_proof_bytes = {cap}")).unwrap();
        let error = Home::open(&rig.home.root).unwrap_err().to_string();
        assert!(error.ends_with("max_proof_bytes must be a number from 150 to 9800"), "{error}");
    }
}

#[every_protocol]
fn without_the_polka_there_is_no_proof(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.enter(0);
    script.hear(0, Some("v"), &[0, 1]);
    let forged =
        script.rig.validators.signers[2].on("elsewhere").vote(Prevote, 1, 0, Some(block_id("v")));
    script.rig.append(WalEntry::received(Message::Vote(forged, None)));
    let extension = script.precommit(0, "v");
    script.assert_abstained(&extension, "missing-polka");
}

#[every_protocol]
fn a_proof_too_big_for_a_remote_signer_is_not_sent(protocol: Protocol) {
    let genesis = Box::new(|state: &mut GenesisState| {
        state.staking.iter_mut().for_each(|params| params.max_validators = 220);
    });
    let setup =
        Setup { config: REMOTE_SIGNER, stakes: vec![1; 220], genesis, ..Setup::under(protocol) };
    let mut script = Script::with(setup);
    script.enter(0);
    script.hear(0, Some("v"), &(0..220).collect::<Vec<_>>());
    let extension = script.precommit(0, "v");
    script.assert_abstained(&extension, "too-large");
}

#[every_protocol]
fn a_lock_from_before_a_restart_is_not_answered_for_until_its_window_ends(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    // The engine forgets its lock, prevotes another block, and loses that from its WAL too.
    let mut script = script.restart(|_| ());
    script.sign_prevote(1, "w");
    let mut script = script.restart(|home| fs::remove_file(&home.log).unwrap());
    let extension = script.lock(8, "v");
    script.assert_abstained(&extension, "forgotten-lock");
    assert!(!script.lock(9, "v").is_empty());
}

#[every_protocol]
fn a_proof_that_answers_for_a_lock_waits_for_the_own_prevote(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    script.enter(2);
    // The release of round 1 is not in the WAL, and the prevote that relies on it is still queued.
    script.sign_prevote(1, "w");
    script.hear(2, Some("w"), &OTHERS);
    let extension = script.precommit(2, "w");
    script.assert_abstained(&extension, "prevote-not-logged");
}

#[every_protocol]
fn a_proof_that_would_convict_its_sender_is_not_sent(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    let extension = script.lock(1, "w");
    script.assert_abstained(&extension, "unreleased-lock");
}

#[every_protocol]
fn a_locked_proposer_offers_the_abstention_block_until_the_window_ends(protocol: Protocol) {
    let mut script = Script::new(protocol);
    assert!(!script.propose(0));
    script.lock(2, "v");
    let mut script = script.restart(|_| ());
    assert!(script.propose(3));
    script.enter(10);
    assert!(script.propose(10));
    script.enter(11);
    assert!(!script.propose(11));
}

#[every_protocol]
fn a_missing_lock_file_is_taken_as_a_lock_at_the_signers_height(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    let mut script = script.restart(|home| {
        fs::remove_file(home.lock_file()).unwrap();
        fs::write(&home.signer_state, r#"{"height": "1", "round": 0, "step": 3}"#).unwrap();
    });
    let extension = script.lock(1, "w");
    script.assert_abstained(&extension, "unknown-lock");
}

#[every_protocol]
fn a_lock_file_survives_a_torn_tail_and_refuses_corruption(protocol: Protocol) {
    let mut script = Script::new(protocol);
    script.lock(0, "v");
    let mut script = script.restart(|home| {
        let locks = fs::read(home.lock_file()).unwrap();
        fs::write(home.lock_file(), [&locks[..128], &locks[64..100], &locks[164..]].concat())
            .unwrap();
    });
    assert!(script.propose(1));
    script.restart(|home| {
        let locks = fs::read(home.lock_file()).unwrap();
        fs::write(home.lock_file(), [&locks[..70], &[0xEE], &locks[71..]].concat()).unwrap();
        let error = tenderstake_node::App::open(home.clone(), Default::default()).err().unwrap();
        assert!(format!("{error:#}").contains("record 0 is corrupt"), "{error:#}");
        fs::write(home.lock_file(), locks).unwrap();
    });
}

#[every_protocol]
fn a_lock_survives_the_rewrite_of_a_full_file(protocol: Protocol) {
    let mut script = Script::new(protocol);
    let earlier = RequestExtendVote { hash: vec![1; 32].into(), height: 0, ..Default::default() };
    (0..2048).for_each(|_| drop(script.rig.app.extend_vote(earlier.clone())));
    script.lock(0, "v");
    assert!(script.restart(|_| ()).propose(1));
}
