//! Stake that moves between the coalition's validators. It arrives at once, which favours the
//! coalition: on a chain it would need spare tokens for what is unbonding.

use tenderstake_core::{Amount, ValidatorIndex};

use super::chain::Chain;
use super::plan::{Churn, Plan};
use crate::protocol::register_newcomer;

impl Chain<'_> {
    /// Whether so many seats take at most half of the richest member's stake.
    pub fn affords(&self, team: usize) -> bool {
        &self.seat() * &Amount::from(2 * team as u64) <= self.stake(self.richest())
    }

    pub(super) fn churn(&mut self, plan: Plan) {
        if let Some(Churn { team, period }) = plan.churn {
            if self.height == 1 {
                let mut open = || register_newcomer(&mut self.ledger, 1);
                self.teams = [(); 2].map(|()| (0..team).filter_map(|_| open()).collect());
            }
            if (self.height - 1).is_multiple_of(period) {
                self.swap_teams();
            }
        }
        if plan.shifts {
            let member = |turn: u64| self.members[turn as usize % self.members.len()];
            let (from, to) = (member(self.height), member(self.height + 1));
            self.transfer(from, to, &(&self.stake(from) / &2.into()).rounded());
        }
    }

    /// The ledger refuses to bond nothing, as in the first swap. Seats are too small for its cap.
    fn swap_teams(&mut self) {
        self.teams.swap(0, 1);
        let (payer, seat, height) = (self.richest(), self.seat(), self.height);
        let ([leaving, entering], ledger) = (&self.teams, &mut self.ledger);
        let mut freed = Amount::zero();
        for &validator in leaving {
            let stake = ledger.stake_during(validator, height);
            if ledger.unbond(validator, &stake, height).is_ok() {
                freed = &freed + &stake;
            }
        }
        let _ = ledger.bond_uncapped(payer, &freed, height);
        if ledger.unbond(payer, &(&seat * &Amount::from(entering.len() as u64)), height).is_ok() {
            for &validator in entering {
                let _ = ledger.bond_uncapped(validator, &seat, height);
            }
        }
    }

    /// Nothing moves if the ledger refuses either half.
    pub(super) fn transfer(&mut self, from: ValidatorIndex, to: ValidatorIndex, tokens: &Amount) {
        let (mut next, height) = (self.ledger.clone(), self.height);
        if next.unbond(from, tokens, height).and_then(|()| next.bond(to, tokens, height)).is_ok() {
            self.ledger = next;
        }
    }
}
