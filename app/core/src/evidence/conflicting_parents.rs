//! `double-vote`, by conflicting parents: two precommits for blocks, at one height and in any rounds,
//! whose headers name different parents.
//!
//! An engine precommits only for a child of the one block that it decided, and after a reset or a
//! move the app's parent guard keeps the key on that side. Both sides of a first fork share the next
//! height's set, so if each commits one more block, over a third of the power has signed such a pair.
//!
//! Anything wider would convict the honest. One faulty validator can make them commit one hash under
//! two part-set headers, so only the parents' hashes count. An engine re-proposes a block that it
//! never validated, so only precommits count. The cure for a bad binary signs a height again with
//! another app hash, so that does not count.

use serde::{Deserialize, Serialize};
use tenderstake_proto::frozen::v3 as pb;

use super::{header_of, same_height, voted_block};
use crate::block::Header;
use crate::message::{Vote, VoteType};
use crate::verdict::{Baseless, JudgeError, ensure};
use crate::wire::{ParseError, bytes, required};
use crate::{Guilt, Hash, Judge, Kind};

/// Two precommits of one validator at one height, for children of different blocks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ConflictingParents {
    /// Either of the two: their order does not matter to the judge.
    pub vote_a: Vote,
    /// Of the block that `vote_a` is for.
    pub header_a: Header,
    /// Of any round.
    pub vote_b: Vote,
    /// Of the block that `vote_b` is for.
    pub header_b: Header,
}

impl ConflictingParents {
    /// In plain words.
    #[doc(hidden)]
    pub const RULE: &str =
        "At one height, a validator precommits only blocks that have the same parent.";

    /// From two precommits, each with the header of its block.
    pub fn new((vote_a, header_a): (Vote, Header), (vote_b, header_b): (Vote, Header)) -> Self {
        Self { vote_a, header_a, vote_b, header_b }
    }

    /// What it would prove if the protocol of its height had this rule.
    #[doc(hidden)]
    pub fn would_prove(&self, judge: &Judge<'_>) -> Option<Guilt> {
        self.conflict(judge).ok()
    }

    pub(super) fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        let set = judge.set(self.vote_a.height)?;
        ensure(set.rules().conflicting_parents, Baseless::BeforeGenesis(set.height()))?;
        self.conflict(judge)
    }

    /// [`Baseless`] gains no variant, so two of its reasons get words of their own here.
    pub(super) fn explain(why: &Baseless) -> String {
        match why {
            Baseless::SameValue => "the two blocks have the same parent".into(),
            Baseless::BeforeGenesis(height) => {
                format!(
                    "height {height} is not one of protocol 3 on this chain, so the rule does not hold there"
                )
            }
            other => other.to_string(),
        }
    }

    fn conflict(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        let Self { vote_a: a, header_a, vote_b: b, header_b } = self;
        ensure(a.validator == b.validator, Baseless::DifferentSigners)?;
        same_height(a.height, b.height)?;
        let (first, second) = (child(a, header_a)?, child(b, header_b)?);
        ensure(header_a.parent() != header_b.parent(), Baseless::SameValue)?;
        let offender = judge.vote("vote_a", *a)?.signer();
        judge.vote("vote_b", *b)?;

        let deed = format!("precommitted on both sides of a fork: {first}, and {second}");
        let position = Some((a.height, a.round.max(b.round)));
        Ok(Guilt { offender, kind: Kind::DoubleVote, position, deed })
    }
}

/// Checks that a precommit is for this header, and describes it.
fn child(vote: &Vote, header: &Header) -> Result<String, Baseless> {
    let block = voted_block(vote, VoteType::Precommit)?;
    header_of(header, vote.height, block)?;
    let parent = Hash::try_from(header.parent()).map_or("no block".into(), |hash| hash.short());
    Ok(format!("block {} in round {}, a child of {parent}", block.short(), vote.round))
}

impl TryFrom<pb::ConflictingParents> for ConflictingParents {
    type Error = ParseError;

    fn try_from(e: pb::ConflictingParents) -> Result<Self, ParseError> {
        Ok(Self::new(
            (required("vote_a", e.vote_a)?, bytes("header_a", &e.header_a)?),
            (required("vote_b", e.vote_b)?, bytes("header_b", &e.header_b)?),
        ))
    }
}

impl From<ConflictingParents> for pb::ConflictingParents {
    fn from(e: ConflictingParents) -> Self {
        Self {
            vote_a: Some(e.vote_a.into()),
            header_a: e.header_a.to_bytes(),
            vote_b: Some(e.vote_b.into()),
            header_b: e.header_b.to_bytes(),
        }
    }
}
