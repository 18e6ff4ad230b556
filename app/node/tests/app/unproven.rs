//! The messages of a height with their proofs: the query and the metric.

use std::fs;
use std::sync::Mutex;

use tenderstake_core::message::VoteType::{self, Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::verifier::{Claim, Scheme};
use tenderstake_core::watch::Message;
use tenderstake_core::{Genesis, Height, Kind, Protocol, Round, Verifier};
use tenderstake_node::wal::WalEntry;
use tenderstake_node::watcher::Watcher;
use tenderstake_proto::{path, v2 as pb};
use tenderstake_suite::every_protocol;

use crate::forgery::{counting, failures};
use crate::rig::{Rig, Setup};

fn nil_votes(rig: &Rig, step: VoteType, (height, round): (Height, Round), signers: &[usize]) {
    for &signer in signers {
        let vote = rig.validators.signers[signer].vote(step, height, round, None);
        rig.append(WalEntry::received(Message::Vote(vote, None)));
    }
}

fn counted(rig: &Rig) -> [u64; 2] {
    let page = rig.app.metrics();
    ["prevote", "precommit"].map(|name| {
        let series = format!("tenderstake_unproven_messages_total{{type=\"{name}\"}} ");
        page.lines().find_map(|line| line.strip_prefix(&series)?.parse().ok()).unwrap()
    })
}

fn messages(rig: &Rig, height: i64) -> pb::QueryMessagesResponse {
    rig.query(path::MESSAGES, &pb::QueryMessagesRequest { height })
}

#[every_protocol]
fn a_height_past_round_0_is_counted_once_and_read_across_rotation_and_damage(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let mut watcher = Watcher::new(&rig.app).unwrap();
    rig.accepts(&[]);
    rig.append(WalEntry::Round(1, 0));
    nil_votes(&rig, Precommit, (1, 0), &[0, 1, 2]);
    fs::rename(&rig.home.log, rig.home.log.with_extension("000")).unwrap();
    rig.append_bytes(&[0xFF; 9]);
    rig.append(WalEntry::Round(1, 1));
    nil_votes(&rig, Prevote, (1, 1), &[0, 1]);
    nil_votes(&rig, Precommit, (1, 1), &[0]);
    nil_votes(&rig, Prevote, (1, 5), &[2, 3, 3]);
    watcher.look().unwrap();
    assert_eq!(counted(&rig), [0, 0]);

    rig.block(&[]);
    for entry in [(2, 0), (1, 1), (2, 0)] {
        rig.append(WalEntry::Round(entry.0, entry.1));
        watcher.look().unwrap();
        assert_eq!(counted(&rig), [2, 1]);
    }
    let shown = messages(&rig, 0);
    assert_eq!((shown.height, shown.messages.len()), (1, 8));

    let refusal = |height| rig.ask(path::MESSAGES, &pb::QueryMessagesRequest { height }, 0).log;
    for height in [-1, 3, i64::MAX] {
        assert!(refusal(height).contains("it has those of heights 1 to 2"), "{}", refusal(height));
    }
    fs::remove_file(rig.home.log.with_extension("000")).unwrap();
    assert!(refusal(1).contains("deleted"), "{}", refusal(1));
}

/// The protocol of each signature that was checked, since their tests run side by side.
static CHECKED: Mutex<Vec<Protocol>> = Mutex::new(Vec::new());

fn checked(protocol: Protocol) -> usize {
    CHECKED.lock().unwrap().iter().filter(|&&it| it == protocol).count()
}

struct Counting;

impl Scheme for Counting {
    fn verify(&self, genesis: &Genesis, claims: &[Claim]) -> bool {
        CHECKED.lock().unwrap().extend(claims.iter().map(|_| genesis.protocol()));
        true
    }
}

#[every_protocol]
fn a_height_that_commits_in_round_0_is_read_only_when_somebody_asks(protocol: Protocol) {
    let rig = Rig::with(Setup {
        verifier: |genesis| Verifier::with_scheme(genesis, Counting),
        ..Setup::under(protocol)
    });
    let mut watcher = Watcher::new(&rig.app).unwrap();
    rig.accepts(&[]);
    rig.append(WalEntry::Round(1, 0));
    nil_votes(&rig, Precommit, (1, 0), &[0, 1]);
    rig.block(&[]);
    rig.append(WalEntry::Round(2, 0));
    watcher.look().unwrap();
    assert_eq!((counted(&rig), checked(protocol)), ([0, 0], 0));

    let missing = Some(pb::SeenProof { quorum: None });
    assert!(messages(&rig, 1).messages.iter().all(|message| message.value == missing));
    assert_eq!(checked(protocol), 2);
}

#[every_protocol]
fn forgeries_cost_a_bounded_number_of_checks_and_a_finished_height_is_read_once(
    protocol: Protocol,
) {
    let rig = Rig::with(Setup { verifier: counting, ..Setup::under(protocol) });
    let mut watcher = Watcher::new(&rig.app).unwrap();
    rig.accepts(&[]);
    rig.append(WalEntry::Round(1, 1));
    nil_votes(&rig, Precommit, (1, 1), &[0]);
    let forged = rig.validators.signers[0].on("another").proposal(1, 0, None, block_id("v"));
    rig.append_bytes(&WalEntry::received(Message::Proposal(forged)).encode().repeat(150));
    for height in [2, 3] {
        rig.block(&[]);
        rig.append(WalEntry::Round(height, 0));
    }
    let cost = || {
        let (before, answer) = (failures(), messages(&rig, 1));
        assert!(answer.incomplete && answer.messages.len() == 1);
        failures() - before
    };
    watcher.look().unwrap();
    assert_eq!((counted(&rig), cost()), ([0, 0], 0));

    rig.append(WalEntry::Round(3, 0));
    let forged = rig.validators.signers[0].on("another").proposal(3, 0, None, block_id("v"));
    rig.append_bytes(&WalEntry::received(Message::Proposal(forged)).encode().repeat(150));
    let before = failures();
    assert!(messages(&rig, 3).incomplete && !messages(&rig, 2).incomplete);
    assert_eq!(failures() - before, 512);
}

#[every_protocol]
fn a_signer_without_power_is_not_listed(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let mut watcher = Watcher::new(&rig.app).unwrap();
    rig.accepts(&[]);
    rig.block(&[rig.accusation(3, Kind::DoubleVote)]);
    rig.block(&[]);
    rig.append(WalEntry::Round(3, 0));
    nil_votes(&rig, Prevote, (3, 0), &[0, 3]);
    let proposal = rig.validators.signers[3].proposal(3, 0, None, block_id("v"));
    rig.append(WalEntry::received(Message::Proposal(proposal)));
    watcher.look().unwrap();
    assert_eq!(Vec::from_iter(messages(&rig, 3).messages.iter().map(|it| it.validator)), [0]);
}
