//! The messages of a height with their proofs: the query and the metric.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use tenderstake_core::message::VoteType::{self, Precommit, Prevote};
use tenderstake_core::verifier::{Claim, Scheme};
use tenderstake_core::watch::Message;
use tenderstake_core::{Genesis, Height, Round, Verifier};
use tenderstake_node::wal::WalEntry;
use tenderstake_node::watcher::Watcher;
use tenderstake_proto::{path, v2 as pb};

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

#[test]
fn a_height_past_round_0_is_counted_once_and_read_across_rotation_and_damage() {
    let rig = Rig::new();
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

static CHECKED: AtomicUsize = AtomicUsize::new(0);

struct Counting;

impl Scheme for Counting {
    fn verify(&self, _: &Genesis, claims: &[Claim]) -> bool {
        CHECKED.fetch_add(claims.len(), SeqCst);
        true
    }
}

#[test]
fn a_height_that_commits_in_round_0_is_read_only_when_somebody_asks() {
    let rig = Rig::with(Setup {
        verifier: |genesis| Verifier::with_scheme(genesis, Counting),
        ..Setup::default()
    });
    let mut watcher = Watcher::new(&rig.app).unwrap();
    rig.accepts(&[]);
    rig.append(WalEntry::Round(1, 0));
    nil_votes(&rig, Precommit, (1, 0), &[0, 1]);
    rig.block(&[]);
    rig.append(WalEntry::Round(2, 0));
    watcher.look().unwrap();
    assert_eq!((counted(&rig), CHECKED.load(SeqCst)), ([0, 0], 0));

    let missing = Some(pb::SeenProof { quorum: None });
    assert!(messages(&rig, 1).messages.iter().all(|message| message.value == missing));
    assert_eq!(CHECKED.load(SeqCst), 2);
}
