//! The stake behind a set of votes.

use std::rc::Rc;

use tenderstake_core::certificate::Votes;
use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::transition::{Ballot, Polka};
use tenderstake_core::{BlockId, Round, ValidatorIndex};

use super::{Message, Value};

/// Counts each sender once.
#[derive(Default)]
pub(super) struct Tally {
    pub power: u64,
    votes: Vec<Rc<Message>>,
    seen: Vec<bool>,
}

impl Tally {
    pub fn add(&mut self, vote: &Rc<Message>, power: u64) {
        if self.seen.len() <= vote.sender {
            self.seen.resize(vote.sender + 1, false);
        }
        if !std::mem::replace(&mut self.seen[vote.sender], true) {
            self.power += power;
            self.votes.push(vote.clone());
        }
    }

    /// What the first vote is for; `None` is nil.
    pub fn value(&self) -> Option<&Rc<Value>> {
        self.votes.first()?.value()
    }

    pub fn votes(&self) -> Votes {
        self.votes.iter().filter_map(|message| message.vote().copied()).collect()
    }

    pub fn polka(
        &self,
        set: &ValidatorSet<'_>,
        round: Round,
        block: Option<BlockId>,
    ) -> Option<Polka> {
        let ballots = self.votes.iter().filter_map(|message| {
            let vote = message.vote()?;
            Some(Ballot { signer: message.sender, time: vote.time, signature: vote.signature })
        });
        Polka::assemble(set, round, block, ballots)
    }
}

/// The prevotes, or the precommits, of one round. An equivocator counts for each of its values, or
/// a player could never accept a quorum that another had seen.
#[derive(Default)]
pub(super) struct VoteSet {
    pub any: Tally,
    values: Vec<(Option<BlockId>, Tally)>,
}

impl VoteSet {
    pub fn add(&mut self, vote: &Rc<Message>, power: u64) {
        self.any.add(vote, power);
        let block = vote.value().map(|value| value.id());
        let place =
            self.values.iter().position(|(known, _)| *known == block).unwrap_or_else(|| {
                self.values.push((block, Tally::default()));
                self.values.len() - 1
            });
        self.values[place].1.add(vote, power);
    }

    pub fn nil_voters(&self) -> impl Iterator<Item = ValidatorIndex> {
        let nil = self.values.iter().filter(|(block, _)| block.is_none());
        nil.flat_map(|(_, tally)| &tally.votes).map(|vote| vote.sender)
    }

    /// The votes for whichever value, or nil, holds over two thirds.
    pub fn majority(&self, set: &ValidatorSet<'_>) -> Option<&Tally> {
        self.values.iter().map(|(_, tally)| tally).find(|tally| set.is_quorum(tally.power))
    }

    /// The votes for one value, if they hold over two thirds.
    pub fn quorum(&self, set: &ValidatorSet<'_>, block: Option<BlockId>) -> Option<&Tally> {
        let (_, tally) = self.values.iter().find(|(known, _)| *known == block)?;
        set.is_quorum(tally.power).then_some(tally)
    }
}
