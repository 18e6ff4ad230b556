//! Protocol 3's way into the set: a validator waits its turn, joins, and is active once it has voted.

use std::cmp::Reverse;

use serde_json::Value;
use tenderstake_core::Height;
use tenderstake_harness::ledger_model::whole;

use super::Books;

/// `shares` calls it inactive. The ledger's model would seat one of that status at once.
pub const WAITING: &str = "waiting";
pub const JOINING: &str = "joining";

const ENTRY_BLOCKS: Height = 10;
const JOINING_BLOCKS: Height = 100;
const JOINING_NANOS: i128 = 60_000_000_000;

impl Books {
    /// Whether its jailing is over, as of the last block.
    pub fn may_unjail(&self, who: usize) -> bool {
        self.has_status(who, "jailed") && self.validators[who].jailed_until <= self.time
    }

    pub(super) fn has_status(&self, who: usize, status: &str) -> bool {
        self.ledger.validators[who].status == status
    }

    pub(super) fn wait(&mut self, who: usize) {
        self.ledger.validators[who].status = WAITING;
        self.validators[who].waiting_since = self.height;
    }

    pub(super) fn jail(&mut self, who: usize) {
        assert!(self.ledger.jail(who), "the last validator has signed nothing");
        self.validators[who].missed.clear();
        self.validators[who].jailed_until = self.time + self.staking.unwrap().jail_nanos;
    }

    /// Returns how many it jails.
    pub(super) fn follow_joiner(&mut self, commit: &Value) -> u64 {
        let Some((who, (height, time))) = self.joiner().zip(self.last_entry) else { return 0 };
        let mut votes = commit["signatures"].as_array().unwrap().iter();
        if self.height > height + 2 && votes.any(|it| it["validator_address"] == *self.address(who))
        {
            self.ledger.validators[who].status = "inactive";
            self.ledger.bond(who, &whole(0));
            assert!(self.ledger.is_active(who), "the soak bonds nothing too small for a seat");
        } else if self.height >= height + JOINING_BLOCKS && self.time >= time + JOINING_NANOS {
            self.jail(who);
            return 1;
        }
        0
    }

    pub(super) fn admit(&mut self) {
        let is_early = self.last_entry.is_some_and(|(last, _)| self.height < last + ENTRY_BLOCKS);
        let waited = |who: usize| whole(self.height + 1 - self.validators[who].waiting_since);
        let waiting = self.ledger.all().filter(|&who| self.has_status(who, WAITING));
        let first = waiting.max_by_key(|&who| (self.ledger.stake(who) * waited(who), Reverse(who)));
        if let Some(who) = first.filter(|_| !is_early && self.joiner().is_none()) {
            self.ledger.validators[who].status = JOINING;
            self.last_entry = Some((self.height, self.time));
        }
    }

    fn joiner(&self) -> Option<usize> {
        self.ledger.all().find(|&who| self.has_status(who, JOINING))
    }
}
