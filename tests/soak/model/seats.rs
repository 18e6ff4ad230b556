//! What commits and clocks add to the ledger's rules of joining and jailing.

use serde_json::Value;
use tenderstake_core::Height;

use super::Books;

const JOINING_BLOCKS: Height = 100;
const JOINING_NANOS: i128 = 60_000_000_000;

impl Books {
    /// Whether its jailing is over, as of the last block.
    pub fn may_unjail(&self, who: usize) -> bool {
        self.ledger.validators[who].status == "jailed"
            && self.validators[who].jailed_until <= self.time
    }

    pub(super) fn jail(&mut self, who: usize) {
        assert!(self.ledger.jail(who), "the last validator has signed nothing");
        self.validators[who].missed.clear();
        self.validators[who].jailed_until = self.time + self.staking.unwrap().jail_nanos;
    }

    /// Returns how many it jails.
    pub(super) fn follow_joiner(&mut self, commit: &Value) -> u64 {
        let Some((who, since)) = self.ledger.joiner().zip(self.ledger.last_entry) else { return 0 };
        let mut votes = commit["signatures"].as_array().unwrap().iter();
        let has_voted = votes.any(|vote| vote["validator_address"] == *self.address(who));
        if has_voted && self.height > since + 2 {
            self.ledger.activate();
        } else if self.height >= since + JOINING_BLOCKS
            && self.time >= self.entry_time + JOINING_NANOS
        {
            self.jail(who);
            return 1;
        }
        0
    }

    /// In the soak, every operator owns enough of its validator to enter.
    pub(super) fn admit(&mut self) {
        self.ledger.admit(|_| true);
        if self.ledger.last_entry == Some(self.height) {
            self.entry_time = self.time;
        }
    }
}
