//! How one node alone learns of a fork.
//!
//! Peers of the other side send it their commit of the height that it is at. That block's parent is
//! not this node's last block, so the engine logs the commit and fails. While no header names another
//! parent, a validator's first precommit costs no signature check.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::message::{Vote, VoteType};
use crate::watch::Message;
use crate::{Hash, Height, Judge, Round, ValidatorIndex};

/// Of each validator. Those of its lowest rounds go first.
const MAX_PRECOMMITS: usize = 16;

/// Anyone can send a header, so there is room for far more than a height has.
const MAX_HEADERS: usize = 4096;

/// A quorum's genuine precommits for a block whose parent is not this node's block before.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[doc(hidden)]
pub struct ForeignCommit {
    pub chain_id: String,
    /// The chain forked below it.
    pub height: Height,
    pub block: Hash,
    pub parent: Hash,
    /// This node's block of the height before.
    pub own_parent: Hash,
}

/// Looks for a [`ForeignCommit`] at the engine's height. Its memory is bounded, whatever it is fed.
#[derive(Default)]
#[doc(hidden)]
pub struct ForeignCommitSearch {
    height: Height,
    /// A lone one may be forged. Where there are several, all are genuine.
    precommits: BTreeMap<ValidatorIndex, Vec<Vote>>,
    /// Each block's hash, and its parent's.
    headers: VecDeque<(Hash, Hash)>,
    is_searched: bool,
}

impl ForeignCommitSearch {
    /// Tells it where the engine is.
    pub fn advance(&mut self, height: Height) {
        if height != self.height {
            *self = Self { height, ..Self::default() };
        }
    }

    /// Takes in one message, genuine or not.
    pub fn add(&mut self, judge: &Judge<'_>, message: &Message) {
        match message {
            _ if message.height() != self.height => {}
            Message::Vote(vote, _) if vote.step == VoteType::Precommit && vote.block.is_some() => {
                self.add_precommit(judge, *vote);
            }
            Message::Part(part) => {
                let header = part.header().filter(|(_, it)| it.height == self.height.cast_signed());
                let link = header.and_then(|(hash, it)| Some((hash, it.parent().try_into().ok()?)));
                if let Some(link) = link.filter(|link| !self.headers.contains(link)) {
                    self.headers.push_front(link);
                    self.headers.truncate(MAX_HEADERS);
                    self.is_searched = false;
                }
            }
            _ => {}
        }
    }

    fn add_precommit(&mut self, judge: &Judge<'_>, vote: Vote) {
        let validators = judge.ledger().validators_at(vote.height);
        let Some(signer) = validators.find_signer(&vote.validator) else { return };
        let is_genuine = |vote: &Vote| judge.verifier().vote(*vote).is_some();
        let held = self.precommits.entry(signer).or_default();
        if held.contains(&vote) || !held.is_empty() && !is_genuine(&vote) {
            return;
        }
        if held.len() == 1 {
            held.retain(is_genuine);
        }
        held.retain(|other| (other.round, other.block) != (vote.round, vote.block));
        held.push(vote);
        held.sort_by_key(|vote| std::cmp::Reverse(vote.round));
        held.truncate(MAX_PRECOMMITS);
        self.is_searched = false;
    }

    /// `judge` is that of the node's next block, and `own_parent` the hash of its last.
    pub fn find(&mut self, judge: &Judge<'_>, own_parent: Hash) -> Option<ForeignCommit> {
        if judge.horizon() - 1 != self.height || std::mem::replace(&mut self.is_searched, true) {
            return None;
        }
        let set = judge.set(self.height).ok()?;
        let foreign = self.headers.iter().filter(|(_, parent)| *parent != own_parent);
        let foreign: BTreeMap<_, _> = foreign.copied().collect();
        let mut tallies = BTreeMap::<(Round, _), u64>::new();
        for (&signer, votes) in &self.precommits {
            for vote in votes {
                let Some(block) = vote.block.filter(|it| foreign.contains_key(&it.hash)) else {
                    continue;
                };
                if judge.verifier().vote(*vote).is_some() {
                    *tallies.entry((vote.round, block)).or_default() += set.power(signer);
                }
            }
        }
        let ((_, block), _) = tallies.into_iter().find(|&(_, power)| set.is_quorum(power))?;
        let (chain_id, block) = (set.genesis().chain_id().into(), block.hash);
        Some(ForeignCommit {
            chain_id,
            height: self.height,
            block,
            parent: foreign[&block],
            own_parent,
        })
    }
}
