use std::sync::Arc;

use crate::message::Vote;

/// Votes that claim to hold enough stake. One quorum backs many messages, so it is shared.
pub type Votes = Arc<[Vote]>;

/// How a player came to be in a round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RoundEntry {
    /// Line 16: the first round of the first height.
    Genesis,
    /// Line 67: precommits of over two thirds for one block of the height before.
    Commit(Votes),
    /// Line 58: precommits of over two thirds in the round before, for any values.
    FailedRound(Votes),
    /// Line 74: votes of over a third in this very round.
    Skip(Votes),
}

impl RoundEntry {
    /// The votes that it rests on.
    pub fn votes(&self) -> &[Vote] {
        match self {
            Self::Genesis => &[],
            Self::Commit(votes) | Self::FailedRound(votes) | Self::Skip(votes) => votes,
        }
    }
}
