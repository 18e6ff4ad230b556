//! A validator set: who votes, with what power, and who can be named as a signer.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::Registry;
use crate::primitives::PublicKey;
use crate::{Address, ValidatorIndex};

/// The validators of a height. It owns its data, never changes, and is cheap to clone.
///
/// Its *members* have power. Its *signers* are those whom a polka's bitmap counts: the members, and
/// every genesis validator, so that a release that has only protocol 1 reads the same signers.
#[derive(Clone, Debug)]
pub struct Validators(Arc<Tables>);

#[derive(Debug)]
struct Tables {
    registry: Registry,
    /// In the order of a polka's bitmap.
    signers: Vec<ValidatorIndex>,
    /// In the engine's order.
    members: Vec<ValidatorIndex>,
    places: BTreeMap<ValidatorIndex, Place>,
    total_power: u64,
}

#[derive(Clone, Copy, Debug)]
struct Place {
    power: u64,
    bit: u32,
    /// Meaningless without power.
    rank: u32,
}

/// A validator with power in a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member<'a> {
    /// Its place in the [`Registry`], the same at every height.
    pub index: ValidatorIndex,
    /// Its consensus address.
    pub address: Address,
    /// Its consensus key.
    pub key: PublicKey,
    /// As its operator wrote it; not safe to print.
    pub name: &'a str,
    /// Its voting power, never 0.
    pub power: u64,
    /// Its place, from 0, in the engine's order: by falling power, then by rising address.
    pub rank: usize,
}

impl Validators {
    /// `signers` come with their power, which may be 0, in the order of a polka's bitmap.
    pub(crate) fn new(
        registry: Registry,
        signers: impl IntoIterator<Item = (ValidatorIndex, u64)>,
    ) -> Self {
        let mut powers = Vec::from_iter(signers);
        let mut places = BTreeMap::new();
        for (bit, &(index, power)) in (0..).zip(&powers) {
            places.insert(index, Place { power, bit, rank: 0 });
        }
        let signers = powers.iter().map(|&(index, _)| index).collect();
        powers.retain(|&(_, power)| power > 0);
        powers.sort_by_key(|&(index, power)| (Reverse(power), registry.address(index)));
        for (rank, &(index, _)) in (0..).zip(&powers) {
            places.entry(index).and_modify(|place| place.rank = rank);
        }
        let members = powers.iter().map(|&(index, _)| index).collect();
        let total_power = powers.iter().map(|(_, power)| power).sum();
        Self(Arc::new(Tables { registry, signers, members, places, total_power }))
    }

    /// The names and keys of its signers, and of other validators.
    pub fn registry(&self) -> &Registry {
        &self.0.registry
    }

    /// In the engine's order.
    pub fn members(&self) -> impl Iterator<Item = Member<'_>> {
        self.0.members.iter().filter_map(|&index| self.member(index))
    }

    /// `None` for a validator without power here.
    pub fn member(&self, index: ValidatorIndex) -> Option<Member<'_>> {
        let Place { power, rank, .. } = self.place(index).filter(|place| place.power > 0)?;
        let (validator, address) = (&self.registry()[index], self.registry().address(index));
        let (key, name) = (validator.key, validator.name.as_str());
        Some(Member { index, address, key, name, power, rank: rank as usize })
    }

    /// 0 for a validator that is no member.
    pub fn power(&self, index: ValidatorIndex) -> u64 {
        self.place(index).map_or(0, |place| place.power)
    }

    /// The power of all members.
    pub fn total_power(&self) -> u64 {
        self.0.total_power
    }

    /// Whether `power` is more than two thirds.
    pub fn is_quorum(&self, power: u64) -> bool {
        u128::from(power) * 3 > u128::from(self.total_power()) * 2
    }

    /// In the order of a polka's bitmap.
    pub fn signers(&self) -> &[ValidatorIndex] {
        &self.0.signers
    }

    /// The signer with this consensus address.
    pub fn find_signer(&self, address: &Address) -> Option<ValidatorIndex> {
        self.registry().find(address).filter(|&index| self.place(index).is_some())
    }

    /// A signer's place in [`Self::signers`].
    pub(crate) fn bit(&self, index: ValidatorIndex) -> Option<usize> {
        self.place(index).map(|place| place.bit as usize)
    }

    fn place(&self, index: ValidatorIndex) -> Option<Place> {
        self.0.places.get(&index).copied()
    }
}
