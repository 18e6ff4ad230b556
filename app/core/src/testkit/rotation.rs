//! The engine's rotation of proposers, as in its `types/validator_set.go` and `state/execution.go`.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::{Address, Round};

/// The engine's `MaxTotalVotingPower`.
const MAX_POWER: i128 = i64::MAX as i128 / 8;

/// The engine's validator set at one height, with its proposer priorities.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rotation {
    members: BTreeMap<Address, Member>,
    proposer: Option<Address>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Member {
    power: i128,
    priority: i128,
}

impl Rotation {
    /// The set of a genesis, before the chain's first height.
    pub fn new(powers: impl IntoIterator<Item = (Address, u64)>) -> Self {
        let powers = powers.into_iter().filter(|&(_, power)| power > 0);
        let members = powers.map(|(it, power)| (it, Member { power: power.into(), priority: 0 }));
        Self { members: members.collect(), proposer: None }
    }

    /// Goes on to the next height, and returns the proposer of its round 0. `updates` take effect at
    /// that height: they are what the block two before it returned, so none for the first two.
    ///
    /// # Panics
    /// Where the engine would halt: on an empty set, or on updates that it refuses.
    pub fn next(&mut self, updates: impl IntoIterator<Item = (Address, u64)>) -> Address {
        let updates = Vec::from_iter(updates);
        if !updates.is_empty() {
            self.update(&updates);
        }
        assert!(!self.members.is_empty(), "the engine's set is empty");
        self.rescale();
        self.turn()
    }

    /// The proposer of a round of the present height, for an engine that walks through each round.
    ///
    /// # Panics
    /// Before the first call of [`Self::next`].
    pub fn proposer(&self, round: Round) -> Address {
        assert!(self.proposer.is_some(), "no height has begun: call `next` first");
        let mut later = self.clone();
        let first = self.proposer.unwrap_or(Address([0; 20]));
        (0..round).fold(first, |_, _| later.next([]))
    }

    /// The set of the present height, by rising address.
    pub fn powers(&self) -> impl Iterator<Item = (Address, u64)> {
        self.members.iter().map(|(&address, member)| (address, member.power as u64))
    }

    fn update(&mut self, updates: &[(Address, u64)]) {
        let changes = BTreeMap::from_iter(updates.iter().copied());
        assert_eq!(changes.len(), updates.len(), "the engine refuses a duplicate in {updates:?}");
        let held = |address: &Address| self.members.get(address).map_or(0, |it| it.power);
        let kept = changes.iter().filter(|(_, power)| **power > 0);
        // An entrant's priority follows from the total that still counts those who leave.
        let total =
            self.total() + kept.map(|(it, &power)| i128::from(power) - held(it)).sum::<i128>();
        for (address, power) in changes {
            if power == 0 {
                let removed = self.members.remove(&address);
                assert!(removed.is_some(), "the engine cannot remove {address}, which it lacks");
            } else {
                let entrant = Member { power: 0, priority: -(total + (total >> 3)) };
                self.members.entry(address).or_insert(entrant).power = power.into();
            }
        }
        assert!(!self.members.is_empty(), "the engine refuses {updates:?}, which leave nobody");
        assert!(self.total() <= MAX_POWER, "the engine refuses a power of {}", self.total());
        self.rescale();
    }

    /// Brings the priorities within twice the total of each other, and centres them.
    fn rescale(&mut self) {
        let (window, count) = (2 * self.total(), self.members.len() as i128);
        let priorities = || self.members.values().map(|member| member.priority);
        let spread = priorities().max().unwrap_or(0) - priorities().min().unwrap_or(0);
        if spread > window {
            let ratio = (spread + window - 1) / window;
            self.members.values_mut().for_each(|member| member.priority /= ratio);
        }
        let mean = self.members.values().map(|it| it.priority).sum::<i128>().div_euclid(count);
        self.members.values_mut().for_each(|member| member.priority -= mean);
    }

    /// Of equal priorities, the lower address proposes.
    fn turn(&mut self) -> Address {
        let total = self.total();
        self.members.values_mut().for_each(|member| member.priority += member.power);
        let first = self.members.iter_mut().max_by_key(|(it, one)| (one.priority, Reverse(**it)));
        self.proposer = first.map(|(&address, member)| {
            member.priority -= total;
            address
        });
        self.proposer.unwrap_or(Address([0; 20]))
    }

    fn total(&self) -> i128 {
        self.members.values().map(|member| member.power).sum()
    }
}
