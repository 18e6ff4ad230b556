//! The few numbers that are kept of a run.

use std::collections::BTreeMap;

use crate::protocol::RuleSet;
use crate::scenario::Millis;
use crate::sim::{Outcome, RunFailure, RunSpec};
use crate::{Rules, Scenario};

/// The adversary's share is read at the start, and after each of this many equal parts of a run.
const PARTS: u64 = 15;

pub(super) fn share_times(scenario: &Scenario) -> Vec<Millis> {
    (0..=PARTS).map(|part| scenario.timing.duration_ms * part / PARTS).collect()
}

pub(super) struct Account {
    /// The coalition's stake at the end.
    pub stake: f64,
    /// The adversary's share at each of [`share_times`].
    pub shares: Vec<f64>,
}

pub(super) struct Sample {
    pub accounts: BTreeMap<Rules, Account>,
    pub blocks: usize,
    pub deviators: usize,
    pub went_free: usize,
    /// From deviation to slash: the mean over the deviators that were slashed.
    pub seconds_to_slash: Option<f64>,
    pub honest_slashed: usize,
    pub forked: bool,
    pub failure: Option<RunFailure>,
}

impl Sample {
    pub fn new(scenario: &Scenario, spec: RunSpec, outcome: &Outcome) -> Self {
        let times = share_times(scenario);
        let heights: Vec<_> = times.iter().map(|&time| outcome.until(time).len() as u64).collect();
        let account = |rules: &Rules| {
            let history = rules.stakes(&scenario.keyring.genesis, &outcome.chain, &heights);
            let share = |stakes: &Vec<f64>| {
                outcome.adversary.iter().map(|&p| stakes[p]).sum::<f64>()
                    / stakes.iter().sum::<f64>()
            };
            let last = history.last().into_iter();
            let stake = last.flat_map(|stakes| scenario.coalition.iter().map(|&p| stakes[p])).sum();
            (*rules, Account { stake, shares: history.iter().map(share).collect() })
        };
        let waits = outcome.deviations.iter().filter_map(|(&player, deviation)| {
            let (block, _) = outcome.conviction(player)?;
            Some(block.time.saturating_sub(deviation.time) as f64 / 1000.0)
        });
        let waits = Vec::from_iter(waits);
        let rules = scenario.rules.iter().filter(|rules| rules.rule_set() == spec.regime);
        Self {
            accounts: rules.map(account).collect(),
            blocks: outcome.until(scenario.timing.duration_ms).len(),
            deviators: outcome.deviations.len(),
            went_free: outcome.at_large().count(),
            seconds_to_slash: (!waits.is_empty())
                .then(|| waits.iter().sum::<f64>() / waits.len() as f64),
            honest_slashed: outcome.framed.len(),
            forked: outcome.fork.is_some(),
            failure: outcome.failure(spec.regime == RuleSet::Paper),
        }
    }
}
