//! What one validator signed at one height.

use std::collections::BTreeMap;

use crate::block::Header;
use crate::evidence::{BrokenLock, ConflictingParents, DoubleProposal, DoubleVote};
use crate::limits::LOCK_WINDOW;
use crate::message::{Extension, Proposal, Vote, VoteType};
use crate::transition::{ValidProof, binds};
use crate::verifier::Verified;
use crate::{Address, AnyEvidence, BlockId, Hash, Round};

/// Rounds kept: two windows on either side of the engine's round.
const MAX_ROUNDS: usize = 4 * LOCK_WINDOW as usize;

/// A node may sign several proofs for one precommit; a few are enough to catch it.
const MAX_PROOFS: usize = 2;

#[derive(Default)]
struct Signed {
    proposal: Option<Proposal>,
    prevote: Option<Vote>,
    precommit: Option<Vote>,
    proofs: Vec<(Extension, ValidProof)>,
}

#[derive(Default)]
pub(super) struct ValidatorMessages {
    rounds: BTreeMap<Round, Signed>,
}

impl ValidatorMessages {
    /// Returns the double vote, if this is one.
    pub fn add_vote(&mut self, vote: &Verified<Vote>) -> Option<AnyEvidence> {
        self.add_genuine(**vote)
    }

    /// Whether a prevote for this value in this round would add nothing.
    pub fn has_prevote(&self, round: Round, block: Option<BlockId>) -> bool {
        let prevote = self.rounds.get(&round).and_then(|signed| signed.prevote.as_ref());
        prevote.is_some_and(|prevote| prevote.block == block)
    }

    /// As [`Self::add_vote`], for a vote whose signature was checked as part of something else.
    pub fn add_genuine(&mut self, vote: Vote) -> Option<AnyEvidence> {
        let signed = self.rounds.entry(vote.round).or_default();
        let slot = match vote.step {
            VoteType::Prevote => &mut signed.prevote,
            VoteType::Precommit => &mut signed.precommit,
        };
        let first = *slot.get_or_insert(vote);
        (first.block != vote.block).then(|| DoubleVote { vote_a: first, vote_b: vote }.into())
    }

    /// Returns the double proposal, if this is one.
    pub fn add_proposal(
        &mut self,
        validator_address: Address,
        proposal: &Verified<Proposal>,
    ) -> Option<AnyEvidence> {
        let first =
            *self.rounds.entry(proposal.round).or_default().proposal.get_or_insert(**proposal);
        let differs = (first.block, first.pol_round) != (proposal.block, proposal.pol_round);
        differs.then(|| {
            DoubleProposal { validator_address, proposal_a: first, proposal_b: **proposal }.into()
        })
    }

    pub fn add_proof(&mut self, extension: Verified<Extension>, proof: ValidProof) {
        let proofs = &mut self.rounds.entry(extension.round).or_default().proofs;
        if proofs.len() < MAX_PROOFS
            && proofs.iter().all(|(known, _)| known.bytes != extension.bytes)
        {
            proofs.push((extension.into_inner(), proof));
        }
    }

    /// Forgets the rounds farthest from the engine's.
    pub fn trim(&mut self, current: Round) {
        while self.rounds.len() > MAX_ROUNDS {
            let farthest = self.rounds.keys().copied().max_by_key(|round| round.abs_diff(current));
            self.rounds.remove(&farthest.unwrap_or_default());
        }
    }

    pub fn proposals(&self) -> impl Iterator<Item = Proposal> {
        self.rounds.values().filter_map(|signed| signed.proposal)
    }

    pub fn votes(&self) -> impl Iterator<Item = Vote> {
        self.rounds.values().flat_map(|signed| [signed.prevote, signed.precommit]).flatten()
    }

    /// The precommits for blocks, with those blocks.
    pub fn locks(&self) -> impl Iterator<Item = (Vote, Hash)> {
        let precommits = self.rounds.values().filter_map(|signed| signed.precommit);
        precommits.filter_map(|precommit| Some((precommit, precommit.block?.hash)))
    }

    pub fn broken_lock(&self) -> Option<AnyEvidence> {
        self.locks().find_map(|(precommit, block)| {
            let locked = precommit.round;
            let bound =
                || self.rounds.range(locked + 1..).take_while(|(round, _)| binds(locked, **round));
            // A release in time for the first prevote that leaves is in time for all.
            let mut prevotes = bound().filter_map(|(_, signed)| signed.prevote);
            let prevote =
                prevotes.find(|vote| vote.block.is_some_and(|other| other.hash != block))?;
            let mut proofs =
                bound().filter(|(round, _)| **round >= prevote.round).flat_map(|(_, s)| &s.proofs);
            let (extension, _) =
                proofs.find(|(_, proof)| proof.release(locked, block, prevote.round).is_none())?;
            Some(BrokenLock { precommit, prevote, extension: extension.clone() }.into())
        })
    }

    /// `headers` are those that are known at this height, each with its hash.
    pub fn conflicting_parents<'a>(
        &self,
        headers: impl Iterator<Item = &'a (Hash, Header)> + Clone,
    ) -> Option<AnyEvidence> {
        let header = |block| headers.clone().find(|(hash, _)| *hash == block).map(|(_, it)| it);
        let mut locks = self.locks().filter_map(|(vote, block)| Some((vote, header(block)?)));
        let first = locks.next()?;
        let other = locks.find(|(_, header)| header.parent() != first.1.parent())?;
        Some(ConflictingParents::new((first.0, first.1.clone()), (other.0, other.1.clone())).into())
    }

    pub fn forget_proofs(&mut self) {
        self.rounds.values_mut().for_each(|signed| signed.proofs = Vec::new());
    }

    pub fn size(&self) -> usize {
        let proofs = self.rounds.values().flat_map(|signed| &signed.proofs);
        self.rounds.len() * size_of::<Signed>()
            + proofs.map(|(e, _)| 2 * e.bytes.len()).sum::<usize>()
    }
}
