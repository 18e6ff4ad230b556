//! The proof of each message, found among the others.
//!
//! The wire has room for a proof only on a precommit for a block. A message whose proof is missing
//! here is no deviation: its sender may have seen more.

use super::{Tally, Transcript};
use crate::message::VoteType::{self, Precommit, Prevote};
use crate::{BlockId, Round, ValidatorIndex};

/// What a validator signs in a round, in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MessageType {
    /// With its POL round.
    Proposal(Option<Round>),
    /// A prevote or a precommit.
    Vote(VoteType),
}

impl MessageType {
    /// Every value of [`Self::name`].
    pub const NAMES: [&str; 3] = ["proposal", "prevote", "precommit"];

    /// A label for metrics and JSON.
    pub fn name(self) -> &'static str {
        Self::NAMES[match self {
            Self::Proposal(_) => 0,
            Self::Vote(step) => step as usize,
        }]
    }
}

/// Votes of over two thirds, in one round and of one type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quorum {
    /// The round of every vote.
    pub round: Round,
    /// The type of every vote.
    pub step: VoteType,
    /// The block that all are for; `None` if they may be for anything.
    pub block: Option<BlockId>,
    /// The signers' summed power.
    pub power: u64,
}

/// What one part of a message's proof rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The rules ask for nothing.
    NotNeeded,
    /// These votes allow it.
    Found(Quorum),
    /// The transcript lacks what the rules ask for.
    Missing,
}

/// A message, with what allowed its sender to sign it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MessageProof {
    /// Who signed it.
    pub signer: ValidatorIndex,
    /// Its round.
    pub round: Round,
    /// Its type.
    pub message_type: MessageType,
    /// `None` is nil.
    pub block: Option<BlockId>,
    /// For being in a round above 0: any precommits of the round before, or any prevotes, or any
    /// precommits, of this one.
    pub entry: Basis,
    /// For what it says. A nil precommit needs any prevotes, or any precommits, of its round; a
    /// precommit for a block that round's polka; a proposal the polka of its POL round.
    pub value: Basis,
}

impl MessageProof {
    /// Whether no part of its proof is missing.
    pub fn is_proven(&self) -> bool {
        self.entry != Basis::Missing && self.value != Basis::Missing
    }
}

impl Transcript<'_> {
    /// Every message: by round, then proposals, prevotes and precommits.
    pub fn proofs(&self) -> Vec<MessageProof> {
        let polkas: Vec<Tally> = self.quorums(Prevote).collect();
        let polka = |round, block| {
            let polka = polkas.iter().find(|it| (it.round, it.block) == (round, Some(block)));
            basis(polka.map(|it| Quorum { round, step: Prevote, block: it.block, power: it.power }))
        };
        let mut proofs = Vec::new();
        for round in self.rounds() {
            let any_votes = self.any(round, Prevote).or_else(|| self.any(round, Precommit));
            let entry = match round.checked_sub(1) {
                None => Basis::NotNeeded,
                Some(before) => basis(self.any(before, Precommit).or(any_votes)),
            };
            proofs.extend(self.proposals(round).iter().map(|proposal| MessageProof {
                signer: proposal.signer(),
                round,
                message_type: MessageType::Proposal(proposal.pol_round),
                block: Some(proposal.block),
                entry,
                value: proposal.pol_round.map_or(Basis::NotNeeded, |r| polka(r, proposal.block)),
            }));
            proofs.extend(self.votes(round).map(|(signer, vote)| {
                let value = match (vote.step, vote.block) {
                    (Prevote, _) => Basis::NotNeeded,
                    (Precommit, None) => basis(any_votes),
                    (Precommit, Some(block)) => polka(round, block),
                };
                let message_type = MessageType::Vote(vote.step);
                MessageProof { signer, round, message_type, block: vote.block, entry, value }
            }));
        }
        proofs
    }

    fn any(&self, round: Round, step: VoteType) -> Option<Quorum> {
        let power = self.turnout(round, step);
        self.set.is_quorum(power).then_some(Quorum { round, step, block: None, power })
    }
}

fn basis(quorum: Option<Quorum>) -> Basis {
    quorum.map_or(Basis::Missing, Basis::Found)
}
