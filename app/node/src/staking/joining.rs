//! What the store and the commits add to the ledger's rules of joining.

use tendermint_proto::v0_38::abci::CommitInfo;
use tendermint_proto::v0_38::types::BlockIdFlag;
use tenderstake_core::ledger::Admission;
use tenderstake_core::limits::{ENGINE_LAG, JOINING_BLOCKS, JOINING_TIME};

use super::clocks::{self, Moment};
use super::{Keeper, own_share};
use crate::events;

/// Any change of the state makes an engine without empty blocks go on to the next.
const TICK: &[u8] = b"tick";

impl Keeper<'_> {
    /// Seats the joiner if the commit of the block before holds its vote, and jails it once it has
    /// had its time. A vote for nil is a vote.
    pub fn follow_joiner(&mut self, commit: &CommitInfo) {
        let Some(joiner) = self.ledger.joiner(self.height) else { return };
        let joined = Moment::from(clocks::load(&self.storage, joiner).joined.unwrap_or_default());
        let address = self.ledger.registry().address(joiner);
        let has_voted = commit.votes.iter().any(|vote| {
            matches!(vote.block_id_flag(), BlockIdFlag::Commit | BlockIdFlag::Nil)
                && vote.validator.as_ref().is_some_and(|voter| *voter.address == address.0)
        });
        // An earlier vote is one that it cast before it left the set.
        if has_voted && self.height > joined.height + ENGINE_LAG {
            self.ledger.activate(self.height);
            self.events.push(events::status(self.ledger, joiner, self.height));
        } else if joined.after(JOINING_BLOCKS, JOINING_TIME).has_come(self.now()) {
            self.jail_absentee(joiner);
        }
    }

    /// Lets the next validator join, if it is time.
    pub(super) fn admit(&mut self) {
        let (storage, height) = (&self.storage, self.height);
        let admission = self.ledger.admit(height, |ledger, validator| {
            own_share::shortfall(storage, ledger, validator, height).is_none()
        });
        match admission {
            Admission::Entered(joiner) => {
                self.set_clock(joiner, |clocks| &mut clocks.joined, self.now());
                self.events.push(events::status(self.ledger, joiner, height));
            }
            Admission::Pending => self.storage.set(TICK, height.to_be_bytes().into()),
            _ => {}
        }
    }
}
