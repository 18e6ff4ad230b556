//! A module's own account.

use super::{Coins, NAME, check_unreserved, keeper};
use crate::events;
use crate::module::{AbciError, Account, Context};

impl Context<'_> {
    /// The module's own account, for which there is no key: [`Account::of_module`] of its name.
    /// Anyone may send to it, and the genesis may fund it.
    pub fn account(&self) -> Account {
        Account::of_module(self.module)
    }

    /// What any account holds of a denomination, with this block's transfers so far.
    pub fn balance(&mut self, account: Account, denom: &str) -> u128 {
        keeper::amount(&self.storage.of_module(NAME), &keeper::balances(account), denom)
    }

    /// Moves tokens from the message's signer to the module's account.
    pub fn collect(&mut self, coins: &Coins) -> Result<(), AbciError> {
        self.transfer(self.signer, self.account(), coins)
    }

    /// Moves tokens from the module's account to another.
    pub fn pay(&mut self, to: Account, coins: &Coins) -> Result<(), AbciError> {
        self.transfer(self.account(), to, coins)
    }

    fn transfer(&mut self, from: Account, to: Account, coins: &Coins) -> Result<(), AbciError> {
        let rules = self.ledger.rules(self.height);
        check_unreserved(from, rules).and(check_unreserved(to, rules))?;
        if !coins.is_empty() {
            keeper::transfer(&mut self.storage.of_module(NAME), from, to, coins)?;
            self.events.extend(events::transfer(from, to, coins.to_string()));
        }
        Ok(())
    }
}
