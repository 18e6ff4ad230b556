//! The Cosmos SDK's distribution queries.
//!
//! Rewards and commission become stake in the block that earns them, so nothing is ever outstanding
//! and every list of coins here is empty. What was earned shows in the delegations.

use cosmrs::proto::cosmos::distribution::v1beta1 as distribution;
use tenderstake_core::Amount;

use super::delegations::{decimal, find_validator, owner};
use super::{QueryContext, by_position};
use crate::module::{AbciError, not_found, paginate, respond, unknown_path};
use crate::staking::delegations::{Owners, of_account};

pub(super) fn answer(
    context: &QueryContext<'_>,
    path: &str,
    request: &[u8],
) -> Result<Vec<u8>, AbciError> {
    match path.rsplit('/').next().unwrap_or_default() {
        "Params" => respond(request, |()| Ok(params())),
        "CommunityPool" => respond(request, |()| Ok(())),
        "ValidatorDistributionInfo" => {
            respond(request, |request: distribution::QueryValidatorDistributionInfoRequest| {
                let index = find_validator(context, &request.validator_address)?;
                Ok(distribution::QueryValidatorDistributionInfoResponse {
                    operator_address: context.ledger().registry().operator(index).to_string(),
                    ..Default::default()
                })
            })
        }
        // The two have the same encoding.
        "ValidatorCommission" | "ValidatorOutstandingRewards" => {
            respond(request, |request: distribution::QueryValidatorCommissionRequest| {
                find_validator(context, &request.validator_address)?;
                let commission = Some(Default::default());
                Ok(distribution::QueryValidatorCommissionResponse { commission })
            })
        }
        "ValidatorSlashes" => respond(request, |request| slashes(context, request)),
        "DelegationRewards" => {
            respond(request, |request: distribution::QueryDelegationRewardsRequest| {
                let owner = owner(&request.delegator_address)?;
                let index = find_validator(context, &request.validator_address)?;
                let worth = context.staking(|storage| {
                    Ok(Owners::of(storage, context.ledger(), index, context.height).worth(owner))
                })?;
                match worth.is_zero() {
                    true => Err(not_found(format!("delegation with delegator {owner}"))),
                    false => Ok(distribution::QueryDelegationRewardsResponse::default()),
                }
            })
        }
        "DelegationTotalRewards" => {
            respond(request, |request: distribution::QueryDelegationTotalRewardsRequest| {
                let rewards = validators(context, &request.delegator_address)?.into_iter().map(
                    |validator_address| distribution::DelegationDelegatorReward {
                        validator_address,
                        reward: Vec::new(),
                    },
                );
                Ok(distribution::QueryDelegationTotalRewardsResponse {
                    rewards: rewards.collect(),
                    total: Vec::new(),
                })
            })
        }
        "DelegatorValidators" => {
            respond(request, |request: distribution::QueryDelegatorValidatorsRequest| {
                let validators = validators(context, &request.delegator_address)?;
                Ok(distribution::QueryDelegatorValidatorsResponse { validators })
            })
        }
        "DelegatorWithdrawAddress" => {
            respond(request, |request: distribution::QueryDelegatorWithdrawAddressRequest| {
                let withdraw_address = owner(&request.delegator_address)?.to_string();
                Ok(distribution::QueryDelegatorWithdrawAddressResponse { withdraw_address })
            })
        }
        _ => Err(unknown_path(path)),
    }
}

#[allow(deprecated, reason = "clients still parse the proposer's rewards")]
fn params() -> distribution::QueryParamsResponse {
    let zero = || decimal(&Amount::zero());
    let params = distribution::Params {
        community_tax: zero(),
        base_proposer_reward: zero(),
        bonus_proposer_reward: zero(),
        withdraw_addr_enabled: false,
    };
    distribution::QueryParamsResponse { params: Some(params) }
}

/// The operators of those to whom an account has delegated.
fn validators(context: &QueryContext<'_>, delegator: &str) -> Result<Vec<String>, AbciError> {
    let (ledger, owner) = (context.ledger(), owner(delegator)?);
    let all = context.staking(|storage| Ok(of_account(storage, ledger, owner, context.height)))?;
    Ok(all.into_iter().map(|(index, _)| ledger.registry().operator(index).as_operator()).collect())
}

/// A validator is slashed at most once, and of everything.
fn slashes(
    context: &QueryContext<'_>,
    request: distribution::QueryValidatorSlashesRequest,
) -> Result<distribution::QueryValidatorSlashesResponse, AbciError> {
    let index = find_validator(context, &request.validator_address)?;
    let last = if request.ending_height == 0 { u64::MAX } else { request.ending_height };
    let slash = context.ledger().slashed(index, context.height);
    let event =
        slash.filter(|it| (request.starting_height..=last).contains(&it.height)).map(|_| {
            let fraction = decimal(&Amount::tokens(1));
            distribution::ValidatorSlashEvent { validator_period: 0, fraction }
        });
    let (slashes, pagination) =
        paginate(by_position(event.into_iter().enumerate()), request.pagination)?;
    Ok(distribution::QueryValidatorSlashesResponse { slashes, pagination })
}
