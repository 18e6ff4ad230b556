//! A message bound to its certificate. Without the seal a relay could swap the certificate for a
//! bad one, and so frame the sender.

use std::fmt;

use sha2::{Digest, Sha256};

use super::{RoundEntry, Votes};
use crate::message::{Proposal, Signed, Vote, VoteType, value_name};
use crate::transition::Polka;
use crate::{BlockId, Height, Round, Signature, Timestamp, ValidatorIndex, Verifier};

/// The engine's signed bytes open with their length, which is never zero.
const DOMAIN: &[u8] = b"\0tenderstake/v1/certificate";

/// What entitles a player to send a message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Certificate {
    /// The paper's `prevoteProof`, on a proposal or a prevote: how the sender reached the round,
    /// and the polka of an earlier round on which it backs the block.
    Entry {
        /// How the sender reached the round.
        entry: RoundEntry,
        /// `None` for nil, and for a fresh block.
        polka: Option<Polka>,
    },
    /// On a nil precommit: prevotes of over two thirds in its round, for any values.
    Prevotes(Votes),
    /// On any precommit: a polka of its round. One for a block needs the polka for that block.
    Polka(Polka),
}

/// A proposal or a vote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Act {
    /// The paper's PROPOSAL.
    Proposal(Proposal),
    /// Its PREVOTE or PRECOMMIT.
    Vote(Vote),
}

impl Act {
    /// Its height and round.
    pub fn position(&self) -> (Height, Round) {
        match self {
            Self::Proposal(proposal) => (proposal.height, proposal.round),
            Self::Vote(vote) => (vote.height, vote.round),
        }
    }

    /// The block that it backs; `None` is nil.
    pub fn block(&self) -> Option<BlockId> {
        match self {
            Self::Proposal(proposal) => Some(proposal.block),
            Self::Vote(vote) => vote.block,
        }
    }

    /// Whether `sender` signed it.
    pub fn is_from(&self, sender: ValidatorIndex, verifier: &Verifier) -> bool {
        match *self {
            Self::Proposal(proposal) => verifier.signed_by(sender, proposal).is_some(),
            Self::Vote(vote) => verifier.vote(vote).is_some_and(|vote| vote.signer() == sender),
        }
    }
}

impl fmt::Display for Act {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((height, round), value) = (self.position(), value_name(self.block()));
        match self {
            Self::Proposal(proposal) => {
                let valid = proposal.pol_number();
                write!(f, "PROPOSAL {height}/{round} {value}, valid round {valid}")
            }
            Self::Vote(vote) => match vote.step {
                VoteType::Prevote => write!(f, "PREVOTE {height}/{round} {value}"),
                VoteType::Precommit => write!(f, "PRECOMMIT {height}/{round} {value}"),
            },
        }
    }
}

/// A message as Algorithm 1 sends it. A sealed lack of a certificate is provable too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certified {
    /// The proposal or vote, with its own signature.
    pub act: Act,
    /// What entitles the sender to it.
    pub certificate: Option<Certificate>,
    /// The sender's signature on both.
    pub seal: Signature,
}

impl Certified {
    /// Whether this is a prevote that leaves the lock of `precommit`, and shows no polka for its
    /// own block from a round after that lock (line 36). The caller checks the signatures.
    pub fn breaks_lock(&self, precommit: &Vote) -> bool {
        let Act::Vote(prevote) = &self.act else { return false };
        let (Some(locked), Some(other)) = (precommit.block, prevote.block) else { return false };
        let released = matches!(
            &self.certificate,
            Some(Certificate::Entry { polka: Some(polka), .. }) if polka.round > precommit.round
        );
        (precommit.step, prevote.step) == (VoteType::Precommit, VoteType::Prevote)
            && (precommit.validator, precommit.height) == (prevote.validator, prevote.height)
            && precommit.round < prevote.round
            && locked.hash != other.hash
            && !released
    }
}

impl Signed for &Certified {
    fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        let mut transcript = Transcript(Sha256::new());
        let act = match &self.act {
            Act::Proposal(proposal) => proposal.sign_bytes(chain_id),
            Act::Vote(vote) => vote.sign_bytes(chain_id),
        };
        transcript.0.update(act);
        if let Some(certificate) = &self.certificate {
            transcript.certificate(certificate);
        }
        [DOMAIN, &transcript.0.finalize()].concat()
    }

    fn signature(&self) -> &Signature {
        &self.seal
    }
}

/// Hashes every field of a certificate, under tags and counts that keep two of them apart.
struct Transcript(Sha256);

impl Transcript {
    fn certificate(&mut self, certificate: &Certificate) {
        let (tag, votes, polka) = match certificate {
            Certificate::Entry { entry, polka } => {
                let tag = match entry {
                    RoundEntry::Genesis => 0,
                    RoundEntry::Commit(_) => 1,
                    RoundEntry::FailedRound(_) => 2,
                    RoundEntry::Skip(_) => 3,
                };
                (tag, entry.votes(), polka.as_ref())
            }
            Certificate::Prevotes(votes) => (4, &**votes, None),
            Certificate::Polka(polka) => (5, &[][..], Some(polka)),
        };
        self.numbers([tag, votes.len() as u64]);
        for vote in votes {
            self.numbers([vote.step as u64, vote.height, vote.round.into()]);
            self.0.update(vote.validator.0);
            self.block(vote.block);
            self.signature(vote.time, &vote.signature);
        }
        if let Some(polka) = polka {
            self.polka(polka);
        }
    }

    fn polka(&mut self, polka: &Polka) {
        self.numbers([polka.round.into()]);
        self.block(polka.block);
        for ballot in &polka.ballots {
            self.numbers([ballot.signer as u64]);
            self.signature(ballot.time, &ballot.signature);
        }
    }

    fn block(&mut self, block: Option<BlockId>) {
        self.numbers([block.map_or(0, |id| u64::from(id.parts_total) + 1)]);
        if let Some(id) = block {
            self.0.update([id.hash.0, id.parts_hash.0].as_flattened());
        }
    }

    fn signature(&mut self, time: Timestamp, signature: &Signature) {
        self.numbers([time.seconds().cast_unsigned(), time.nanos().into()]);
        self.0.update(signature.0);
    }

    fn numbers<const N: usize>(&mut self, numbers: [u64; N]) {
        self.0.update(numbers.map(u64::to_be_bytes).as_flattened());
    }
}
