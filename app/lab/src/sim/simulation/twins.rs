//! `broken-lock-fork`: a split brain whose halves take turns, and so never sign one round twice.
//!
//! A member's second node waits until its first has decided the height. It then shows its own side
//! the first's votes, which make those rounds fail there, and votes freely in the rounds after them.
//! It never proposes, and on the live chain neither node sends a proof: either would convict.

use std::collections::BTreeMap;
use std::rc::Rc;

use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::{Height, Kind, ValidatorIndex};

use super::Simulation;
use crate::protocol::{Message, MessageType, RuleSet, UnsignedMessage};
use crate::strategy::{Move, Play, nil};

/// What the two nodes of a member share.
#[derive(Default)]
pub(super) struct Twins {
    /// The last height that the first has decided.
    decided: Height,
    /// What the first has signed.
    signed: BTreeMap<Height, Vec<Rc<Message>>>,
    /// The second node, with each vote that it would have cast at a later height.
    held: Vec<(usize, UnsignedMessage)>,
}

impl Simulation<'_, '_> {
    pub(super) fn takes_turns(&self, node: usize) -> bool {
        self.nodes[node].play == Play::BrokenLockFork
    }

    pub(super) fn take_turn(&mut self, node: usize, mut draft: UnsignedMessage) {
        if self.context.regime == RuleSet::Live {
            draft.proof = None;
        }
        let owner = self.nodes[node].owner;
        match draft.tag {
            _ if node == owner => self.make(node, [draft.into()]),
            MessageType::Proposal(_) => {}
            _ if draft.height <= self.twins(owner).decided => self.follow(node, draft),
            _ => self.twins(owner).held.push((node, draft)),
        }
    }

    pub(super) fn tell_twin(&mut self, node: usize, message: &Rc<Message>) {
        if self.takes_turns(node) && node == message.sender() && message.certified().is_some() {
            self.twins(node).signed.entry(message.position().0).or_default().push(message.clone());
        }
    }

    /// After a node has decided this height.
    pub(super) fn end_turn(&mut self, node: usize, height: Height) {
        if self.takes_turns(node) && node == self.nodes[node].owner {
            self.twins(node).decided = height;
            for (second, draft) in std::mem::take(&mut self.twins(node).held) {
                self.take_turn(second, draft);
            }
        }
    }

    fn follow(&mut self, node: usize, draft: UnsignedMessage) {
        let owner = self.nodes[node].owner;
        let first = self.twins(owner).signed.get(&draft.height).cloned().unwrap_or_default();
        let step = if draft.tag == MessageType::Prevote { Prevote } else { Precommit };
        let is_same = |message: &&Rc<Message>| {
            message.vote().is_some_and(|vote| (vote.round, vote.step) == (draft.round, step))
        };
        if let Some(message) = first.iter().find(is_same) {
            self.send(node, message.clone(), None, None, 0);
        } else if first.iter().any(|message| message.position().1 >= draft.round) {
            self.make(node, [nil(&draft).into()]);
        } else {
            self.make(node, [Move { breaks: broken_rule(&first, &draft), ..draft.into() }]);
        }
    }

    fn twins(&mut self, owner: ValidatorIndex) -> &mut Twins {
        self.twins.entry(owner).or_default()
    }
}

/// The rule that a vote breaks, after these messages of earlier rounds.
fn broken_rule(earlier: &[Rc<Message>], vote: &UnsignedMessage) -> Option<Kind> {
    let value = vote.value.as_ref()?;
    let mut locks = earlier.iter().filter_map(|it| it.block_vote(Precommit).and(it.value()));
    match vote.tag {
        MessageType::Prevote => locks.any(|it| it.id() != value.id()).then_some(Kind::BrokenLock),
        _ => locks.any(|it| it.parent() != value.parent()).then_some(Kind::DoubleVote),
    }
}
