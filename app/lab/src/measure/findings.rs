//! The results, as `--output json` prints them.

use std::collections::BTreeMap;

use serde::Serialize;
use tenderstake_core::{Amount, Kind};

use super::sample::{Sample, share_times};
use super::{Estimate, Rules};
use crate::protocol::Signatures;
use crate::scenario::Timing;
use crate::sim::{Conditions, Failure, Millis, Trial};
use crate::{Scenario, Strategy};

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub scenario: Setup,
    pub runs: usize,
    /// Players that broke no rule and were found guilty, over all runs.
    pub honest_slashed: usize,
    pub forks: usize,
    /// The share of runs with an honest slash, and with a fork.
    pub honest_slash_rate: Estimate,
    pub fork_rate: Estimate,
    pub failures: Vec<FailedRun>,
    /// When each row's `share` is read.
    pub share_times_ms: Vec<Millis>,
    /// The first of the scenario's rules, and its rows.
    #[serde(flatten)]
    pub main: Comparison,
    /// The other rules.
    pub comparisons: Vec<Comparison>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Setup {
    pub name: String,
    pub players: Vec<Player>,
    pub coalition_share: Amount,
    pub reward: Amount,
    pub seed: u64,
    pub seeds: usize,
    pub signatures: Signatures,
    pub disabled: Vec<Kind>,
    #[serde(flatten)]
    pub timing: Timing,
    #[serde(flatten)]
    pub network: Conditions,
}

#[derive(Clone, Debug, Serialize)]
pub struct Player {
    pub name: String,
    pub stake: Amount,
    pub in_coalition: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Comparison {
    pub rules: Rules,
    pub strategies: Vec<Row>,
}

/// One strategy under one set of rules.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    pub name: Strategy,
    /// The coalition's stake at the end over its stake in the honest run of the same seed.
    pub payoff_vs_honest: f64,
    pub payoff_interval: Option<[f64; 2]>,
    pub verdict: Verdict,
    pub blocks: Estimate,
    /// The adversary's share of all stake, over time.
    pub share: Vec<Estimate>,
    /// Its share at the end, less its share in the honest run of the same seed.
    pub share_gain: Estimate,
    /// Players that broke a rule, over all seeds, and those of them that were never slashed.
    pub deviators: usize,
    pub went_free: usize,
    pub seconds_to_slash: Option<Estimate>,
}

/// Where a payoff's interval lies against 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Loses,
    Ties,
    Beats,
    /// One seed gives no interval.
    Unknown,
}

#[derive(Clone, Debug, Serialize)]
pub struct FailedRun {
    pub rules: Rules,
    pub strategy: Strategy,
    pub seed: u64,
    pub what: String,
    #[serde(skip)]
    pub trial: Trial,
    #[serde(skip)]
    pub failure: Failure,
}

impl Findings {
    pub(super) fn new(scenario: &Scenario, samples: &BTreeMap<Trial, Sample>) -> Self {
        let compare = |&rules: &Rules| {
            let row = |&strategy: &Strategy| Row::new(scenario, samples, rules, strategy);
            Comparison { rules, strategies: scenario.strategies.iter().map(row).collect() }
        };
        let failed = |(&trial, sample): (&Trial, &Sample)| {
            let (failure, &rules) = (sample.failure?, sample.accounts.keys().next()?);
            let what = failure.describe(scenario.genesis());
            Some(FailedRun {
                rules,
                strategy: trial.strategy,
                seed: trial.seed,
                what,
                trial,
                failure,
            })
        };
        let mut failures: Vec<_> = samples.iter().filter_map(failed).collect();
        // `--trace` cannot name a control run with a bystander, so those go last.
        failures.sort_by_key(|run| run.trial.bystander);
        let runs = samples.len();
        let forks = samples.values().filter(|sample| sample.forked).count();
        let framings = samples.values().filter(|sample| sample.honest_slashed > 0).count();
        Self {
            scenario: Setup::new(scenario),
            runs,
            honest_slashed: samples.values().map(|sample| sample.honest_slashed).sum(),
            forks,
            honest_slash_rate: Estimate::rate(framings, runs),
            fork_rate: Estimate::rate(forks, runs),
            failures,
            share_times_ms: share_times(scenario),
            main: compare(&scenario.rules[0]),
            comparisons: scenario.rules[1..].iter().map(compare).collect(),
        }
    }

    /// Every set of rules, the main one first.
    pub fn all(&self) -> impl Iterator<Item = &Comparison> {
        std::iter::once(&self.main).chain(&self.comparisons)
    }
}

impl Setup {
    fn new(scenario: &Scenario) -> Self {
        let players = scenario.genesis().validators().iter().enumerate().map(|(index, player)| {
            let in_coalition = scenario.coalition.contains(&index);
            Player { name: player.name.clone(), stake: player.stake.into(), in_coalition }
        });
        Self {
            name: scenario.name.clone(),
            players: players.collect(),
            coalition_share: scenario.coalition_share(),
            reward: scenario.genesis().reward().clone(),
            seed: *scenario.seeds.start(),
            seeds: scenario.seeds.clone().count(),
            signatures: scenario.keyring.signatures,
            disabled: scenario.disabled.clone(),
            timing: scenario.timing,
            network: scenario.network,
        }
    }
}

impl Row {
    fn new(
        scenario: &Scenario,
        samples: &BTreeMap<Trial, Sample>,
        rules: Rules,
        name: Strategy,
    ) -> Self {
        let trials = || scenario.seeds.clone().map(|seed| Trial::new(rules.regime(), name, seed));
        let runs = || trials().map(|trial| &samples[&trial]);
        let account = |trial| &samples[&trial].accounts[&rules];
        let mean = |of: &dyn Fn(Trial) -> f64| Estimate::mean(trials().map(of)).unwrap_or_default();

        let payoff = mean(&|trial| account(trial).stake / account(trial.control()).stake);
        let last = share_times(scenario).len() - 1;
        Self {
            name,
            payoff_vs_honest: payoff.mean,
            payoff_interval: payoff.interval,
            verdict: match payoff.interval {
                None => Verdict::Unknown,
                Some([low, _]) if low > 1.0 => Verdict::Beats,
                Some([_, high]) if high < 1.0 => Verdict::Loses,
                Some(_) => Verdict::Ties,
            },
            blocks: mean(&|trial| samples[&trial].blocks as f64),
            share: (0..=last).map(|at| mean(&|trial| account(trial).shares[at])).collect(),
            share_gain: mean(&|trial| {
                account(trial).shares[last] - account(trial.control()).shares[last]
            }),
            deviators: runs().map(|run| run.deviators).sum(),
            went_free: runs().map(|run| run.went_free).sum(),
            seconds_to_slash: Estimate::mean(runs().filter_map(|run| run.seconds_to_slash)),
        }
    }

    pub fn payoff(&self) -> Estimate {
        Estimate { mean: self.payoff_vs_honest, interval: self.payoff_interval }
    }

    /// Whether the adversary ends with more than honest play gives it, and more than it began with.
    pub fn gains_share(&self) -> bool {
        let ends = self.share.first().zip(self.share.last());
        self.share_gain.is_above(0.0) && ends.is_some_and(|(first, last)| last.mean > first.mean)
    }
}
