//! Alerts on how single validators do, which `--validator` limits to an operator's own.

use tenderstake_core::genesis::Validator;
use tenderstake_core::text::abridged;
use tenderstake_core::{Hash, ValidatorIndex};

use super::alert::Topic;
use super::conditions::{Conditions, key};
use crate::args::Thresholds;
use crate::follow::Followed;

/// One or two abstentions follow an ordinary restart.
const ABSTENTIONS: usize = 3;

struct Check<'a> {
    followed: &'a Followed,
    index: ValidatorIndex,
    conditions: &'a mut Conditions,
}

pub fn check(followed: &Followed, thresholds: &Thresholds, conditions: &mut Conditions) {
    let (chain, chosen) = (&followed.chain, &thresholds.validators);
    for (index, validator) in chain.ledger.registry().iter().enumerate() {
        let watched = chosen.is_empty() || chosen.iter().any(|name| goes_by(validator, name));
        if watched && chain.ledger.slashed(index, chain.height).is_none() {
            let mut check = Check { followed, index, conditions };
            check.missed_blocks(thresholds.missed_blocks.into());
            check.abstentions();
        }
    }
    for name in chosen {
        if !chain.ledger.registry().iter().any(|validator| goes_by(validator, name)) {
            let key = key(followed, &format!("unknown-validator/{}", Hash::of(name).short()));
            let summary = format!("No validator is called \"{}\"", abridged(name));
            let detail = "Give --validator the name or the address of a validator.".into();
            conditions.fire(key, Topic::UnknownValidator, summary, detail);
        }
    }
}

impl Check<'_> {
    /// It fires at N of the last 2N blocks and clears under N/2, so that it does not flap.
    fn missed_blocks(&mut self, limit: usize) {
        let (uptime, span) = (&self.followed.uptime, 2 * limit);
        let (missed, seen) = (uptime.missed(self.index, span), span.min(uptime.blocks.len()));
        if uptime.current && missed >= limit {
            let detail = format!("Its vote is absent from {missed} of the last {seen} blocks.");
            self.fire(Topic::MissedBlocks, "is missing blocks", detail);
        } else if !uptime.current || seen < span || missed * 2 >= limit {
            self.conditions.leave_undecided(self.key(Topic::MissedBlocks));
        }
    }

    fn abstentions(&mut self) {
        let uptime = &self.followed.uptime;
        let abstained = uptime.abstentions(self.index);
        let read = uptime.blocks.iter().filter(|block| block.proofs.is_some()).count();
        // After a restart the oldest blocks are read last.
        let oldest_read = uptime.blocks.front().is_some_and(|block| block.proofs.is_some());
        if uptime.current && abstained >= ABSTENTIONS {
            let detail = format!(
                "Its precommit had no proof in {abstained} of the last {read} blocks. \
                 That is never slashed, but such a vote counts late; its app logs the cause."
            );
            self.fire(Topic::Abstaining, "is abstaining", detail);
        } else if !uptime.current || abstained > 0 || !oldest_read {
            self.conditions.leave_undecided(self.key(Topic::Abstaining));
        }
    }

    fn key(&self, topic: Topic) -> String {
        let address = self.followed.chain.ledger.registry().address(self.index);
        key(self.followed, &format!("{}/{address}", topic.name()))
    }

    fn fire(&mut self, topic: Topic, state: &str, detail: String) {
        let name = self.followed.chain.ledger.registry()[self.index].label();
        let (key, summary) = (self.key(topic), format!("Validator {name} {state}"));
        self.conditions.fire(key, topic, summary, detail).about(self.followed, self.index);
    }
}

fn goes_by(validator: &Validator, name: &str) -> bool {
    validator.name == name || name.parse() == Ok(validator.address())
}
