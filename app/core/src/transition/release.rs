//! What releases a lock.
//!
//! From protocol 2 on it is Algorithm 1's rule: a polka for another block, in a round strictly
//! between the lock and the prevote that leaves it. So nothing releases those who sign the earliest such polka
//! after a commit. Protocol 1 also allows what the engine does, a polka for nil or of the prevote's
//! own round, and a coalition can make either with its own votes.

use super::Polka;
use crate::{Hash, Protocol, Round, Rules};

impl Polka {
    /// Whether it releases the lock of this round on this block, for a prevote of round `by`.
    pub fn releases(&self, protocol: Protocol, (locked, block): (Round, Hash), by: Round) -> bool {
        locked < self.round && !self.is_for(block) && self.frees_by(protocol, by)
    }

    /// Whether it can release any lock for a prevote of round `by`.
    pub(super) fn frees_by(&self, protocol: Protocol, by: Round) -> bool {
        if Rules::of(protocol).strict_releases {
            self.block.is_some() && self.round < by
        } else {
            self.round <= by
        }
    }
}
