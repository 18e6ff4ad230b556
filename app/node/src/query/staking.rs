//! The Cosmos SDK's staking queries: validators, the pool and the parameters.
//!
//! A "share" in them is a token, since rewards grow the stake itself.

use cosmrs::proto::cosmos::crypto::ed25519::PubKey;
use cosmrs::proto::cosmos::staking::v1beta1::{self as staking, BondStatus};
use tendermint_proto::google::protobuf::Duration;
use tenderstake_core::ledger::Status;
use tenderstake_core::staking::{BOND_DENOM, Description, type_url};
use tenderstake_core::text::abridged;
use tenderstake_core::{Amount, ValidatorIndex};

use super::delegations::{self, decimal, find_validator, owner, time};
use super::{QueryContext, by_position};
use crate::module::{AbciError, Storage, invalid_argument, not_found, pack, paginate, respond};
use crate::staking::delegations::{Owners, of_account};
use crate::staking::profile::Profile;
use crate::staking::unbonding;

pub(super) fn answer(
    context: &QueryContext<'_>,
    path: &str,
    request: &[u8],
) -> Result<Vec<u8>, AbciError> {
    let (ledger, height) = (context.ledger(), context.height);
    let describe_all = |page: Vec<ValidatorIndex>| {
        context
            .staking(|storage| Ok(page.iter().map(|&it| describe(context, storage, it)).collect()))
    };
    match path.rsplit('/').next() {
        Some("Validators") => respond(request, |request: staking::QueryValidatorsRequest| {
            let wanted = match request.status.as_str() {
                "" => None,
                name => Some(BondStatus::from_str_name(name).ok_or_else(|| {
                    invalid_argument(format!("invalid validator status {}", abridged(name)))
                })?),
            };
            let chosen = (0..ledger.known(height))
                .filter(|&i| wanted.is_none_or(|wanted| status(context, i) == wanted));
            let (page, pagination) =
                paginate(by_position(chosen.map(|i| (i, i))), request.pagination)?;
            Ok(staking::QueryValidatorsResponse { validators: describe_all(page)?, pagination })
        }),
        Some("Validator") => respond(request, |request: staking::QueryValidatorRequest| {
            let index = find_validator(context, &request.validator_addr)?;
            let validator = context.staking(|storage| Ok(describe(context, storage, index)))?;
            Ok(staking::QueryValidatorResponse { validator: Some(validator) })
        }),
        Some("DelegatorValidators") => {
            respond(request, |request: staking::QueryDelegatorValidatorsRequest| {
                let owner = owner(&request.delegator_addr)?;
                let all =
                    context.staking(|storage| Ok(of_account(storage, ledger, owner, height)))?;
                let all = by_position(all.into_iter().map(|(index, _)| (index, index)));
                let (page, pagination) = paginate(all, request.pagination)?;
                let validators = describe_all(page)?;
                Ok(staking::QueryDelegatorValidatorsResponse { validators, pagination })
            })
        }
        Some("DelegatorValidator") => {
            respond(request, |request: staking::QueryDelegatorValidatorRequest| {
                let (owner, index) = (
                    owner(&request.delegator_addr)?,
                    find_validator(context, &request.validator_addr)?,
                );
                context.staking(|storage| {
                    if Owners::of(storage, ledger, index, height).worth(owner).is_zero() {
                        return Err(not_found(format!("delegation with delegator {owner}")));
                    }
                    let validator = Some(describe(context, storage, index));
                    Ok(staking::QueryDelegatorValidatorResponse { validator })
                })
            })
        }
        Some("Pool") => respond(request, |()| {
            let [bonded_tokens, not_bonded_tokens] =
                pool(context)?.map(|it| it.whole().to_string());
            Ok(staking::QueryPoolResponse {
                pool: Some(staking::Pool { not_bonded_tokens, bonded_tokens }),
            })
        }),
        Some("Params") => respond(request, |()| {
            Ok(staking::QueryParamsResponse { params: Some(params(context)) })
        }),
        _ => delegations::answer(context, path, request),
    }
}

/// The stake of the set, and that which is outside it or unbonding.
pub(super) fn pool(context: &QueryContext<'_>) -> Result<[Amount; 2], AbciError> {
    let (ledger, height) = (context.ledger(), context.height);
    let unbonding = Amount::tokens(context.staking(|storage| Ok(unbonding::total(storage)))?);
    Ok([ledger.total_stake(height), &ledger.idle_stake(height) + &unbonding])
}

fn params(context: &QueryContext<'_>) -> staking::Params {
    let (genesis, terms) = (context.ledger().genesis(), context.rules().staking.as_ref());
    let period = terms.map(|params| params.unbonding_time).unwrap_or_default();
    let size = terms.map_or(genesis.validators().len(), |params| params.max_validators);
    staking::Params {
        unbonding_time: Some(duration(period)),
        max_validators: size as u32,
        // Nothing limits a delegator's unbondings.
        max_entries: terms.map_or(0, |_| u32::MAX),
        historical_entries: 0,
        bond_denom: BOND_DENOM.into(),
        min_commission_rate: "0".into(),
    }
}

pub(super) fn duration(period: std::time::Duration) -> Duration {
    Duration { seconds: period.as_secs().cast_signed(), nanos: period.subsec_nanos().cast_signed() }
}

fn status(context: &QueryContext<'_>, index: ValidatorIndex) -> BondStatus {
    match context.ledger().status(index, context.height) {
        Status::Active => BondStatus::Bonded,
        _ => BondStatus::Unbonded,
    }
}

fn describe(
    context: &QueryContext<'_>,
    storage: &Storage<'_>,
    index: ValidatorIndex,
) -> staking::Validator {
    let (ledger, height) = (context.ledger(), context.height);
    let (validator, stake) = (&ledger.registry()[index], ledger.stake(index, height));
    let Profile { description, commission, changed, min_self_delegation } =
        Profile::load(storage, index);
    let Description { identity, website, security_contact, details, .. } = description;
    let moniker = validator.name.clone();
    let rates = staking::CommissionRates {
        rate: decimal(&commission.rate),
        max_rate: decimal(&commission.max_rate),
        max_change_rate: decimal(&commission.max_change_rate),
    };
    staking::Validator {
        operator_address: ledger.registry().operator(index).as_operator(),
        consensus_pubkey: Some(pack(
            type_url::CONSENSUS_KEY,
            &PubKey { key: validator.key.to_vec() },
        )),
        jailed: matches!(ledger.status(index, height), Status::Jailed | Status::Slashed),
        status: status(context, index).into(),
        tokens: stake.whole().to_string(),
        delegator_shares: decimal(&stake),
        description: Some(staking::Description {
            moniker,
            identity,
            website,
            security_contact,
            details,
        }),
        unbonding_height: ledger
            .slashed(index, height)
            .map_or(0, |slash| slash.height.cast_signed()),
        unbonding_time: Some(Default::default()),
        commission: Some(staking::Commission {
            commission_rates: Some(rates),
            update_time: Some(time(changed)),
        }),
        min_self_delegation: min_self_delegation.to_string(),
        ..Default::default()
    }
}
