//! The Cosmos SDK's auth and bank queries.

use cosmrs::proto::cosmos::auth::v1beta1 as auth;
use cosmrs::proto::cosmos::bank::v1beta1 as bank;
use cosmrs::proto::cosmos::base::v1beta1::Coin;
use cosmrs::proto::cosmos::crypto::secp256k1::PubKey;
use tenderstake_core::account::PUBLIC_KEY_TYPE;

use super::coins::{check_denom, coin};
use super::keeper::{self, SUPPLY};
use crate::module::{
    AbciError, Account, Storage, invalid_argument, not_found, pack, paginate, respond, unknown_path,
};

const ACCOUNT: &str = "/cosmos.auth.v1beta1.Query/Account";
const ACCOUNT_INFO: &str = "/cosmos.auth.v1beta1.Query/AccountInfo";
const BALANCE: &str = "/cosmos.bank.v1beta1.Query/Balance";
const ALL_BALANCES: &str = "/cosmos.bank.v1beta1.Query/AllBalances";
const SPENDABLE_BALANCES: &str = "/cosmos.bank.v1beta1.Query/SpendableBalances";
const TOTAL_SUPPLY: &str = "/cosmos.bank.v1beta1.Query/TotalSupply";
const SUPPLY_OF: &str = "/cosmos.bank.v1beta1.Query/SupplyOf";

pub const PATHS: &[&str] =
    &[ACCOUNT, ACCOUNT_INFO, BALANCE, ALL_BALANCES, SPENDABLE_BALANCES, TOTAL_SUPPLY, SUPPLY_OF];

pub fn answer(storage: &Storage<'_>, path: &str, request: &[u8]) -> Result<Vec<u8>, AbciError> {
    match path {
        ACCOUNT => respond(request, |request: auth::QueryAccountRequest| {
            let account =
                pack("/cosmos.auth.v1beta1.BaseAccount", &account(storage, &request.address)?);
            Ok(auth::QueryAccountResponse { account: Some(account) })
        }),
        ACCOUNT_INFO => respond(request, |request: auth::QueryAccountInfoRequest| {
            Ok(auth::QueryAccountInfoResponse { info: Some(account(storage, &request.address)?) })
        }),
        BALANCE => respond(request, |request: bank::QueryBalanceRequest| {
            let prefix = keeper::balances(parse(&request.address)?);
            Ok(bank::QueryBalanceResponse { balance: Some(one(storage, &prefix, &request.denom)?) })
        }),
        // Nothing vests, and the two queries have the same encoding.
        ALL_BALANCES | SPENDABLE_BALANCES => {
            respond(request, |request: bank::QueryAllBalancesRequest| {
                let all = keeper::amounts(storage, &keeper::balances(parse(&request.address)?));
                let (balances, pagination) = paginate(all, request.pagination)?;
                Ok(bank::QueryAllBalancesResponse { balances, pagination })
            })
        }
        TOTAL_SUPPLY => respond(request, |request: bank::QueryTotalSupplyRequest| {
            let (supply, pagination) =
                paginate(keeper::amounts(storage, SUPPLY), request.pagination)?;
            Ok(bank::QueryTotalSupplyResponse { supply, pagination })
        }),
        SUPPLY_OF => respond(request, |request: bank::QuerySupplyOfRequest| {
            Ok(bank::QuerySupplyOfResponse { amount: Some(one(storage, SUPPLY, &request.denom)?) })
        }),
        _ => Err(unknown_path(path)),
    }
}

fn parse(address: &str) -> Result<Account, AbciError> {
    address.parse().map_err(invalid_argument)
}

fn one(storage: &Storage<'_>, prefix: &[u8], denom: &str) -> Result<Coin, AbciError> {
    check_denom(denom).map_err(invalid_argument)?;
    Ok(coin(denom, keeper::amount(storage, prefix, denom)))
}

fn account(storage: &Storage<'_>, address: &str) -> Result<auth::BaseAccount, AbciError> {
    let address = parse(address)?;
    let record =
        keeper::record(storage, address).ok_or_else(|| not_found(format!("account {address}")))?;
    let key = Some(record.public_key).filter(|key| !key.is_empty());
    Ok(auth::BaseAccount {
        address: address.to_string(),
        pub_key: key.map(|key| pack(PUBLIC_KEY_TYPE, &PubKey { key })),
        account_number: 0,
        sequence: record.sequence,
    })
}
