//! The experiment: every strategy under every set of rules, each run paired with an honest one.

mod estimate;
mod findings;
mod rewards;
mod sample;

use std::collections::{BTreeMap, BTreeSet};

pub use estimate::Estimate;
pub use findings::{Comparison, FailedRun, Findings, Player, Row, Setup, Verdict};
use rayon::prelude::*;
pub use rewards::Rules;
use sample::Sample;

use crate::Scenario;
use crate::sim::Trial;

/// Every run that a scenario needs. Rules that differ only in who is paid share their runs.
pub fn trials(scenario: &Scenario) -> BTreeSet<Trial> {
    let mut trials = BTreeSet::new();
    for rules in &scenario.rules {
        for &strategy in &scenario.strategies {
            let own = scenario.seeds.clone().map(|seed| Trial::new(rules.regime(), strategy, seed));
            trials.extend(own.flat_map(|trial| [trial, trial.control()]));
        }
    }
    trials
}

/// Runs them all on rayon's current pool, and calls `done` after each. Runs share nothing, so the
/// findings do not depend on the number of threads.
pub fn experiment(scenario: &Scenario, done: impl Fn() + Sync) -> Findings {
    let measure = |trial: Trial| {
        let sample = Sample::new(scenario, trial, &trial.run(scenario));
        done();
        (trial, sample)
    };
    let trials = Vec::from_iter(trials(scenario)).into_par_iter().with_max_len(1);
    Findings::new(scenario, &trials.map(measure).collect::<BTreeMap<_, _>>())
}
