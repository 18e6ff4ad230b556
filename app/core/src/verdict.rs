//! What the judge can say.

use std::fmt;

use crate::code::{AbciError, Code};
pub use crate::deprecated::verdict::*;
use crate::limits::{LOCK_WINDOW, MAX_EVIDENCE_BYTES, MAX_EVIDENCE_DEPTH};
use crate::message::VoteType;
use crate::wire::ParseError;
use crate::{Address, Height, Kind, Round, ValidatorIndex};

/// Guilty and baseless never change with time. Premature becomes one of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Guilty(Guilt),
    Baseless(Baseless),
    Premature(Premature),
}

/// A proven deviation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Guilt {
    pub offender: ValidatorIndex,
    pub kind: Kind,
    /// The height and round of the offending message. A `MsgSlash` has neither.
    pub position: Option<(Height, Round)>,
    /// What the offender did, to follow its name: "signed two prevotes, …".
    pub deed: String,
}

impl fmt::Display for Guilt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((height, round)) = self.position {
            write!(f, "at height {height}, round {round}, ")?;
        }
        write!(f, "it {}", self.deed)
    }
}

/// Exactly why evidence proves nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Baseless {
    #[error("{0} is not a validator of this chain")]
    Stranger(Address),
    #[error(
        "the signature on {0} is not the accused's: it is forged, altered or for another chain id"
    )]
    BadSignature(&'static str),
    #[error("the messages are from different validators")]
    DifferentSigners,
    #[error("the messages are from different heights, {0} and {1}")]
    DifferentHeights(Height, Height),
    #[error("the messages are from different rounds, {0} and {1}")]
    DifferentRounds(Round, Round),
    #[error("one vote is a prevote and the other a precommit")]
    DifferentSteps,
    #[error("both messages are for the same value; a timestamp or a signature may differ")]
    SameValue,
    #[error("height {0} is before the chain's first block")]
    BeforeGenesis(Height),
    #[error("the vote given as the {0} is not one")]
    WrongStep(VoteType),
    #[error("the {0} is for nil, which is no block")]
    Nil(VoteType),
    #[error("both are for the same block")]
    SameBlock,
    #[error(
        "a lock of round {locked} binds in the next {LOCK_WINDOW} rounds, not in round {round}"
    )]
    OutsideWindow { locked: Round, round: Round },
    #[error("the proof of round {proof} was made before the prevote of round {prevote}")]
    ProofTooEarly { proof: Round, prevote: Round },
    #[error("the proposal claims a polka in round {0}, so its block is not fresh")]
    NotFresh(Round),
    #[error("the header is not that of the signed block")]
    WrongHeader,
    #[error("the Merkle path does not lead from the transaction to the header's data hash")]
    NotIncluded,
    #[error("the validator abstained, which is never punished")]
    Abstained,
    #[error("the proof shows that a polka of round {0} released the lock")]
    Released(Round),
    #[error("the proof is valid")]
    ValidProof,
    #[error("the transaction keeps the validity rule")]
    ValidTx,
    #[error("the transaction is not a MsgSlash signed with a validator's reporter key")]
    NotAnAccusation,
    #[error("the transaction holds no baseless evidence")]
    NotFalse,
}

/// Evidence that needs a validator set that is not fixed yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it needs the validator set of height {needed}, and sets are known through height {known}")]
pub struct Premature {
    pub needed: Height,
    pub known: Height,
}

/// Why evidence gets no verdict at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EvidenceError {
    #[error("the evidence is malformed: {0}")]
    Malformed(#[from] ParseError),
    #[error("the evidence has {0} bytes; the limit is {MAX_EVIDENCE_BYTES}")]
    TooLarge(usize),
    #[error("the evidence is nested more than {MAX_EVIDENCE_DEPTH} levels deep")]
    TooDeep,
}

impl From<EvidenceError> for AbciError {
    fn from(refusal: EvidenceError) -> Self {
        match refusal {
            EvidenceError::Malformed(_) => Code::MALFORMED_EVIDENCE.because(refusal),
            EvidenceError::TooLarge(_) | EvidenceError::TooDeep => {
                Code::EVIDENCE_OVER_LIMIT.because(refusal)
            }
        }
    }
}

/// Every way in which a rule can end without guilt, so that rules can use `?`.
#[derive(Debug, thiserror::Error)]
pub(crate) enum JudgeError {
    #[error(transparent)]
    Baseless(#[from] Baseless),
    #[error(transparent)]
    Premature(#[from] Premature),
    #[error(transparent)]
    Refused(#[from] EvidenceError),
}

pub(crate) fn ensure(holds: bool, otherwise: Baseless) -> Result<(), Baseless> {
    if holds { Ok(()) } else { Err(otherwise) }
}
