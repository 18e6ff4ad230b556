//! One strategy under one set of rules, over all seeds.

use serde::{Serialize, Serializer};
use serde_json::json;

use super::runner::Runner;
use super::sample::{Sample, share_times};
use super::{Estimate, PayoffVerdict, Row};
use crate::sim::Run;
use crate::strategy::Play;
use crate::{Rules, Scenario};

#[derive(Clone, Debug)]
pub struct Measured {
    pub play: Play,
    /// The released figures. Its name is only the play's base.
    pub row: Row,
    /// One for each seed.
    pub runs: usize,
    /// Those of them that forked.
    pub forks: usize,
    /// Those in which a player that broke no rule was found guilty.
    pub framings: usize,
}

pub(super) fn runs(scenario: &Scenario, rules: Rules, play: Play) -> impl Iterator<Item = Run> {
    scenario.seeds.clone().map(move |seed| Run::new(rules.rule_set(), play, seed))
}

impl Measured {
    /// The payoff's interval is widened to hold for so many `rivals` at once, this one included.
    pub(super) fn new(runner: &Runner<'_>, rules: Rules, play: Play, rivals: usize) -> Self {
        let pairs = Vec::from_iter(runs(runner.scenario, rules, play).map(|run| runner.pair(run)));
        let own = || pairs.iter().map(|[own, _]| own);
        let mean = |of: &dyn Fn(&Sample, &Sample) -> f64| {
            Estimate::mean(pairs.iter().map(|[own, honest]| of(own, honest))).unwrap_or_default()
        };
        let share = |sample: &Sample, at: usize| sample.accounts[&rules].shares[at];
        let payoffs = pairs.iter().map(|[own, honest]| own.payoff(honest, rules));
        let payoff = Estimate::mean_among(payoffs, rivals).unwrap_or_default();
        let last = share_times(runner.scenario).len() - 1;
        let row = Row {
            name: play.base(),
            payoff_vs_honest: payoff.mean,
            payoff_interval: payoff.interval,
            verdict: PayoffVerdict::of(payoff),
            blocks: mean(&|own, _| own.blocks as f64),
            share: (0..=last).map(|at| mean(&|own, _| share(own, at))).collect(),
            share_gain: mean(&|own, honest| share(own, last) - share(honest, last)),
            deviators: own().map(|run| run.deviators).sum(),
            went_free: own().map(|run| run.went_free).sum(),
            seconds_to_slash: Estimate::mean(own().filter_map(|run| run.seconds_to_slash)),
        };
        let forks = own().filter(|run| run.forked).count();
        let framings = own().filter(|run| run.honest_slashed > 0).count();
        Self { play, row, runs: pairs.len(), forks, framings }
    }
}

impl PayoffVerdict {
    pub(super) fn of(payoff: Estimate) -> Self {
        match payoff.interval {
            None => Self::Unknown,
            Some([low, _]) if low > 1.0 => Self::Beats,
            Some([_, high]) if high < 1.0 => Self::Loses,
            Some(_) => Self::Ties,
        }
    }
}

impl Serialize for Measured {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut fields = json!(self.row);
        fields["name"] = json!(self.play);
        fields["label"] = json!(self.play.to_string());
        fields["runs"] = json!(self.runs);
        fields["forks"] = json!(self.forks);
        fields["fork_rate"] = json!(Estimate::rate(self.forks, self.runs));
        fields["honest_slash_rate"] = json!(Estimate::rate(self.framings, self.runs));
        fields.serialize(out)
    }
}
