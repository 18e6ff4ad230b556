//! The experiment: every strategy under every set of rules, each run paired with an honest one.

mod estimate;
mod results;
mod rewards;
mod sample;

use std::collections::{BTreeMap, BTreeSet};

pub use estimate::Estimate;
use rayon::prelude::*;
pub use results::{Comparison, FailedRun, PayoffVerdict, PlayerSetup, Results, Row, Setup};
use sample::Sample;

use crate::Scenario;
pub use crate::deprecated::measure::*;
use crate::sim::RunSpec;

/// Every run that a scenario needs. Rules that differ only in who is paid share their runs.
pub fn run_specs(scenario: &Scenario) -> BTreeSet<RunSpec> {
    let mut run_specs = BTreeSet::new();
    for rules in &scenario.rules {
        for &strategy in &scenario.strategies {
            let own =
                scenario.seeds.clone().map(|seed| RunSpec::new(rules.rule_set(), strategy, seed));
            run_specs.extend(own.flat_map(|spec| [spec, spec.control()]));
        }
    }
    run_specs
}

/// Runs them all on rayon's current pool, and calls `done` after each. Runs share nothing, so the
/// results do not depend on the number of threads.
pub fn experiment(scenario: &Scenario, done: impl Fn() + Sync) -> Results {
    let measure = |spec: RunSpec| {
        let sample = Sample::new(scenario, spec, &spec.run(scenario));
        done();
        (spec, sample)
    };
    let run_specs = Vec::from_iter(run_specs(scenario)).into_par_iter().with_max_len(1);
    Results::new(scenario, &run_specs.map(measure).collect::<BTreeMap<_, _>>())
}
