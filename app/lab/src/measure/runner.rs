//! Plays each run once, whichever experiments ask for it.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::sample::Sample;
use crate::Scenario;
use crate::sim::Run;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    /// So many more runs are to come.
    Planned(usize),
    /// One has ended.
    Done,
}

pub(super) struct Runner<'a> {
    pub scenario: &'a Scenario,
    pub samples: BTreeMap<Run, Sample>,
    pub progress: &'a (dyn Fn(Progress) + Sync),
}

impl Runner<'_> {
    /// Plays these runs and their controls on rayon's current pool. Runs share nothing, so the
    /// results do not depend on the number of threads.
    pub fn play(&mut self, runs: impl IntoIterator<Item = Run>) {
        let all = runs.into_iter().flat_map(|run| [run, run.control()]);
        let new = BTreeSet::from_iter(all.filter(|run| !self.samples.contains_key(run)));
        let (scenario, progress) = (self.scenario, self.progress);
        progress(Progress::Planned(new.len()));
        let measure = |run: Run| {
            let sample = Sample::new(&run.setting(scenario), run, &run.simulate(scenario));
            progress(Progress::Done);
            (run, sample)
        };
        self.samples.par_extend(Vec::from_iter(new).into_par_iter().with_max_len(1).map(measure));
    }

    /// A run that has been played, and its control.
    pub fn pair(&self, run: Run) -> [&Sample; 2] {
        [&self.samples[&run], &self.samples[&run.control()]]
    }
}
