//! The ledger: Algorithm 1's stakes, shares and reward, in closed form.
//!
//! Let `g` be a validator's genesis share, `S` the genesis stake, `R` the genesis reward and `D`
//! the summed genesis share of everyone slashed. After `k` blocks a survivor's stake is
//! `g (S + kR + DR)`, its share is `g / (1 - D)`, and a block earns `R (1 - D)`. So the genesis and
//! the list of convictions fix every height, and a block without evidence changes nothing stored.

mod history;
mod registry;
mod set;
mod statement;
mod validators;

use std::sync::Arc;

use history::SetCache;
pub use registry::Registry;
pub use set::ValidatorSet;
pub use statement::{Holding, Slashed, Statement};
use tenderstake_proto::v1 as pb;
pub use validators::{Member, Validators};

use crate::wire::{self, ParseError};
use crate::{Amount, Genesis, Height, Kind, ValidatorIndex};

/// A deviation that the chain has recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conviction {
    /// No validator is convicted twice.
    pub offender: ValidatorIndex,
    /// The block that holds the evidence.
    pub height: Height,
    /// What the evidence proved.
    pub kind: Kind,
    /// The last validator keeps its stake: the engine halts on an empty set.
    pub spared: bool,
    /// The genesis stake of those left afterwards.
    surviving: u64,
}

/// A genesis and the convictions since, which together give every stake at every height.
#[derive(Clone, Debug, PartialEq)]
pub struct Ledger {
    registry: Registry,
    convictions: Vec<Conviction>,
    /// For each validator, its place in `convictions`.
    places: Vec<Option<usize>>,
    sets: SetCache,
}

impl Ledger {
    /// The ledger before the first block: nobody is convicted.
    pub fn new(genesis: Arc<Genesis>) -> Self {
        let registry = Registry::new(genesis);
        let places = vec![None; registry.len()];
        Self { registry, convictions: Vec::new(), places, sets: SetCache::new() }
    }

    /// The terms from which every stake is computed.
    pub fn genesis(&self) -> &Arc<Genesis> {
        self.registry.genesis()
    }

    /// Every validator that the chain has known.
    pub fn registry(&self) -> &Registry {
        &self.registry
    }

    /// In the order of the chain.
    pub fn convictions(&self) -> &[Conviction] {
        &self.convictions
    }

    /// At any height, and even if the validator was spared.
    pub fn conviction(&self, validator: ValidatorIndex) -> Option<&Conviction> {
        self.places[validator].map(|place| &self.convictions[place])
    }

    /// Records a conviction in the block at `height`, which is no lower than any recorded before.
    /// Returns `None`, and changes nothing, if the offender has one already.
    pub fn convict(
        &mut self,
        offender: ValidatorIndex,
        kind: Kind,
        height: Height,
    ) -> Option<Conviction> {
        if self.places[offender].is_some() {
            return None;
        }
        let before = self.surviving(Height::MAX);
        let after = before - self.registry[offender].stake;
        let spared = after == 0;
        let surviving = if spared { before } else { after };
        let conviction = Conviction { offender, height, kind, spared, surviving };
        self.places[offender] = Some(self.convictions.len());
        self.convictions.push(conviction);
        self.sets.grow();
        Some(conviction)
    }

    /// The conviction that has taken this validator's stake by `height`, if one has.
    pub fn slashed(&self, validator: ValidatorIndex, height: Height) -> Option<&Conviction> {
        self.conviction(validator).filter(|found| !found.spared && found.height <= height)
    }

    /// Its part of all stake after the block at `height`, from 0 to 1.
    pub fn share(&self, validator: ValidatorIndex, height: Height) -> Amount {
        Amount::ratio(self.standing_stake(validator, height), self.surviving(height))
    }

    /// Its tokens after the block at `height`, rewards included; 0 once it is slashed.
    pub fn stake(&self, validator: ValidatorIndex, height: Height) -> Amount {
        &Amount::from(self.standing_stake(validator, height)) * &self.growth(height)
    }

    /// The survivors' tokens after the block at `height`.
    pub fn total_stake(&self, height: Height) -> Amount {
        &Amount::from(self.surviving(height)) * &self.growth(height)
    }

    /// `R (1 - D)`: what a block earns, given the slashes through `height`.
    pub fn reward(&self, height: Height) -> Amount {
        self.genesis().reward()
            * &Amount::ratio(self.surviving(height), self.genesis().total_stake())
    }

    /// What a conviction took: the offender's stake before the block that holds the evidence.
    pub fn burnt(&self, conviction: &Conviction) -> Amount {
        if conviction.spared {
            return Amount::zero();
        }
        self.stake(conviction.offender, conviction.height.saturating_sub(1))
    }

    /// Everything, after the block at `height`. Below the initial height this is the genesis.
    pub fn statement(&self, height: Height) -> Statement {
        Statement::new(self, height)
    }

    /// The convictions in the blocks up to `height`.
    fn through(&self, height: Height) -> &[Conviction] {
        &self.convictions[..self.convictions.partition_point(|known| known.height <= height)]
    }

    /// The genesis stake of a survivor, and 0 for the slashed.
    fn standing_stake(&self, validator: ValidatorIndex, height: Height) -> u64 {
        match self.slashed(validator, height) {
            Some(_) => 0,
            None => self.registry[validator].stake,
        }
    }

    /// `S (1 - D)`.
    fn surviving(&self, height: Height) -> u64 {
        self.through(height).last().map_or(self.genesis().total_stake(), |last| last.surviving)
    }

    /// `(S + kR + DR) / S`: what one genesis token of a survivor has become.
    fn growth(&self, height: Height) -> Amount {
        let total = self.genesis().total_stake();
        let blocks = height.saturating_sub(self.genesis().initial_height() - 1);
        let rewards = &Amount::from(blocks) + &Amount::ratio(total - self.surviving(height), total);
        let stake = Amount::from(total);
        &(&stake + &(&rewards * self.genesis().reward())) / &stake
    }

    /// Rebuilds a ledger from what the store, or a node, holds.
    pub fn restore(genesis: Arc<Genesis>, stored: &pb::Convictions) -> Result<Self, ParseError> {
        let mut ledger = Self::new(genesis);
        let mut last = ledger.genesis().initial_height();
        for conviction in &stored.convictions {
            let (offender, height) =
                (conviction.offender as usize, wire::height(conviction.height)?);
            let fits = offender < ledger.places.len() && height >= last;
            if !fits || ledger.convict(offender, conviction.kind.parse()?, height).is_none() {
                return Err(ParseError::new("the convictions do not fit the genesis"));
            }
            last = height;
        }
        Ok(ledger)
    }

    /// The convictions through `height`, as they are stored.
    pub fn stored(&self, height: Height) -> pb::Convictions {
        pb::Convictions {
            convictions: self.through(height).iter().map(pb::Conviction::from).collect(),
        }
    }
}

impl From<&Conviction> for pb::Conviction {
    fn from(conviction: &Conviction) -> Self {
        Self {
            offender: conviction.offender as u32,
            height: conviction.height.cast_signed(),
            kind: conviction.kind.to_string(),
        }
    }
}
