//! The models, and the run of one through the checker.

mod alone;
mod forks;
mod progress;

use std::error::Error;
use std::fmt::Debug;
use std::hash::Hash;

use alone::{Alone, Claim};
use clap::ValueEnum;
use forks::Forks;
use progress::Progress;
use stateright::{Checker, Expectation, HasDiscoveries, Model};

use crate::bound::Bound;

#[derive(ValueEnum, Clone, Copy, Debug)]
pub enum Check {
    /// Nothing that an honest node signs is ever guilty
    Innocence,
    /// No honest prevote breaks protocol 2's rule, unless a lost WAL led the engine to an old lock
    Prevotes,
    /// A coalition whose members all send proofs cannot fork inside the window without a conviction
    Forks,
    /// Once the network is calm the height is decided, with one validator down
    Progress,
}

pub struct Report {
    pub states: usize,
    /// The property that failed, and the steps that lead there.
    pub counterexample: Option<(&'static str, Vec<String>)>,
    /// What the check is about and no run came to: the bound is then too small to say much.
    pub unreached: Vec<&'static str>,
}

impl Check {
    pub fn run(self, bound: Bound, threads: usize) -> Result<Report, Box<dyn Error>> {
        Ok(match self {
            Self::Innocence => explore(Alone::new(bound, Claim::Innocent)?, threads),
            Self::Prevotes => explore(Alone::new(bound, Claim::KeepsTheRule)?, threads),
            Self::Forks => explore(Forks::new(bound)?, threads),
            Self::Progress => explore(Progress::new(bound)?, threads),
        })
    }
}

fn explore<M>(model: M, threads: usize) -> Report
where
    M: Model + Send + Sync + 'static,
    M::State: Clone + Hash + PartialEq + Send + Sync + 'static,
    M::Action: Clone + Debug + PartialEq,
{
    let (required, wanted): (Vec<_>, Vec<_>) =
        model.properties().into_iter().partition(|it| it.expectation == Expectation::Always);
    let checker = model.checker().threads(threads).finish_when(HasDiscoveries::AnyFailures);
    let checker = checker.spawn_dfs().join();
    let mut found = checker.discoveries();
    let counterexample = required.iter().find_map(|property| {
        let path = found.remove(property.name)?.into_vec().into_iter();
        let steps = path.take_while(|(state, _)| (property.condition)(checker.model(), state));
        let steps = steps.filter_map(|(_, action)| Some(format!("{:?}", action?)));
        Some((property.name, steps.collect()))
    });
    let unreached = wanted.iter().map(|it| it.name).filter(|name| !found.contains_key(name));
    Report { states: checker.unique_state_count(), counterexample, unreached: unreached.collect() }
}
