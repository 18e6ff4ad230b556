//! `invalid-value`: a proposal of, or a vote for, a block with a transaction that breaks the
//! validity rule.
//!
//! An honest app never builds or accepts such a block. Its engine backs a block unchecked only
//! after a polka for it, and a polka needs an honest prevote unless over two thirds collude.

use serde::{Deserialize, Serialize};

use super::judge::InvalidTx;
use super::{header_of, included_in, voted_block};
use crate::block::{Header, Inclusion};
use crate::message::{Proposal, Vote};
use crate::verdict::{Baseless, JudgeError, ensure};
use crate::{Address, Guilt, Height, Judge, Kind};

/// The signed message that backs a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Endorsement {
    /// With or without a POL round.
    Proposal(Proposal),
    /// A prevote or a precommit, not for nil.
    Vote(Vote),
}

impl Endorsement {
    fn height(&self) -> Height {
        match self {
            Self::Proposal(proposal) => proposal.height,
            Self::Vote(vote) => vote.height,
        }
    }
}

/// A signed message for a block, and a transaction of that block that breaks the validity rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InvalidValue {
    /// The accused. A vote must name the same validator.
    pub validator_address: Address,
    /// Names the block by the hash of `header`.
    pub endorsement: Endorsement,
    /// Ties the endorsement to the block's transactions.
    pub header: Header,
    /// The transaction that was invalid at the endorsement's height.
    pub inclusion: Inclusion,
}

impl InvalidValue {
    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        let offender = judge.accused(self.validator_address, self.endorsement.height())?;
        let (verb, height, round, block) = match self.endorsement {
            Endorsement::Proposal(proposal) => {
                let proposal = judge.signed("the proposal", offender, proposal)?;
                ("proposed", proposal.height, proposal.round, proposal.block.hash)
            }
            Endorsement::Vote(vote) => {
                ensure(vote.validator == self.validator_address, Baseless::DifferentSigners)?;
                let vote = judge.vote("the vote", vote)?;
                ("voted for", vote.height, vote.round, voted_block(&vote, vote.step)?)
            }
        };
        header_of(&self.header, height, block)?;
        included_in(&self.header, &self.inclusion)?;

        let invalid = match judge.check_in_block(height, &self.inclusion.tx)? {
            Ok(_) => return Err(Baseless::ValidTx.into()),
            Err(InvalidTx::Abstention) => return Err(Baseless::Abstained.into()),
            Err(invalid) => invalid,
        };
        let (block, index) = (block.short(), self.inclusion.index);
        let deed = format!("{verb} block {block}, whose transaction {index} is invalid: {invalid}");
        Ok(Guilt { offender, kind: Kind::InvalidValue, position: Some((height, round)), deed })
    }
}
