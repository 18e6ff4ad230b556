//! The bank: accounts, sequences, fees and transfers.

mod ante;
mod coins;
mod genesis;
mod keeper;
mod modules;
mod query;
mod staked;

pub(crate) use ante::{ante_handler, check_terms};
pub use coins::Coins;
pub use genesis::{Funding, Genesis};
pub(crate) use keeper::open_account;
pub(crate) use staked::{bond, release, show_staked, supply};
use tenderstake_core::Ledger;
use tenderstake_proto::frozen::cosmos::MsgSend;

use crate::module::{
    AbciError, Account, Any, Code, Context, Module, Modules, Storage, Value, account, decode, pack,
};

/// The prefix of the bank's keys, and its key in `app_state.modules`.
pub const NAME: &str = "bank";
/// The type URL of a transfer, the bank's only message.
pub const SEND: &str = "/cosmos.bank.v1beta1.MsgSend";

/// The denomination of a devnet, and of an amount given without one.
pub const DEFAULT_DENOM: &str = "token";

/// Fees gather here, where nobody can spend them: paying them to validators would favour proposers.
pub fn fee_collector() -> Account {
    Account::of_module("fee_collector")
}

/// The chain's own accounts take no transfer, and make none.
fn check_unreserved(account: Account, ledger: &Ledger) -> Result<(), AbciError> {
    let is_pool = || ledger.genesis().staking().is_some() && staked::POOLS.contains(&account);
    if account == fee_collector() || is_pool() {
        return Err(
            Code::UNAUTHORIZED.because(format!("{account} is not allowed to receive funds"))
        );
    }
    Ok(())
}

/// The module that every chain has: it holds the accounts that pay for the others' messages.
pub struct Bank;

impl Default for Modules {
    fn default() -> Self {
        Self::none().with(Bank)
    }
}

impl Module for Bank {
    fn name(&self) -> &'static str {
        NAME
    }

    fn messages(&self) -> &'static [&'static str] {
        &[SEND]
    }

    fn queries(&self) -> &'static [&'static str] {
        query::PATHS
    }

    fn genesis(&self, storage: &mut Storage<'_>, config: &Value) -> Result<(), AbciError> {
        Genesis::read(config)?.write(storage)
    }

    fn execute(&self, context: &mut Context<'_>, message: &Any) -> Result<Any, AbciError> {
        let send: MsgSend = decode(message)?;
        context.require_signer(&send.from_address)?;
        let recipient = account(&send.to_address)?;
        let coins = Coins::from_pairs(send.amount.iter().map(|coin| (&coin.denom, &coin.amount)))?;
        if coins.is_empty() {
            return Err(Code::INVALID_COINS.because("the amount to send must be positive"));
        }
        check_unreserved(recipient, context.ledger)?;
        context.events.extend(keeper::transfer(
            &mut context.storage,
            context.signer,
            recipient,
            &coins,
        )?);
        Ok(pack("/cosmos.bank.v1beta1.MsgSendResponse", &()))
    }

    fn query(
        &self,
        storage: &Storage<'_>,
        path: &str,
        request: &[u8],
    ) -> Result<Vec<u8>, AbciError> {
        query::answer(storage, path, request)
    }

    fn export_genesis(&self, storage: &Storage<'_>) -> Result<Option<Value>, AbciError> {
        Ok(Some(serde_json::json!(Genesis::of(storage)?)))
    }
}
