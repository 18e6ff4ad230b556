//! `false-accusation`: a validator's `MsgSlash` whose evidence is baseless, or its proposal of a
//! block with baseless evidence.
//!
//! An honest node judges evidence before it signs or proposes it, and a verdict of guilty never
//! changes. Evidence that was premature, or whose offender is already slashed, is not baseless.

use serde::{Deserialize, Serialize};

use super::judge::{Charge, InvalidTx, VerifiedTx};
use super::{header_of, included_in};
use crate::block::{Header, Inclusion};
use crate::json::base64_bytes;
use crate::message::Proposal;
use crate::verdict::{Baseless, JudgeError};
use crate::{Address, Guilt, Judge, Kind};

/// A `MsgSlash` with baseless evidence, signed with a validator's reporter key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FalseSlash {
    /// The signed transaction that holds the `MsgSlash`.
    #[serde(with = "base64_bytes")]
    pub tx: Vec<u8>,
}

impl FalseSlash {
    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        match judge.check_enclosed(judge.rules().for_msg_slash(), &self.tx)? {
            Err(InvalidTx::Baseless { why, accuser: Some(offender) }) => {
                let deed = format!("signed a MsgSlash whose evidence is baseless: {why}");
                Ok(Guilt { offender, kind: Kind::FalseAccusation, position: None, deed })
            }
            // It may yet turn out to be baseless.
            Ok(VerifiedTx { charge: Some(Charge { finding: Err(why), .. }), .. }) => {
                Err(why.into())
            }
            Ok(VerifiedTx { charge: Some(_), .. }) => Err(Baseless::NotFalse.into()),
            _ => Err(Baseless::NotAnAccusation.into()),
        }
    }
}

/// A proposal of a block that holds baseless evidence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FalseProposal {
    /// The accused, since a proposal does not name its signer.
    pub validator_address: Address,
    /// Names the block by the hash of `header`.
    pub proposal: Proposal,
    /// Ties the proposal to the block's transactions.
    pub header: Header,
    /// The transaction whose evidence was baseless at the proposal's height.
    pub inclusion: Inclusion,
}

impl FalseProposal {
    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        let offender = judge.accused(self.validator_address, self.proposal.height)?;
        let proposal = judge.signed("the proposal", offender, self.proposal)?;
        let (height, block) = (proposal.height, proposal.block.hash);
        header_of(&self.header, height, block)?;
        included_in(&self.header, &self.inclusion)?;

        let outcome = judge.check_in_block(height, &self.inclusion.tx)?;
        let Err(InvalidTx::Baseless { why, .. }) = outcome else {
            return Err(Baseless::NotFalse.into());
        };
        let deed =
            format!("proposed block {}, which holds baseless evidence: {why}", block.short());
        Ok(Guilt {
            offender,
            kind: Kind::FalseAccusation,
            position: Some((height, proposal.round)),
            deed,
        })
    }
}
