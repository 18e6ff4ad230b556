//! All that each node has signed, read from its own WAL before that is deleted.
//!
//! An engine syncs a message of its own to its WAL before it sends it, so none that was sent is missed.
//! The lock rule is counted here from the votes alone, apart from core.

use std::collections::BTreeMap;
use std::path::PathBuf;

use tenderstake_core::message::VoteType;
use tenderstake_core::watch::{Finding, Message, Observer};
use tenderstake_core::{Hash, Height, Judge, Ledger, Round, Verifier};
use tenderstake_node::wal::{Cursor, WalEntry};

use super::{NODES, Tally};

const QUORUM: usize = 3;
const WINDOW: Round = 8;

/// By round. `None` is nil.
type Votes = BTreeMap<Round, Option<Hash>>;

#[derive(Default)]
pub struct HeightVotes {
    pub proposals: BTreeMap<Round, Hash>,
    pub prevotes: [Votes; NODES],
    pub precommits: [Votes; NODES],
    /// A node, and the last round in which it had voted when it was killed.
    kills: Vec<(usize, Round)>,
    /// By round; a block part stands with the latest proposal.
    messages: BTreeMap<Round, Vec<Message>>,
}

impl HeightVotes {
    pub fn last_round(&self, node: usize) -> Option<Round> {
        let last = |votes: &[Votes]| votes[node].keys().next_back().copied();
        last(&self.prevotes).max(last(&self.precommits))
    }

    /// The block that a node's engine is locked on, if it has seen every polka.
    pub fn engine_lock(&self, node: usize) -> Option<Hash> {
        let (locked, block) = self.locks(node).last()?;
        let later = locked + 1..=self.last_round(node)?;
        later.filter_map(|round| self.polka(round)).all(|it| it == Some(block)).then_some(block)
    }

    fn locks(&self, node: usize) -> impl Iterator<Item = (Round, Hash)> {
        self.precommits[node].iter().filter_map(|(&round, &block)| Some((round, block?)))
    }

    fn polka(&self, round: Round) -> Option<Option<Hash>> {
        let votes = || self.prevotes.iter().filter_map(|votes| votes.get(&round).copied());
        votes().find(|&value| votes().filter(|&other| other == value).count() >= QUORUM)
    }

    fn count(&self, node: usize, tally: &mut Tally) {
        let binding =
            |round: Round| self.locks(node).filter(move |&(r, _)| r < round && round - r <= WINDOW);
        tally.relocks += self.locks(node).filter(|&(round, _)| binding(round).count() > 0).count();
        for (&round, &value) in &self.prevotes[node] {
            let is_released = |(locked, block): &(Round, Hash)| {
                (locked + 1..round).filter_map(|r| self.polka(r)?).any(|other| other != *block)
            };
            let left: Vec<_> =
                binding(round).filter(|it| value.is_some_and(|v| v != it.1)).collect();
            tally.departures += usize::from(!left.is_empty());
            tally.broken += usize::from(!left.iter().all(is_released));
            let outlived_a_kill = |(locked, _)| {
                self.kills.iter().any(|&(it, last)| it == node && (locked..round).contains(&last))
            };
            tally.prevotes_after_kills += usize::from(binding(round).any(outlived_a_kill));
        }
    }
}

pub struct Signed {
    logs: Vec<(PathBuf, Cursor)>,
    heights: BTreeMap<Height, HeightVotes>,
}

impl Signed {
    pub fn new(logs: impl Iterator<Item = PathBuf>) -> Self {
        let logs = logs.map(|log| (log.clone(), Cursor::whole(&log).unwrap())).collect();
        Self { logs, heights: BTreeMap::new() }
    }

    pub fn at(&mut self, height: Height) -> &HeightVotes {
        (0..NODES).for_each(|node| self.read(node));
        self.heights.entry(height).or_default()
    }

    /// A node that is locked at the latest height.
    pub fn locked_node(&self) -> Option<usize> {
        let latest = self.heights.values().next_back()?;
        (0..NODES).find(|&node| latest.engine_lock(node).is_some())
    }

    pub fn was_killed(&mut self, node: usize, deletes_wal: bool) {
        self.read(node);
        let latest = self.heights.values_mut().next_back().unwrap();
        latest.kills.extend(latest.last_round(node).map(|round| (node, round)));
        let (log, cursor) = &mut self.logs[node];
        if deletes_wal {
            let files = std::fs::read_dir(log.parent().unwrap()).unwrap();
            files.for_each(|file| std::fs::remove_file(file.unwrap().path()).unwrap());
        }
        *cursor = Cursor::recent(log).unwrap();
    }

    pub fn count(&self, tally: &mut Tally) {
        for votes in self.heights.values() {
            tally.rounds += votes.proposals.len();
            (0..NODES).for_each(|node| votes.count(node, tally));
        }
    }

    /// Shows everything to one watcher.
    pub fn judge(&self, ledger: &Ledger) -> Vec<Finding> {
        let verifier = Verifier::new(ledger.genesis().clone());
        let (mut observer, mut findings) = (Observer::default(), Vec::new());
        for (&height, votes) in &self.heights {
            let judge = Judge::for_block(ledger, &verifier, height);
            for (&round, messages) in &votes.messages {
                observer.advance(height, round);
                findings
                    .extend(messages.iter().flat_map(|it| observer.observe(&judge, it.clone())));
            }
        }
        findings
    }

    fn read(&mut self, node: usize) {
        let read = self.logs[node].1.read(|record| {
            let Some(WalEntry::Message { message, own: true }) = record.entry() else { return };
            let votes = self.heights.entry(message.height()).or_default();
            let round = match &*message {
                Message::Vote(vote, _) => {
                    let is_prevote = vote.step == VoteType::Prevote;
                    let all = if is_prevote { &mut votes.prevotes } else { &mut votes.precommits };
                    all[node].insert(vote.round, vote.block.map(|block| block.hash));
                    vote.round
                }
                Message::Proposal(proposal) => {
                    votes.proposals.insert(proposal.round, proposal.block.hash);
                    proposal.round
                }
                Message::Part(_) => votes.proposals.keys().next_back().copied().unwrap_or(0),
            };
            let known = votes.messages.entry(round).or_default();
            if !known.contains(&message) {
                known.push(*message);
            }
        });
        read.unwrap();
    }
}
