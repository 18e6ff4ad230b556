//! `double-vote`: two votes of one height, round and type, for different block ids.
//!
//! An honest signer records what it signed before it lets a signature out, and signs a vote again
//! only for the same block id.

use serde::{Deserialize, Serialize};

use super::same_height;
use crate::message::{Vote, value_name};
use crate::verdict::{Baseless, JudgeError, ensure};
use crate::{Guilt, Judge, Kind};

/// Two votes of one type that one validator signed for one height and round.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DoubleVote {
    /// Either of the two: their order does not matter to the judge.
    pub vote_a: Vote,
    /// For another block id than the other; nil counts as one.
    pub vote_b: Vote,
}

impl DoubleVote {
    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        let (a, b) = (self.vote_a, self.vote_b);
        ensure(a.validator == b.validator, Baseless::DifferentSigners)?;
        same_height(a.height, b.height)?;
        ensure(a.round == b.round, Baseless::DifferentRounds(a.round, b.round))?;
        ensure(a.step == b.step, Baseless::DifferentSteps)?;
        ensure(a.block != b.block, Baseless::SameValue)?;
        let (a, b) = (judge.vote("vote_a", a)?, judge.vote("vote_b", b)?);
        judge.set(a.height)?;

        let (step, first, second) = (a.step, value_name(a.block), value_name(b.block));
        let deed = if first == second {
            format!("signed two {step}s for {first}, under different block ids")
        } else {
            format!("signed two {step}s, for {first} and for {second}")
        };
        let position = Some((a.height, a.round));
        Ok(Guilt { offender: a.signer(), kind: Kind::DoubleVote, position, deed })
    }
}
