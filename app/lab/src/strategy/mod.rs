//! What the coalition may do instead of following the protocol.

mod adversary;
mod choices;
mod chosen;
mod deviations;
mod play;

use std::fmt;

pub(crate) use adversary::{Adversary, Move, Outgoing, PlayerView};
pub(crate) use choices::{Choice, Choices, Subject};
use clap::ValueEnum;
pub(crate) use deviations::nil;
pub(crate) use play::{Play, PlayParser};
use serde::{Deserialize, Serialize};

/// Each variant's comment is its help text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    /// Follows the protocol
    Honest,
    /// Votes for the block to some peers and for nil to the others
    DoubleVote,
    /// Proposes two blocks in one round
    DoubleProposal,
    /// Proposes a fresh block in the round after it precommitted one
    ProposalAfterLock,
    /// Prevotes another block in the round after it precommitted one, and signs no later proof
    BrokenLock,
    /// Prevotes whatever is proposed, locked or not; few runs give it the chance
    Amnesia,
    /// Precommits a block at once, with a false polka
    InvalidTransition,
    /// Proposes a block with an invalid transaction
    InvalidValue,
    /// Accuses another player with forged votes
    FalseAccusation,
    /// Precommits blocks without a proof
    NoProof,
    /// Proposes when it is not its turn
    OutOfTurn,
    /// Claims a polka for its fresh block
    FalsePolRound,
    /// Precommits nil before it has seen a quorum of prevotes
    PrematureNil,
    /// Runs two copies of each player, one on each side of a partition
    SplitBrain,
    /// Sends and relays nothing
    Silence,
    /// Proposes in its turn, but never votes or relays
    FreeRide,
    /// Always votes nil
    VoteNil,
    /// Votes nil on every block but the coalition's
    OwnBlocksOnly,
    /// Votes without waiting: every timeout ends at once
    NoWait,
    /// Votes, but never proposes
    WithholdProposal,
    /// Leaves as many of the others' precommits out of its commits as a quorum allows
    OmitPrecommits,
    /// Its smallest member votes twice; all drop that evidence and vote nil on blocks that hold it
    HideEvidence,
    /// An outsider votes twice, and the coalition does not report it; measured against reporting it
    IgnoreEvidence,
    /// Its smallest member votes twice in private and proposes that evidence, for the slash bonus
    SelfSlash,
    /// Votes twice in the last millisecond, too late to be slashed before stakes are compared
    LastMoment,
}

impl Strategy {
    /// Every strategy, in the order of the help.
    pub fn all() -> &'static [Self] {
        Self::value_variants()
    }

    /// Its help text.
    pub fn description(self) -> String {
        crate::names::help(&self)
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&crate::names::name(self))
    }
}
