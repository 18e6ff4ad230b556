//! The names of the deviations, which verdicts, evidence and the ledger share.

use std::fmt;
use std::str::FromStr;

use crate::parse_error::ParseError;
use crate::text::abridged;

/// The seven deviations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    /// Two votes of one type in a round, for different values.
    DoubleVote,
    /// Two different proposals in a round.
    DoubleProposal,
    /// A proposal of a fresh block while a lock binds.
    ProposalAfterLock,
    /// A prevote against a lock that no polka released: amnesia.
    BrokenLock,
    /// A signed proof of transition that is false.
    InvalidTransition,
    /// A proposal of, or a vote for, a block with an invalid transaction.
    InvalidValue,
    /// Baseless evidence, signed in a `MsgSlash` or proposed in a block.
    FalseAccusation,
}

impl Kind {
    /// In the order in which they compare.
    pub const ALL: [Self; 7] = [
        Self::DoubleVote,
        Self::DoubleProposal,
        Self::ProposalAfterLock,
        Self::BrokenLock,
        Self::InvalidTransition,
        Self::InvalidValue,
        Self::FalseAccusation,
    ];

    /// As files, flags and the store write it, such as `double-vote`.
    pub fn name(self) -> &'static str {
        match self {
            Self::DoubleVote => "double-vote",
            Self::DoubleProposal => "double-proposal",
            Self::ProposalAfterLock => "proposal-after-lock",
            Self::BrokenLock => "broken-lock",
            Self::InvalidTransition => "invalid-transition",
            Self::InvalidValue => "invalid-value",
            Self::FalseAccusation => "false-accusation",
        }
    }

    /// The rule that this deviation breaks, in plain words.
    pub fn rule(self) -> &'static str {
        match self {
            Self::DoubleVote => {
                "A validator signs at most one prevote and one precommit in a round."
            }
            Self::DoubleProposal => "A validator signs at most one proposal in a round.",
            Self::ProposalAfterLock => {
                "After precommitting a block, a validator proposes no fresh block in the next 8 rounds."
            }
            Self::BrokenLock => {
                "After precommitting a block, a validator prevotes another only if more than two \
                 thirds have moved on, and its next proof shows that they did."
            }
            Self::InvalidTransition => {
                "A proof on a precommit holds genuine prevotes of more than two thirds, from that \
                 very height and round."
            }
            Self::InvalidValue => {
                "A validator neither proposes nor votes for a block with an invalid transaction."
            }
            Self::FalseAccusation => "A validator neither signs nor proposes baseless evidence.",
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Kind {
    type Err = ParseError;

    fn from_str(name: &str) -> Result<Self, ParseError> {
        Self::ALL.into_iter().find(|kind| kind.name() == name).ok_or_else(|| {
            let kinds = Self::ALL.map(Self::name).join(", ");
            ParseError::new(format!("\"{}\" is not one of {kinds}", abridged(name)))
        })
    }
}

crate::encoding::as_string!(Kind);
