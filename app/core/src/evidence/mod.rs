//! Evidence of the seven deviations, one file each. [`crate::Judge`] decides what it proves.
//!
//! The judge is part of this module because the two recurse: evidence can hold a transaction, which
//! can hold evidence.

mod broken_lock;
mod double_proposal;
mod double_vote;
mod false_accusation;
mod file;
mod invalid_transition;
mod invalid_value;
pub mod judge;
mod proposal_after_lock;
mod protobuf;

pub use broken_lock::BrokenLock;
pub use double_proposal::DoubleProposal;
pub use double_vote::DoubleVote;
pub use false_accusation::{FalseProposal, FalseSlash};
pub use file::{MAX_PIECES, read_file};
pub use invalid_transition::InvalidTransition;
pub use invalid_value::{Endorsement, InvalidValue};
pub use proposal_after_lock::ProposalAfterLock;
pub use protobuf::{ENGINE_TYPE_URL, TYPE_URL};
use serde::Serialize;

use crate::block::{Header, Inclusion};
pub use crate::kind::Kind;
use crate::message::{Vote, VoteType};
use crate::verdict::{Baseless, JudgeError, ensure};
use crate::{Guilt, Hash, Height, Judge};

/// Serializes as an evidence file; [`read_file`] reads one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "type", content = "value")]
pub enum Evidence {
    /// Alleges `double-vote`. Its JSON type is the engine's own.
    #[serde(rename = "tendermint/DuplicateVoteEvidence")]
    DoubleVote(Box<DoubleVote>),
    /// Alleges `double-proposal`.
    #[serde(rename = "tenderstake/DoubleProposal")]
    DoubleProposal(Box<DoubleProposal>),
    /// Alleges `proposal-after-lock`.
    #[serde(rename = "tenderstake/ProposalAfterLock")]
    ProposalAfterLock(Box<ProposalAfterLock>),
    /// Alleges `broken-lock`.
    #[serde(rename = "tenderstake/BrokenLock")]
    BrokenLock(Box<BrokenLock>),
    /// Alleges `invalid-transition`.
    #[serde(rename = "tenderstake/InvalidTransition")]
    InvalidTransition(Box<InvalidTransition>),
    /// Alleges `invalid-value`.
    #[serde(rename = "tenderstake/InvalidValue")]
    InvalidValue(Box<InvalidValue>),
    /// Alleges `false-accusation`, by a `MsgSlash`.
    #[serde(rename = "tenderstake/FalseSlash")]
    FalseSlash(Box<FalseSlash>),
    /// Alleges `false-accusation`, by a proposal.
    #[serde(rename = "tenderstake/FalseProposal")]
    FalseProposal(Box<FalseProposal>),
}

macro_rules! into_evidence {
    ($($name:ident),*) => {$(
        impl From<$name> for Evidence {
            fn from(evidence: $name) -> Self {
                Self::$name(Box::new(evidence))
            }
        }
    )*};
}

into_evidence!(
    DoubleVote,
    DoubleProposal,
    ProposalAfterLock,
    BrokenLock,
    InvalidTransition,
    InvalidValue,
    FalseSlash,
    FalseProposal
);

impl Evidence {
    /// The deviation that this evidence alleges.
    pub fn kind(&self) -> Kind {
        match self {
            Self::DoubleVote(_) => Kind::DoubleVote,
            Self::DoubleProposal(_) => Kind::DoubleProposal,
            Self::ProposalAfterLock(_) => Kind::ProposalAfterLock,
            Self::BrokenLock(_) => Kind::BrokenLock,
            Self::InvalidTransition(_) => Kind::InvalidTransition,
            Self::InvalidValue(_) => Kind::InvalidValue,
            Self::FalseSlash(_) | Self::FalseProposal(_) => Kind::FalseAccusation,
        }
    }

    /// The text of an evidence file.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    fn prove(&self, judge: &Judge<'_>) -> Result<Guilt, JudgeError> {
        match self {
            Self::DoubleVote(evidence) => evidence.prove(judge),
            Self::DoubleProposal(evidence) => evidence.prove(judge),
            Self::ProposalAfterLock(evidence) => evidence.prove(judge),
            Self::BrokenLock(evidence) => evidence.prove(judge),
            Self::InvalidTransition(evidence) => evidence.prove(judge),
            Self::InvalidValue(evidence) => evidence.prove(judge),
            Self::FalseSlash(evidence) => evidence.prove(judge),
            Self::FalseProposal(evidence) => evidence.prove(judge),
        }
    }
}

fn same_height(a: Height, b: Height) -> Result<(), Baseless> {
    ensure(a == b, Baseless::DifferentHeights(a, b))
}

/// The header hash of the block that a vote of this type is for.
fn voted_block(vote: &Vote, vote_type: VoteType) -> Result<Hash, Baseless> {
    ensure(vote.step == vote_type, Baseless::WrongStep(vote_type))?;
    vote.block.map(|block| block.hash).ok_or(Baseless::Nil(vote_type))
}

fn header_of(header: &Header, height: Height, block: Hash) -> Result<(), Baseless> {
    ensure(
        header.hash() == Some(block) && header.height == height.cast_signed(),
        Baseless::WrongHeader,
    )
}

fn included_in(header: &Header, inclusion: &Inclusion) -> Result<(), Baseless> {
    ensure(
        inclusion.data_hash().is_some_and(|root| root.0 == *header.data_hash),
        Baseless::NotIncluded,
    )
}
