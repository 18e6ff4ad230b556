//! One trial: core's ledger, the engine's rotation, and the commits that each proposer makes.

use std::cmp::Reverse;
use std::time::Duration;

use tenderstake_core::limits::ENGINE_LAG;
use tenderstake_core::staking::Params;
use tenderstake_core::testkit::Rotation;
use tenderstake_core::{Address, Amount, Height, Ledger, ValidatorIndex};

use crate::Scenario;
use crate::protocol::{Moment, RuleSet, Staking};

pub struct Chain<'a> {
    /// Those of the coalition's validators that are in the genesis.
    pub(super) members: &'a [ValidatorIndex],
    pub(super) ledger: Ledger,
    pub(super) params: &'a Params,
    /// The block under way.
    pub(super) height: Height,
    pub(super) teams: [Vec<ValidatorIndex>; 2],
    staking: Staking,
    rotation: Rotation,
}

impl<'a> Chain<'a> {
    pub fn new(scenario: &'a Scenario, params: &'a Params) -> Self {
        let genesis = scenario.keyring_for(RuleSet::Live).genesis;
        let rotation = Rotation::new(genesis.validators().iter().map(|v| (v.address(), v.stake)));
        let ledger = Ledger::new(genesis);
        let staking = Staking::new(&ledger, Some(params.clone()));
        let (members, teams) = (&scenario.coalition, Default::default());
        Self { members, ledger, params, height: 1, teams, staking, rotation }
    }

    /// Says whether the coalition proposes it.
    pub(super) fn begin_block(&mut self, omits: bool) -> bool {
        let (height, registry) = (self.height, self.ledger.registry());
        let voters = Vec::from_iter(self.rotation.powers().filter(|_| height > 1));
        let updates = self.ledger.power_changes(height.saturating_sub(ENGINE_LAG));
        let proposer = self.rotation.next(updates.map(|(it, power)| (registry.address(it), power)));
        let is_ours = registry.find(&proposer).is_some_and(|it| self.is_ours(it));
        let commit = self.commit(voters, omits && is_ours);
        let now = Moment { height, time: Duration::from_secs(height) };
        self.staking.begin_block(&mut self.ledger, now, &commit);
        is_ours
    }

    pub(super) fn end_block(&mut self) {
        self.staking.end_block(&mut self.ledger);
    }

    /// It omits the same outsiders each time, the largest first, so that their absences add up.
    fn commit(&self, mut voters: Vec<(Address, u64)>, omits: bool) -> Vec<(ValidatorIndex, bool)> {
        voters.sort_by_key(|&(_, power)| Reverse(power));
        let total: u64 = voters.iter().map(|(_, power)| power).sum();
        let mut kept = total;
        let vote = |(address, power): (Address, u64)| {
            let voter = self.ledger.registry().find(&address)?;
            let is_omitted = omits && !self.is_ours(voter) && (kept - power) * 3 > total * 2;
            kept -= if is_omitted { power } else { 0 };
            Some((voter, !is_omitted))
        };
        voters.into_iter().filter_map(vote).collect()
    }

    /// Only the coalition opens validators.
    fn is_ours(&self, validator: ValidatorIndex) -> bool {
        validator >= self.ledger.genesis().validators().len() || self.members.contains(&validator)
    }

    pub(super) fn jailed(&self) -> usize {
        let outsiders = (0..self.ledger.registry().len()).filter(|&it| !self.is_ours(it));
        outsiders.map(|outsider| self.staking.jailings(outsider)).sum()
    }

    pub(super) fn share(&self) -> f64 {
        let ours = (0..self.ledger.registry().len()).filter(|&it| self.is_ours(it));
        ours.map(|validator| self.ledger.share(validator, self.height).to_f64()).sum()
    }

    pub(super) fn stake(&self, validator: ValidatorIndex) -> Amount {
        self.ledger.stake_during(validator, self.height)
    }

    /// The member that pays for new validators.
    pub(super) fn richest(&self) -> ValidatorIndex {
        self.members.iter().copied().max_by_key(|&member| self.stake(member)).unwrap_or_default()
    }

    /// What a new validator is given: a token over a seat's price, which rises while it waits.
    pub(super) fn seat(&self) -> Amount {
        &self.ledger.seat_price(self.height) + &1.into()
    }
}
