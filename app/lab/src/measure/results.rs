//! The results of the named strategies.

use serde::Serialize;
use tenderstake_core::{Amount, Kind};

use super::Estimate;
use crate::protocol::Signatures;
use crate::scenario::{Conditions, Millis, Timing};
use crate::sim::{RunFailure, RunSpec};
use crate::{Rules, Scenario, Strategy};

/// All that an experiment measured.
#[derive(Clone, Debug, Serialize)]
pub struct Results {
    /// What was run.
    pub scenario: Setup,
    /// How many runs there were, the honest controls included.
    pub runs: usize,
    /// Players that broke no rule and were found guilty, over all runs.
    pub honest_slashed: usize,
    /// Runs in which honest players decided different blocks.
    pub forks: usize,
    /// The share of runs with an honest slash, the honest controls included.
    pub honest_slash_rate: Estimate,
    /// The share of runs with a fork, the honest controls included.
    pub fork_rate: Estimate,
    /// The runs that broke a guarantee.
    pub failures: Vec<FailedRun>,
    /// When each row's `share` is read.
    pub share_times_ms: Vec<Millis>,
    /// The first of the scenario's rules, and its rows.
    #[serde(flatten)]
    pub main: Comparison,
    /// The other rules.
    pub comparisons: Vec<Comparison>,
}

/// The scenario, with every default filled in.
#[derive(Clone, Debug, Serialize)]
pub struct Setup {
    /// Its title.
    pub name: String,
    /// In genesis order.
    pub players: Vec<PlayerSetup>,
    /// The coalition's part of all stake, at the start.
    pub coalition_share: Amount,
    /// What a block pays.
    pub reward: Amount,
    /// The first seed.
    pub seed: u64,
    /// How many seeds each strategy ran with.
    pub seeds: usize,
    /// How messages were signed.
    pub signatures: Signatures,
    /// Deviations that nobody punished.
    pub disabled: Vec<Kind>,
    /// The length of a run, and the timeouts.
    #[serde(flatten)]
    pub timing: Timing,
    /// The delays and partitions.
    #[serde(flatten)]
    pub network: Conditions,
}

/// One player, at the start.
#[derive(Clone, Debug, Serialize)]
pub struct PlayerSetup {
    /// As the genesis has it; not safe to print.
    pub name: String,
    /// In tokens.
    pub stake: Amount,
    /// Whether it plays the strategies.
    pub in_coalition: bool,
}

/// Every strategy under one set of rules.
#[derive(Clone, Debug, Serialize)]
pub struct Comparison {
    /// Those rules.
    pub rules: Rules,
    /// In the scenario's order.
    pub strategies: Vec<Row>,
}

/// One strategy under one set of rules.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    /// The strategy.
    pub name: Strategy,
    /// The coalition's stake at the end over its stake in the honest run of the same seed.
    pub payoff_vs_honest: f64,
    /// Its 95% confidence interval; `None` for one seed.
    pub payoff_interval: Option<[f64; 2]>,
    /// Whether that beats honesty.
    pub verdict: PayoffVerdict,
    /// How many were decided in the scenario's duration.
    pub blocks: Estimate,
    /// The adversary's share of all stake, over time.
    pub share: Vec<Estimate>,
    /// Its share at the end, less its share in the honest run of the same seed.
    pub share_gain: Estimate,
    /// Players that broke a rule, over all seeds.
    pub deviators: usize,
    /// Those of them that were never slashed.
    pub went_free: usize,
    /// From a deviation to its slash; `None` if nobody was slashed.
    pub seconds_to_slash: Option<Estimate>,
}

/// Where a payoff's interval lies against 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum PayoffVerdict {
    /// Wholly below.
    Loses,
    /// It holds 1.
    Ties,
    /// Wholly above.
    Beats,
    /// One seed gives no interval.
    Unknown,
}

/// A run that broke a guarantee.
#[derive(Clone, Debug, Serialize)]
pub struct FailedRun {
    /// The rules that it ran under.
    pub rules: Rules,
    /// What the coalition played.
    pub strategy: Strategy,
    /// Its seed.
    pub seed: u64,
    /// The failure, in words.
    pub what: String,
    /// Plays it again.
    #[serde(skip)]
    pub trial: RunSpec,
    /// The guarantee that it broke.
    #[serde(skip)]
    pub failure: RunFailure,
}

impl Results {
    /// Every set of rules, the main one first.
    pub fn all(&self) -> impl Iterator<Item = &Comparison> {
        std::iter::once(&self.main).chain(&self.comparisons)
    }
}

impl Setup {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let players = scenario.genesis().validators().iter().enumerate().map(|(index, player)| {
            let in_coalition = scenario.coalition.contains(&index);
            PlayerSetup { name: player.name.clone(), stake: player.stake.into(), in_coalition }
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
    /// The payoff against honesty, with its interval.
    pub fn payoff(&self) -> Estimate {
        Estimate { mean: self.payoff_vs_honest, interval: self.payoff_interval }
    }

    /// Whether the adversary ends with more than honest play gives it, and more than it began with.
    pub fn gains_share(&self) -> bool {
        let ends = self.share.first().zip(self.share.last());
        self.share_gain.is_above(0.0) && ends.is_some_and(|(first, last)| last.mean > first.mean)
    }
}
