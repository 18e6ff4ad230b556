//! A search for choices that pay: every single change first, and then an evolutionary search.
//!
//! The best of many noisy scores is biased upwards. So the search has seeds of its own, and only
//! what its finalists earn on the scenario's seeds is reported as a payoff.

use clap::ValueEnum;
use serde::Serialize;

use super::Estimate;
use super::measured::{Measured, runs};
use super::runner::Runner;
use crate::Rules;
use crate::rng::{Purpose, Rng};
use crate::sim::Run;
use crate::strategy::{Choice, Choices, Subject};

/// On how many seeds a candidate is scored.
const SEEDS: u64 = 4;

/// How many candidates are bred before the ranking is made again.
const GENERATION: usize = 8;

/// How many of the best they are bred from.
const PARENTS: usize = 8;

const FINALISTS: usize = 3;

#[derive(Clone, Debug, Serialize)]
pub struct Search {
    pub rules: Rules,
    /// How many ways there are to choose.
    pub space: usize,
    /// How many of them were scored.
    pub tried: usize,
    /// On these seeds.
    pub seeds: Vec<u64>,
    /// The best first, by the fresh seeds.
    pub finalists: Vec<Finalist>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finalist {
    /// Its payoff on the search's seeds.
    pub score: f64,
    #[serde(flatten)]
    pub confirmed: Measured,
}

impl Search {
    pub(super) fn new(runner: &mut Runner<'_>, rules: Rules) -> Self {
        let (scenario, regime) = (runner.scenario, rules.rule_set());
        let seeds = Vec::from_iter((1..=SEEDS).map(|n| scenario.seeds.end().wrapping_add(n)));
        let space = Space::new(scenario.has_staking(regime));
        let rng = Rng::new(*scenario.seeds.start(), Purpose::Search);
        let trials = |choices: Choices| {
            seeds.iter().map(move |&seed| Run::new(regime, choices.into(), seed))
        };

        let (mut ranking, mut candidates) = (Vec::new(), space.single_changes());
        while !candidates.is_empty() && ranking.len() < scenario.search {
            candidates.truncate(scenario.search - ranking.len());
            runner.play(candidates.iter().copied().flat_map(trials));
            ranking.extend(candidates.iter().map(|&choices| {
                let pairs = trials(choices).map(|run| runner.pair(run));
                let payoff = Estimate::mean(pairs.map(|[own, honest]| own.payoff(honest, rules)));
                (choices, payoff.unwrap_or_default().mean)
            }));
            ranking.sort_by(|(a, first), (b, second)| {
                second.total_cmp(first).then(a.changes().count().cmp(&b.changes().count()))
            });
            let known = Vec::from_iter(ranking.iter().map(|(choices, _)| *choices));
            candidates = space.breed(&known, rng.at([known.len() as u64]));
        }

        let best = &ranking[..ranking.len().min(FINALISTS)];
        runner.play(best.iter().flat_map(|&(choices, _)| runs(scenario, rules, choices.into())));
        let mut finalists = Vec::from_iter(best.iter().map(|&(choices, score)| Finalist {
            score,
            confirmed: Measured::new(runner, rules, choices.into(), best.len()),
        }));
        let payoff = |finalist: &Finalist| finalist.confirmed.row.payoff_vs_honest;
        finalists.sort_by(|a, b| payoff(b).total_cmp(&payoff(a)));
        Self { rules, space: space.size(), tried: ranking.len(), seeds, finalists }
    }
}

/// Every change that means something under the rules.
struct Space(Vec<(Subject, Choice)>);

impl Space {
    fn new(staking: bool) -> Self {
        let changes = Subject::value_variants().iter().flat_map(|&subject| {
            subject.alternatives().iter().map(move |&choice| (subject, choice))
        });
        Self(changes.filter(|(_, choice)| staking || !choice.needs_staking()).collect())
    }

    fn size(&self) -> usize {
        self.0.chunk_by(|a, b| a.0 == b.0).map(|choices| choices.len() + 1).product()
    }

    fn single_changes(&self) -> Vec<Choices> {
        self.0.iter().map(|&(subject, choice)| Choices::default().with(subject, choice)).collect()
    }

    /// New candidates, from all that are `known` with the best first.
    fn breed(&self, known: &[Choices], rng: Rng) -> Vec<Choices> {
        let parents = &known[..known.len().min(PARENTS)];
        let mut children = Vec::new();
        // Bounded, since the neighbours of the best can all be known.
        for child in (0..1000).map(|attempt| self.child(parents, rng.at([attempt])).simplified()) {
            let new = !known.contains(&child) && !children.contains(&child);
            if new && child != Choices::default() && children.len() < GENERATION {
                children.push(child);
            }
        }
        children
    }

    fn child(&self, parents: &[Choices], rng: Rng) -> Choices {
        let change = |choices: Choices, (subject, choice)| choices.with(subject, choice);
        let any = |draw| rng.at([0, draw]).pick(&self.0);
        let [parent, mate] = [1, 2].map(|draw| rng.at([draw]).pick(parents));
        match rng.at([3]).below(8) {
            0..=2 => mate.changes().fold(parent, change),
            3..=5 => change(parent, any(0)),
            6 => parent.with(any(0).0, Choice::Honest),
            // Changes that lose one by one may pay together.
            _ => (0..3).map(any).fold(Choices::default(), change),
        }
    }
}
