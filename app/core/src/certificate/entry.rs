use super::Votes;
use crate::message::Vote;

/// How a player came to be in a round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entry {
    /// Line 16: the first round of the first height.
    Genesis,
    /// Line 67: precommits of over two thirds for one block of the height before.
    Commit(Votes),
    /// Line 58: precommits of over two thirds in the round before, for any values.
    FailedRound(Votes),
    /// Line 74: votes of over a third in this very round.
    Skip(Votes),
}

impl Entry {
    pub fn votes(&self) -> &[Vote] {
        match self {
            Self::Genesis => &[],
            Self::Commit(votes) | Self::FailedRound(votes) | Self::Skip(votes) => votes,
        }
    }
}
