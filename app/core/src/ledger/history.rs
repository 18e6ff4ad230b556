//! The validator set of each height. Only this file knows how sets follow from the chain.

use std::sync::OnceLock;

use super::{Ledger, ValidatorSet, Validators};
use crate::limits::ENGINE_LAG;
use crate::{Height, ValidatorIndex};

/// Older sets are dropped as convictions come, and built again if somebody asks.
const KEPT: usize = 8;

/// The set after each number of convictions, built when it is first asked for.
#[derive(Clone, Debug)]
pub(super) struct SetCache(Vec<OnceLock<Validators>>);

impl SetCache {
    pub fn new() -> Self {
        Self(vec![OnceLock::new()])
    }

    /// Makes room for the set after one more conviction.
    pub fn grow(&mut self) {
        self.0.push(OnceLock::new());
        // The first is kept, since every accusation is looked up in it.
        self.0[1..].iter_mut().nth_back(KEPT).and_then(OnceLock::take);
    }
}

/// What is cached makes no ledger differ from another.
impl PartialEq for SetCache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Ledger {
    /// Those who hold stake after the block at `height`. The engine follows two blocks later.
    pub fn validators_after(&self, height: Height) -> &Validators {
        self.sets.0[self.through(height).len()].get_or_init(|| {
            let ranking = self.genesis().ranking().iter();
            let signers = ranking.map(|&index| (index, self.standing_stake(index, height)));
            Validators::new(self.registry.clone(), signers)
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

    /// What the block at `height` tells the engine: each validator whose power it changed, and its
    /// new power.
    pub fn power_changes(&self, height: Height) -> impl Iterator<Item = (ValidatorIndex, u64)> {
        let known = self.through(height);
        let new = &known[known.partition_point(|conviction| conviction.height < height)..];
        new.iter().filter(|conviction| !conviction.spared).map(|slash| (slash.offender, 0))
    }

    /// A set of all whom evidence can name, if they are the same at all heights.
    pub(crate) fn fixed_signers(&self) -> Option<&Validators> {
        Some(self.validators_after(0))
    }
}
