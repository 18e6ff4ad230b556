//! The price of free riding: the cost of a node above which it pays to turn it off.
//!
//! An idler loses some rewards and saves some seconds of running. The first over the second is that
//! cost, whatever the scenario says a node costs.

use serde::Serialize;
use tenderstake_core::Height;

use super::measured::runs;
use super::runner::Runner;
use super::sample::Sample;
use super::{Estimate, PayoffVerdict};
use crate::Rules;
use crate::sim::{Idler, Run};
use crate::strategy::{Choice, Choices, Play, Subject};

/// One way for the coalition's smallest member to idle alone.
#[derive(Clone, Debug, Serialize)]
pub struct Idling {
    pub rules: Rules,
    /// 0 jails nobody.
    pub signed_window: Height,
    pub strategy: Play,
    /// The part of its time for which the node was off.
    pub offline: Estimate,
    /// How often it was jailed in a run.
    pub jailings: Estimate,
    /// In tokens a second; `None` if the node never stopped.
    pub break_even: Option<Estimate>,
    /// That cost, as a part of what honest play earns it; `None` also if that is nothing.
    pub break_even_share: Option<Estimate>,
    /// At the scenario's cost of a node.
    pub verdict: PayoffVerdict,
}

impl Idling {
    /// Every way under every set of rules, if the scenario asks for them.
    pub(super) fn all(runner: &mut Runner<'_>) -> Vec<Self> {
        let (scenario, mut all) = (runner.scenario, Vec::new());
        for &rules in scenario.rules.iter().filter(|_| scenario.idling_window.is_some()) {
            all.push(Self::new(runner, rules, Choice::Off, false));
            if scenario.has_staking(rules.rule_set()) {
                let ways = Subject::Node.alternatives();
                all.extend(ways.iter().map(|&way| Self::new(runner, rules, way, true)));
            }
        }
        all
    }

    fn new(runner: &mut Runner<'_>, rules: Rules, way: Choice, jailing: bool) -> Self {
        let (scenario, idler) = (runner.scenario, Some(Idler { jailing }));
        let strategy = Choices::default().with(Subject::Node, way).into();
        let runs = Vec::from_iter(runs(scenario, rules, strategy).map(|run| Run { idler, ..run }));
        runner.play(runs.iter().copied());
        let pairs = Vec::from_iter(runs.iter().map(|&run| runner.pair(run)));
        let values = |of: &dyn Fn(&Sample, &Sample) -> f64| {
            Vec::from_iter(pairs.iter().map(|[own, honest]| of(own, honest)))
        };
        let mean =
            |of: &dyn Fn(&Sample, &Sample) -> f64| Estimate::mean(values(of)).unwrap_or_default();

        let seconds = (scenario.timing.duration_ms - scenario.timing.start_ms) as f64 / 1000.0;
        let lost =
            values(&|own, honest| honest.accounts[&rules].stake - own.accounts[&rules].stake);
        let saved = values(&|own, _| own.offline_seconds);
        let income =
            values(&|own, honest| honest.accounts[&rules].earned * own.offline_seconds / seconds);
        Self {
            rules,
            signed_window: scenario.idling_window.filter(|_| jailing).unwrap_or(0),
            strategy,
            offline: mean(&|own, _| own.offline_seconds / seconds),
            jailings: mean(&|own, _| own.jailings as f64),
            break_even: Estimate::ratio(&lost, &saved),
            break_even_share: Estimate::ratio(&lost, &income),
            verdict: PayoffVerdict::of(mean(&|own, honest| own.payoff(honest, rules))),
        }
    }
}
