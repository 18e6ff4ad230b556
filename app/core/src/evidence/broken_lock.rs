//! `broken-lock` (amnesia): a precommit for a block in round r, a prevote for another block in a
//! later round p, and a signed proof from a round in [p, r + W] that shows no release. On protocol 2
//! that is a polka for another block in (r, p); on protocol 1, one for anything else in (r, p].
//!
//! An honest node leaves a lock only on such a polka, which is then in its WAL and goes into its
//! proofs. Before the app lets a proof out it applies this rule to itself, and it abstains if it
//! fails, or if it cannot be sure of its own locks and prevotes.

use serde::{Deserialize, Serialize};

use super::{same_height, voted_block};
use crate::message::{Extension, Vote, VoteType};
use crate::transition::{Proof, binds};
use crate::verdict::{Baseless, JudgeError, ensure};
use crate::{Guilt, Judge, Kind};

/// A lock, a prevote that leaves it, and the same validator's proof that shows no release.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BrokenLock {
    /// For a block, in round r: it takes the lock.
    pub precommit: Vote,
    /// For another block, in a round p in (r, r + W].
    pub prevote: Vote,
    /// Not empty, and signed for a round in [p, r + W].
    pub extension: Extension,
}

impl BrokenLock {
    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        let Self { precommit, prevote, extension } = self;
        let (locked, left, shown) = (precommit.round, prevote.round, extension.round);
        let block = voted_block(precommit, VoteType::Precommit)?;
        let other = voted_block(prevote, VoteType::Prevote)?;
        ensure(precommit.validator == prevote.validator, Baseless::DifferentSigners)?;
        same_height(precommit.height, prevote.height)?;
        same_height(precommit.height, extension.height)?;
        ensure(block != other, Baseless::SameBlock)?;
        ensure(binds(locked, left), Baseless::OutsideWindow { locked, round: left })?;
        ensure(left <= shown, Baseless::ProofTooEarly { proof: shown, prevote: left })?;
        ensure(binds(locked, shown), Baseless::OutsideWindow { locked, round: shown })?;
        ensure(!extension.bytes.is_empty(), Baseless::Abstained)?;
        let offender = judge.vote("the precommit", *precommit)?.signer();
        judge.vote("the prevote", *prevote)?;
        let extension = judge.signed("the extension", offender, extension.clone())?;

        let set = judge.set(extension.height)?;
        let proof = Proof::verify(&extension.bytes, offender, Some(shown), &set, judge.verifier());
        if let Some(release) = proof.ok().and_then(|proof| proof.release(locked, block, left)) {
            return Err(Baseless::Released(release).into());
        }
        let deed = format!(
            "prevoted block {} while locked on {} since round {locked}, and its proof of round \
             {shown} shows no release",
            other.short(),
            block.short(),
        );
        Ok(Guilt { offender, kind: Kind::BrokenLock, position: Some((prevote.height, left)), deed })
    }
}
