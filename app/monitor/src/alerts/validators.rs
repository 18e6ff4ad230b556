//! Alerts on how single validators do, which `--validator` limits to an operator's own.

use humantime::format_duration;
use tenderstake_client::Chain;
use tenderstake_core::account::Account;
use tenderstake_core::ledger::Status;
use tenderstake_core::text::abridged;
use tenderstake_core::{Amount, Hash, Ledger, ValidatorIndex};

use super::alert::Topic;
use super::conditions::{Conditions, key};
use crate::args::Thresholds;
use crate::follow::{Followed, JailRule};

/// One or two abstentions follow an ordinary restart.
const ABSTENTIONS: usize = 3;

struct Check<'a> {
    followed: &'a Followed,
    index: ValidatorIndex,
    conditions: &'a mut Conditions,
}

pub fn check(followed: &Followed, thresholds: &Thresholds, conditions: &mut Conditions) {
    let (chain, chosen) = (&followed.chain, &thresholds.validators);
    let found: Vec<_> = chosen.iter().map(|name| find(&chain.ledger, name)).collect();
    let watched = |index: &_| chosen.is_empty() || found.contains(&Some(*index));
    for index in (0..chain.ledger.registry().len()).filter(watched) {
        let mut check = Check { followed, index, conditions };
        match chain.ledger.status(index, chain.height) {
            Status::Active => {
                check.missed_blocks(thresholds.missed_blocks.into());
                check.abstentions();
                check.near_jailing();
            }
            Status::Joining => check.missed_blocks(thresholds.missed_blocks.into()),
            Status::Inactive => check.out_of_set(!chosen.is_empty()),
            Status::Jailed => check.jailed(),
            _ => {}
        }
    }
    for (name, found) in chosen.iter().zip(found) {
        if found.is_none() {
            let key = key(followed, &format!("unknown-validator/{}", Hash::of(name).short()));
            let summary = format!("No validator is called \"{}\"", abridged(name));
            let detail = "Give --validator a validator's name, address or operator.".into();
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

    /// It fires at half of the misses that jail, and clears under a third.
    fn near_jailing(&mut self) {
        let Some(downtime) = &self.followed.downtime else {
            return self.conditions.leave_undecided(self.key(Topic::NearJailing));
        };
        let (missed, JailRule { window, limit }) = (downtime.missed(self.index), downtime.rule);
        // A count from before its return is that of the absence which jailed it.
        let is_current = || {
            let changes = self.followed.chain.ledger.status_changes(self.index);
            changes.last().is_some_and(|&(entered, _)| entered <= downtime.height)
        };
        if missed.saturating_mul(2) >= limit && is_current() {
            let detail = format!(
                "It has missed {missed} of the last {window} blocks, and is jailed at {limit}."
            );
            self.fire(Topic::NearJailing, "is on its way to jail", detail);
        } else if missed.saturating_mul(3) >= limit {
            self.conditions.leave_undecided(self.key(Topic::NearJailing));
        }
    }

    fn jailed(&mut self) {
        let seats = self.followed.chain.rules().seats.as_ref();
        let wait =
            seats.map(|it| format!(" and {} have passed", format_duration(it.jail_duration)));
        let detail = format!(
            "It keeps its stake and earns nothing. Once its node runs again{}, its operator returns \
             it with `tenderstake tx unjail`.",
            wait.unwrap_or_default()
        );
        self.fire(Topic::Jailed, "is jailed", detail);
    }

    /// One whose own stake fell may have meant to leave, so only who watches it by name is told.
    fn out_of_set(&mut self, is_named: bool) {
        let Chain { ledger, height, .. } = &self.followed.chain;
        let [.., (_, Status::Active), (left, _)] = ledger.status_changes(self.index)[..] else {
            return;
        };
        let [before, after, now] = [left - 1, left, *height].map(|at| ledger.stake(self.index, at));
        let was_pushed = &after + &Amount::ratio(1, 2) > before;
        if now >= 1.into() && (was_pushed || is_named) {
            let cause = if was_pushed { "A larger validator took" } else { "An unbonding cost it" };
            let detail = format!(
                "{cause} its seat in block {left}. It keeps its stake, and earns nothing until it has \
                 enough for a seat again."
            );
            self.fire(Topic::OutOfSet, "is out of the set", detail);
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

/// An address comes first, since anyone can take another's address for a name.
fn find(ledger: &Ledger, name: &str) -> Option<ValidatorIndex> {
    let registry = ledger.registry();
    let by_address = name.parse().ok().and_then(|address| registry.find(&address));
    let by_operator = || registry.find_operator(&Account::from_operator(name).ok()?);
    by_address.or_else(by_operator).or_else(|| registry.find_name(name))
}
