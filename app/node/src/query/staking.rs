//! The ledger, as the Cosmos SDK's staking queries show it. Nobody delegates or unbonds.

use cosmrs::proto::cosmos::crypto::ed25519::PubKey;
use cosmrs::proto::cosmos::staking::v1beta1::{self as staking, BondStatus};
use tenderstake_core::account::{from_bech32, to_bech32};
use tenderstake_core::genesis::Validator;
use tenderstake_core::text::abridged;
use tenderstake_core::{Amount, ValidatorIndex};

use super::{QueryContext, by_position};
use crate::module::{
    AbciError, invalid_argument, not_found, pack, paginate, respond, unknown_path,
};

const OPERATOR_PREFIX: &str = "cosmosvaloper";

/// No account holds this denomination: stake is apart from the bank.
const BOND_DENOM: &str = "stake";

pub(super) fn answer(
    context: &QueryContext<'_>,
    path: &str,
    request: &[u8],
) -> Result<Vec<u8>, AbciError> {
    let validators = context.ledger().registry();
    match path.rsplit('/').next() {
        Some("Validators") => respond(request, |request: staking::QueryValidatorsRequest| {
            let wanted = match request.status.as_str() {
                "" => None,
                name => Some(BondStatus::from_str_name(name).ok_or_else(|| {
                    invalid_argument(format!("invalid validator status {}", abridged(name)))
                })?),
            };
            let chosen = (0..validators.len())
                .filter(|&i| wanted.is_none_or(|wanted| status(context, i) == wanted));
            let (page, pagination) =
                paginate(by_position(chosen.map(|i| (i, i))), request.pagination)?;
            let validators = page.into_iter().map(|index| describe(context, index)).collect();
            Ok(staking::QueryValidatorsResponse { validators, pagination })
        }),
        Some("Validator") => respond(request, |request: staking::QueryValidatorRequest| {
            let wanted =
                from_bech32(OPERATOR_PREFIX, &request.validator_addr).map_err(invalid_argument)?;
            let index = validators.iter().position(|validator| operator(validator) == wanted);
            let index =
                index.ok_or_else(|| not_found(format!("validator {}", request.validator_addr)))?;
            Ok(staking::QueryValidatorResponse { validator: Some(describe(context, index)) })
        }),
        Some("Pool") => respond(request, |()| {
            let bonded_tokens = context.ledger().total_stake(context.height).whole().to_string();
            let pool = staking::Pool { not_bonded_tokens: "0".into(), bonded_tokens };
            Ok(staking::QueryPoolResponse { pool: Some(pool) })
        }),
        Some("Params") => respond(request, |()| {
            let params = staking::Params {
                unbonding_time: Some(Default::default()),
                max_validators: validators.len() as u32,
                bond_denom: BOND_DENOM.into(),
                min_commission_rate: "0".into(),
                ..Default::default()
            };
            Ok(staking::QueryParamsResponse { params: Some(params) })
        }),
        Some("DelegatorDelegations") => {
            respond(request, |_: staking::QueryDelegatorDelegationsRequest| {
                Ok(staking::QueryDelegatorDelegationsResponse {
                    pagination: Some(Default::default()),
                    ..Default::default()
                })
            })
        }
        _ => Err(unknown_path(path)),
    }
}

fn operator(validator: &Validator) -> [u8; 20] {
    validator.reporter.map_or(validator.address().0, |reporter| reporter.0)
}

fn status(context: &QueryContext<'_>, index: ValidatorIndex) -> BondStatus {
    context
        .ledger()
        .slashed(index, context.height)
        .map_or(BondStatus::Bonded, |_| BondStatus::Unbonded)
}

fn describe(context: &QueryContext<'_>, index: ValidatorIndex) -> staking::Validator {
    let ledger = context.ledger();
    let (validator, slashed) = (&ledger.registry()[index], ledger.slashed(index, context.height));
    let stake: Amount = ledger.stake(index, context.height);
    let rates = staking::CommissionRates {
        rate: "0".into(),
        max_rate: "0".into(),
        max_change_rate: "0".into(),
    };
    staking::Validator {
        operator_address: to_bech32(OPERATOR_PREFIX, &operator(validator)),
        consensus_pubkey: Some(pack(
            "/cosmos.crypto.ed25519.PubKey",
            &PubKey { key: validator.key.to_vec() },
        )),
        jailed: slashed.is_some(),
        status: status(context, index).into(),
        tokens: stake.whole().to_string(),
        // The SDK sends a decimal as its 18-place digits, without the point.
        delegator_shares: stake.attos().to_string(),
        description: Some(staking::Description {
            moniker: validator.name.clone(),
            ..Default::default()
        }),
        unbonding_height: slashed.map_or(0, |conviction| conviction.height.cast_signed()),
        unbonding_time: Some(Default::default()),
        commission: Some(staking::Commission {
            commission_rates: Some(rates),
            update_time: Some(Default::default()),
        }),
        min_self_delegation: "1".into(),
        ..Default::default()
    }
}
