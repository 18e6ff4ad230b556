//! `proposal-after-lock`: a precommit for a block in round r, and a proposal of another, fresh block
//! in (r, r + W].
//!
//! An engine that has precommitted a block proposes it, or a later one with a polka, from then on.
//! One that forgot its lock in a restart asks the app for a fresh block; the app finds the lock in
//! its own file and offers the abstention block, which this rule exempts.

use serde::{Deserialize, Serialize};

use super::{header_of, same_height, voted_block};
use crate::block::{ABSTENTION_TX, Header, data_hash};
use crate::message::{Proposal, Vote, VoteType};
use crate::transition::binds;
use crate::verdict::{Baseless, JudgeError, ensure};
use crate::{Guilt, Judge, Kind};

/// A lock, and the same validator's proposal of another, fresh block while it binds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProposalAfterLock {
    /// For a block, in round r: it takes the lock.
    pub precommit: Vote,
    /// Without a POL round, in a round in (r, r + W].
    pub proposal: Proposal,
    /// The header of the proposed block.
    pub header: Header,
}

impl ProposalAfterLock {
    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        let (precommit, proposal) = (self.precommit, self.proposal);
        let (locked, round) = (precommit.round, proposal.round);
        let block = voted_block(&precommit, VoteType::Precommit)?;
        same_height(precommit.height, proposal.height)?;
        ensure(binds(locked, round), Baseless::OutsideWindow { locked, round })?;
        if let Some(polka) = proposal.pol_round {
            return Err(Baseless::NotFresh(polka).into());
        }
        ensure(proposal.block.hash != block, Baseless::SameBlock)?;
        header_of(&self.header, proposal.height, proposal.block.hash)?;
        ensure(self.header.data_hash != data_hash(&[ABSTENTION_TX]).0, Baseless::Abstained)?;
        let offender = judge.vote("the precommit", precommit)?.signer();
        let proposal = judge.signed("the proposal", offender, proposal)?;
        judge.set(proposal.height)?;

        let (fresh, block) = (proposal.block.hash.short(), block.short());
        let deed = format!(
            "proposed the fresh block {fresh}, after precommitting {block} in round {locked}"
        );
        Ok(Guilt {
            offender,
            kind: Kind::ProposalAfterLock,
            position: Some((proposal.height, round)),
            deed,
        })
    }
}
