use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use tenderstake_core::json;

use super::Coins;
use super::ante::minimum_fee;
use super::coins::coin;
use super::keeper::{self, BALANCES, MINIMUM_FEE, SUPPLY};
use crate::module::{AbciError, Account, Code, Storage, Value};

/// `app_state.modules.bank`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Genesis {
    /// What every transaction but evidence must pay at least; on protocol 2, for each message.
    pub minimum_fee: Coins,
    /// The first balances. No account may come twice.
    pub accounts: Vec<Funding>,
}

/// The tokens that one account starts with.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Funding {
    /// In JSON, its bech32 form.
    pub address: Account,
    /// In JSON, a text like `10token,5other`.
    pub coins: Coins,
}

impl Genesis {
    /// From the module's part of a genesis; null gives no accounts and no fee.
    pub fn read(config: &Value) -> Result<Self, AbciError> {
        let genesis: Option<Self> =
            json::read(config).map_err(|error| Code::INVALID_REQUEST.because(error))?;
        Ok(genesis.unwrap_or_default())
    }

    /// The balances as they are now. Sequences start again under a new chain id.
    pub(super) fn of(storage: &Storage<'_>) -> Result<Self, AbciError> {
        let mut held = BTreeMap::<Account, Vec<_>>::new();
        for (key, amount) in storage.scan(BALANCES) {
            let Some((account, denom)) = key.split_first_chunk() else { continue };
            let coin = coin(&String::from_utf8_lossy(denom), keeper::decode(&amount));
            held.entry(Account(*account)).or_default().push(coin);
        }
        let funding = |(address, coins): (_, Vec<_>)| {
            Ok(Funding { address, coins: Coins::from_wire(&coins)? })
        };
        let accounts = held.into_iter().map(funding).collect::<Result<_, AbciError>>()?;
        Ok(Self { minimum_fee: minimum_fee(storage)?, accounts })
    }

    pub(super) fn write(&self, storage: &mut Storage<'_>) -> Result<(), AbciError> {
        storage.set(MINIMUM_FEE, self.minimum_fee.to_string().into_bytes());
        let mut seen = BTreeSet::new();
        for Funding { address, coins } in &self.accounts {
            if !seen.insert(address) {
                return Err(Code::INVALID_ADDRESS.because(format!("{address} is funded twice")));
            }
            keeper::credit(storage, SUPPLY, coins)?;
            keeper::credit(storage, &keeper::balances(*address), coins)?;
        }
        Ok(())
    }
}
