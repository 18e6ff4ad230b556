//! `double-proposal`: two proposals of one height and round, with different block ids or POL rounds.
//!
//! An honest signer records what it signed before it lets a signature out, and signs a proposal
//! again only if nothing but the timestamp differs.

use serde::{Deserialize, Serialize};

use super::same_height;
use crate::message::Proposal;
use crate::verdict::{Baseless, JudgeError, ensure};
use crate::{Address, Guilt, Judge, Kind};

/// Two proposals that one validator signed for one height and round.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DoubleProposal {
    /// The accused, since a proposal does not name its signer.
    pub validator_address: Address,
    /// Either of the two: their order does not matter.
    pub proposal_a: Proposal,
    /// Differs from the other in its block id or its POL round.
    pub proposal_b: Proposal,
}

impl DoubleProposal {
    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        let (a, b) = (self.proposal_a, self.proposal_b);
        same_height(a.height, b.height)?;
        ensure(a.round == b.round, Baseless::DifferentRounds(a.round, b.round))?;
        ensure((a.block, a.pol_round) != (b.block, b.pol_round), Baseless::SameValue)?;
        let offender = judge.accused(self.validator_address, a.height)?;
        let (a, b) =
            (judge.signed("proposal_a", offender, a)?, judge.signed("proposal_b", offender, b)?);
        judge.set(a.height)?;

        let name =
            |p: &Proposal| format!("block {} (POL round {})", p.block.hash.short(), p.pol_number());
        let deed = format!("signed two proposals, of {} and of {}", name(&a), name(&b));
        Ok(Guilt {
            offender,
            kind: Kind::DoubleProposal,
            position: Some((a.height, a.round)),
            deed,
        })
    }
}
