//! Under the live rules a run goes on past a fork, until each side has committed one more block.
//! Then the judge is asked about both sides.

use std::collections::BTreeMap;

use tenderstake_core::{Amount, Guilt, Height, ValidatorIndex};

use super::Simulation;
use crate::protocol::{Decision, RuleSet, conflicting_parents, contradictions};
use crate::sim::{Aftermath, Culprit};

/// For each height, its decided blocks, each with the first honest node that decided it.
#[derive(Default)]
pub(super) struct Branches(BTreeMap<Height, Vec<(usize, Decision)>>);

impl Branches {
    pub fn add(&mut self, node: usize, decision: &Decision) {
        let known = self.0.entry(decision.value.contents().height).or_default();
        if known.iter().all(|(_, other)| other.value.id() != decision.value.id()) {
            known.push((node, decision.clone()));
        }
    }

    /// A node on each side of the fork at this height.
    fn witnesses(&self, fork: Height) -> Option<[usize; 2]> {
        let [(one, _), (other, _)] = self.0.get(&fork)?.first_chunk()?;
        Some([*one, *other])
    }

    /// The commits that make both of its blocks final.
    fn children(&self, fork: Height) -> Option<[&Decision; 2]> {
        let mut children = self.0.get(&(fork + 1))?.iter().map(|(_, decision)| decision);
        let first = children.next()?;
        Some([first, children.find(|other| other.value.parent() != first.value.parent())?])
    }
}

impl Simulation<'_, '_> {
    pub(super) fn has_ended_in_a_fork(&self) -> bool {
        self.outcome.fork.is_some_and(|fork| {
            self.context.regime != RuleSet::Live || self.branches.children(fork).is_some()
        })
    }

    pub(super) fn audit(&mut self) -> Option<Aftermath> {
        let fork = self.outcome.fork.filter(|_| self.context.regime == RuleSet::Live)?;
        let witnesses = self.branches.witnesses(fork)?;
        let guilty = self.guilty(fork, witnesses);
        guilty.keys().for_each(|&offender| self.check_innocence(witnesses[0], offender));

        let set = self.states[witnesses[0]].player.state().ledger.engine_set(fork + 1);
        let power = guilty.keys().map(|&offender| set.power(offender)).sum();
        let culprit = |guilt: &Guilt| Culprit {
            name: self.scenario.genesis().validators()[guilt.offender].name.clone(),
            kind: guilt.kind,
            deed: guilt.to_string(),
        };
        Some(Aftermath {
            is_final: self.branches.children(fork).is_some(),
            convicted: guilty.values().map(culprit).collect(),
            convicted_share: Amount::ratio(power, set.total_power()),
        })
    }

    /// The first offence of each offender.
    fn guilty(&self, fork: Height, witnesses: [usize; 2]) -> BTreeMap<ValidatorIndex, Guilt> {
        let players = witnesses.map(|node| &self.states[node].player);
        let mut found = contradictions(players, fork);
        if let Some(commits) = self.branches.children(fork) {
            found.extend(conflicting_parents(players[0], commits));
        }
        found.into_iter().rev().map(|guilt| (guilt.offender, guilt)).collect()
    }
}
