//! Every message that an honest node ever signed or received, rescued before its log is damaged.
//!
//! An engine syncs each message of its own to its log before it sends it, so none that an accuser
//! could hold is missed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use tenderstake_core::testkit::{TestValidators, block_id};
use tenderstake_core::transition::binds;
use tenderstake_core::watch::{Finding, Message, Observer};
use tenderstake_core::{Height, Judge, Ledger, Round, Verifier};
use tenderstake_harness::Network;
use tenderstake_node::wal::{Cursor, WalEntry};

use crate::plan::HONEST;

pub struct Archive {
    logs: Vec<(PathBuf, Cursor)>,
    messages: BTreeMap<Height, Vec<Message>>,
    /// The nodes in whose logs a message of their own was read.
    heard: BTreeSet<usize>,
    keys: TestValidators,
}

#[derive(Default)]
pub struct Judged {
    pub findings: Vec<Finding>,
    pub messages: usize,
    pub abstentions: usize,
    /// Precommits for a block while an earlier lock still bound.
    pub relocks: usize,
}

/// A block part belongs to no one round.
fn round(message: &Message) -> Option<Round> {
    match message {
        Message::Vote(vote, _) => Some(vote.round),
        Message::Proposal(proposal) => Some(proposal.round),
        Message::Part(_) => None,
    }
}

impl Archive {
    pub fn of(network: &Network) -> Self {
        let logs = (0..HONEST).map(|node| network.open_home(node).log);
        Self {
            logs: logs.map(|log| (log.clone(), Cursor::whole(&log).unwrap())).collect(),
            messages: BTreeMap::new(),
            heard: BTreeSet::new(),
            keys: network.test_validators(),
        }
    }

    pub fn collect(&mut self, node: usize) {
        let read = self.logs[node].1.read(|record| {
            if let Some(WalEntry::Message { message, own }) = record.entry() {
                self.heard.extend(own.then_some(node));
                let known = self.messages.entry(message.height()).or_default();
                if !known.contains(&message) {
                    known.push(*message);
                }
            }
        });
        read.unwrap();
    }

    /// For a node whose engine has stopped: reads what is left, and lets go of the log.
    pub fn close(&mut self, node: usize) {
        self.collect(node);
        let (log, cursor) = &mut self.logs[node];
        *cursor = Cursor::blind(log);
    }

    /// For a node whose engine is about to start.
    pub fn reopen(&mut self, node: usize) {
        let (log, cursor) = &mut self.logs[node];
        *cursor = Cursor::recent(log).unwrap();
    }

    /// Shows everything to one watcher, round by round.
    pub fn judge(&self, ledger: &Ledger) -> Judged {
        assert_eq!(self.heard.len(), HONEST, "only the logs of {:?} were read", self.heard);
        let verifier = Verifier::new(ledger.genesis().clone()).for_ledger(ledger);
        self.assert_can_convict(ledger, &verifier);
        let (mut observer, mut judged) = (Observer::default(), Judged::default());
        for (&height, messages) in &self.messages {
            let judge = Judge::for_block(ledger, &verifier, height);
            judged.findings.extend(watch(&mut observer, &judge, height, messages));
            judged.messages += messages.len();
            let mut locks: Vec<_> = messages
                .iter()
                .filter_map(|message| match message {
                    Message::Vote(vote, Some(extension)) => {
                        Some((vote.validator, vote.round, extension.bytes.is_empty()))
                    }
                    _ => None,
                })
                .collect();
            locks.sort();
            locks.dedup();
            judged.abstentions += locks.iter().filter(|(.., abstained)| *abstained).count();
            judged.relocks += locks
                .windows(2)
                .filter(|pair| pair[0].0 == pair[1].0 && binds(pair[0].1, pair[1].1))
                .count();
        }
        judged
    }

    /// A watcher that finds nothing must be able to: here, from a logged vote and one staged against it.
    fn assert_can_convict(&self, ledger: &Ledger, verifier: &Verifier) {
        let mut votes = self.messages.values().flatten().filter_map(|message| match message {
            Message::Vote(vote, None) if vote.validator == self.keys.signers[0].address() => {
                Some(vote)
            }
            _ => None,
        });
        let logged = votes.next().unwrap();
        let (height, other) = (logged.height, Some(block_id("another")));
        let staged = self.keys.signers[0].vote(logged.step, height, logged.round, other);
        let messages = [&self.messages[&height][..], &[Message::Vote(staged, None)]].concat();
        let judge = Judge::for_block(ledger, verifier, height);
        let findings = watch(&mut Observer::default(), &judge, height, &messages);
        assert!(findings.iter().any(|it| it.guilt.offender == 0), "the watcher finds nothing");
    }
}

fn watch(
    observer: &mut Observer,
    judge: &Judge<'_>,
    height: Height,
    messages: &[Message],
) -> Vec<Finding> {
    let mut findings = Vec::new();
    for current in messages.iter().filter_map(round).collect::<BTreeSet<_>>() {
        observer.advance(height, current);
        let of = |wanted| messages.iter().filter(move |message| round(message) == wanted);
        let shown = of(Some(current)).chain(of(None));
        findings.extend(shown.flat_map(|message| observer.observe(judge, message.clone())));
    }
    findings
}
