//! Pairs up one sender's messages of one height that may contradict each other. Core decides.

use std::rc::Rc;

use tenderstake_core::evidence::{BrokenLock, DoubleProposal, DoubleVote, ProposalAfterLock};
use tenderstake_core::ledger::Registry;
use tenderstake_core::message::VoteType::{Precommit, Prevote};

use super::{Grounds, Message};

#[derive(Clone, Default)]
pub(super) struct SenderMessages(Vec<Rc<Message>>);

impl SenderMessages {
    /// Files a genuine proposal or vote, and returns what it may prove with those before it.
    pub fn add(&mut self, message: &Rc<Message>, registry: &Registry) -> Vec<Grounds> {
        self.0.push(message.clone());
        let mut suspicions = Vec::new();
        for other in &self.0[..self.0.len() - 1] {
            if other.round == message.round {
                suspicions.extend(equivocation(other, message, registry));
            } else if other.round < message.round {
                suspicions.extend(left_lock(other, message));
            } else {
                suspicions.extend(left_lock(message, other));
            }
        }
        if self.0.iter().any(|other| other.round != message.round) {
            suspicions.extend(self.unreleased_locks());
        }
        suspicions
    }

    pub fn iter(&self) -> impl Iterator<Item = &Rc<Message>> {
        self.0.iter()
    }

    /// On the live chain a prevote has no proof, so a lock is judged by a later extension.
    fn unreleased_locks(&self) -> Vec<Grounds> {
        let votes = |step| self.0.iter().filter_map(move |message| message.block_vote(step));
        let mut suspicions = Vec::new();
        for extension in self.0.iter().filter_map(|message| message.extension()) {
            for &prevote in votes(Prevote).filter(|prevote| prevote.round <= extension.round) {
                let locks = votes(Precommit)
                    .filter(|lock| lock.round < prevote.round && lock.block != prevote.block);
                suspicions.extend(locks.map(|&precommit| {
                    let extension = extension.clone();
                    Grounds::Evidence(BrokenLock { precommit, prevote, extension }.into())
                }));
            }
        }
        suspicions
    }
}

fn equivocation(a: &Message, b: &Message, registry: &Registry) -> Option<Grounds> {
    if let (Some(&proposal_a), Some(&proposal_b)) = (a.proposal(), b.proposal()) {
        let validator_address = registry.address(a.sender);
        let evidence = DoubleProposal { validator_address, proposal_a, proposal_b };
        return Some(Grounds::Evidence(evidence.into()));
    }
    let (vote_a, vote_b) = (a.vote()?, b.vote()?);
    (vote_a.step == vote_b.step)
        .then(|| Grounds::Evidence(DoubleVote { vote_a: *vote_a, vote_b: *vote_b }.into()))
}

fn left_lock(earlier: &Message, later: &Rc<Message>) -> Option<Grounds> {
    let precommit = *earlier.block_vote(Precommit)?;
    match later.proposal() {
        Some(&proposal) => {
            let header = later.value()?.header().clone();
            Some(Grounds::Evidence(ProposalAfterLock { precommit, proposal, header }.into()))
        }
        None => later
            .certified()?
            .breaks_lock(&precommit)
            .then(|| Grounds::Lock { precommit: precommit.into(), prevote: later.clone() }),
    }
}
