//! The validator set of each height.

use std::collections::BTreeSet;
use std::fmt;

use elsa::sync::FrozenMap;

use super::{Ledger, ValidatorSet, Validators};
use crate::limits::ENGINE_LAG;
use crate::{Height, ValidatorIndex};

/// A clone keeps only the sets of so many of the newest epochs.
const KEPT: usize = 4;

/// Each epoch's set, built when it is first asked for.
#[derive(Default)]
pub(super) struct SetCache(FrozenMap<usize, Box<Validators>>);

impl SetCache {
    pub fn forget(&mut self, epoch: usize) {
        self.0.as_mut().remove(&epoch);
    }
}

impl Clone for SetCache {
    fn clone(&self) -> Self {
        let (clone, epochs) = (Self::default(), BTreeSet::from_iter(self.0.keys_cloned()));
        for epoch in epochs.into_iter().rev().take(KEPT) {
            self.0.get(&epoch).map(|set| clone.0.insert(epoch, set.clone().into()));
        }
        clone
    }
}

/// What is cached makes no ledger differ from another.
impl PartialEq for SetCache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for SetCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SetCache")
    }
}

impl Ledger {
    /// Those in the set after the block at `height`. The engine follows two blocks later.
    pub fn validators_after(&self, height: Height) -> &Validators {
        let epoch = self.history.epoch_number(height);
        self.sets.0.get(&epoch).unwrap_or_else(|| {
            let (ranking, members) =
                (self.genesis().ranking(), self.history.numbered(epoch).voters());
            let signers = ranking.iter().chain(members.iter().filter(|&&it| it >= ranking.len()));
            let powers = signers.map(|&index| (index, self.history.power_in(index, epoch)));
            self.sets.0.insert(epoch, Validators::new(self.registry.clone(), powers).into())
        })
    }

    /// The validators whose votes the engine counts at `height`.
    pub fn validators_at(&self, height: Height) -> &Validators {
        self.validators_after(height.saturating_sub(ENGINE_LAG))
    }

    /// [`Self::validators_at`], with that height.
    pub fn engine_set(&self, height: Height) -> ValidatorSet<'_> {
        self.validators_at(height).at(height)
    }

    /// What the block at `height` tells the engine: each validator whose power it changed, once, and
    /// its new power. Offenders come first, in the order of their convictions.
    pub fn power_changes(&self, height: Height) -> impl Iterator<Item = (ValidatorIndex, u64)> {
        let epoch = self.history.epoch_number(height);
        let mut changes = Vec::new();
        if epoch > 0 && self.history.numbered(epoch).height == height {
            let power = |index, epoch| self.history.power_in(index, epoch);
            let offenders = self.convictions_in(height).iter().map(|it| it.offender);
            let members = [epoch - 1, epoch].map(|it| self.history.numbered(it).voters());
            let mut seen = BTreeSet::new();
            for index in offenders.chain(members.into_iter().flatten()) {
                if seen.insert(index) && power(index, epoch) != power(index, epoch - 1) {
                    changes.push((index, power(index, epoch)));
                }
            }
        }
        changes.into_iter()
    }
}
