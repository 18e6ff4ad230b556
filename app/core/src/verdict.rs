//! What the judge can say.

use std::fmt;

use crate::code::{AbciError, Code};
pub use crate::deprecated::verdict::*;
use crate::limits::{LOCK_WINDOW, MAX_EVIDENCE_BYTES, MAX_EVIDENCE_DEPTH};
use crate::message::VoteType;
use crate::parse_error::ParseError;
use crate::{Address, Height, Kind, Round, ValidatorIndex};

/// Guilty and baseless never change with time. Premature becomes one of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The evidence proves a deviation.
    Guilty(Guilt),
    /// It proves nothing. Whoever staked on it, or proposed it, has deviated.
    Baseless(Baseless),
    /// It cannot be judged yet, and nobody is punished for it.
    Premature(Premature),
}

/// A proven deviation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Guilt {
    /// Who signed the offending messages.
    pub offender: ValidatorIndex,
    /// Which rule it broke.
    pub kind: Kind,
    /// The height and round of the offending message. A `MsgSlash` has neither.
    pub position: Option<(Height, Round)>,
    /// What the offender did, to follow its name: "signed two prevotes, …".
    pub deed: String,
}

impl Guilt {
    /// The height of the offence; 0, which is before all others, if it has none.
    pub fn offence_height(&self) -> Height {
        self.position.map_or(0, |(height, _)| height)
    }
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
    /// No validator has this address; on protocol 2, none in the set of the messages' height.
    #[error("{0} is not a validator of this chain at that height")]
    Stranger(Address),
    /// The signature on the message of this name does not verify.
    #[error(
        "the signature on {0} is not the accused's: it is forged, altered or for another chain id"
    )]
    BadSignature(&'static str),
    /// The messages name two validators, and the rule needs one.
    #[error("the messages are from different validators")]
    DifferentSigners,
    /// The two heights of messages that must share one.
    #[error("the messages are from different heights, {0} and {1}")]
    DifferentHeights(Height, Height),
    /// The two rounds of messages that must share one.
    #[error("the messages are from different rounds, {0} and {1}")]
    DifferentRounds(Round, Round),
    /// The votes are of different types, and so do not conflict.
    #[error("one vote is a prevote and the other a precommit")]
    DifferentSteps,
    /// An honest signer may sign the same value again.
    #[error("both messages are for the same value; a timestamp or a signature may differ")]
    SameValue,
    /// No validator set exists for this height.
    #[error("height {0} is before the chain's first block")]
    BeforeGenesis(Height),
    /// The rule needs a vote of this type, and got the other.
    #[error("the vote given as the {0} is not one")]
    WrongStep(VoteType),
    /// The vote of this type must be for a block.
    #[error("the {0} is for nil, which is no block")]
    Nil(VoteType),
    /// The later message backs the locked block, which keeps the lock.
    #[error("both are for the same block")]
    SameBlock,
    /// The message is not in the W rounds after the lock.
    #[error(
        "a lock of round {locked} binds in the next {LOCK_WINDOW} rounds, not in round {round}"
    )]
    OutsideWindow {
        /// The round of the precommit.
        locked: Round,
        /// The round of the message that it should bind.
        round: Round,
    },
    /// A proof answers only for prevotes up to its own round.
    #[error("the proof of round {proof} was made before the prevote of round {prevote}")]
    ProofTooEarly {
        /// The round for which the extension was signed.
        proof: Round,
        /// The round in which the lock was left.
        prevote: Round,
    },
    /// The proposal has this POL round, and the rule binds only one without.
    #[error("the proposal claims a polka in round {0}, so its block is not fresh")]
    NotFresh(Round),
    /// The header's hash or height differs from the signed message's.
    #[error("the header is not that of the signed block")]
    WrongHeader,
    /// The transaction is not shown to be in the block.
    #[error("the Merkle path does not lead from the transaction to the header's data hash")]
    NotIncluded,
    /// The extension is empty, or the block is the abstention block.
    #[error("the validator abstained, which is never punished")]
    Abstained,
    /// The polka of this round freed the validator in time for its prevote.
    #[error("the proof shows that a polka of round {0} released the lock")]
    Released(Round),
    /// The extension verifies for the height and round that it was signed for.
    #[error("the proof is valid")]
    ValidProof,
    /// The transaction may have failed, but a block may hold it.
    #[error("the transaction keeps the validity rule")]
    ValidTx,
    /// The transaction stakes no validator on evidence that gets a verdict.
    #[error("the transaction is not a MsgSlash signed with a validator's reporter key")]
    NotAnAccusation,
    /// The accusation was not baseless when it was made.
    #[error("the transaction holds no baseless evidence")]
    NotFalse,
}

/// Evidence that needs a validator set that is not fixed yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it needs the validator set of height {needed}, and sets are known through height {known}")]
pub struct Premature {
    /// The height whose set the rule asked for.
    pub needed: Height,
    /// The judge's [horizon](crate::Judge::horizon).
    pub known: Height,
}

/// Why evidence gets no verdict at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EvidenceError {
    /// It is of an unknown type, does not decode, or lacks a field.
    #[error("the evidence is malformed: {0}")]
    Malformed(#[from] ParseError),
    /// Its size in protobuf, which is over [`MAX_EVIDENCE_BYTES`].
    #[error("the evidence has {0} bytes; the limit is {MAX_EVIDENCE_BYTES}")]
    TooLarge(usize),
    /// It holds evidence to more than [`MAX_EVIDENCE_DEPTH`] levels.
    #[error("the evidence is nested more than {MAX_EVIDENCE_DEPTH} levels deep")]
    TooDeep,
}

impl From<EvidenceError> for AbciError {
    fn from(error: EvidenceError) -> Self {
        match error {
            EvidenceError::Malformed(_) => Code::MALFORMED_EVIDENCE.because(error),
            EvidenceError::TooLarge(_) | EvidenceError::TooDeep => {
                Code::EVIDENCE_OVER_LIMIT.because(error)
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
