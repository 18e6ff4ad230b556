//! `tenderstake.v1.Query` and `tenderstake.v2.Query`.

use prost::Message;
use tenderstake_core::{Address, Protocol, ValidatorIndex};
use tenderstake_proto::{key, path, v1 as pb, v2};

use super::{QueryContext, internal};
use crate::module::{AbciError, invalid_argument, not_found, respond, unknown_path};

pub(super) fn answer(
    context: &QueryContext<'_>,
    path: &str,
    request: &[u8],
) -> Result<Vec<u8>, AbciError> {
    let ledger = context.ledger();
    match path {
        // The answer is the stored value, which a proof must match. Version 2 extends version 1.
        path::GENESIS if ledger.genesis().protocol() == Protocol::V1 => {
            respond(request, |()| Ok(pb::Genesis::from(ledger.genesis().as_ref())))
        }
        path::GENESIS | path::GENESIS_V2 => {
            respond(request, |()| Ok(v2::Genesis::from(ledger.genesis().as_ref())))
        }
        path::CONVICTIONS => respond(request, |()| Ok(ledger.stored(context.height))),
        path::SHARES => respond(request, |()| Ok(shares(context))),
        path::CASE => respond(request, |request: pb::QueryCaseRequest| {
            let address = Address::try_from(request.validator_address.as_slice())
                .map_err(invalid_argument)?;
            let conviction =
                ledger.registry().find(&address).and_then(|index| ledger.conviction(index));
            let conviction = conviction.filter(|conviction| conviction.height <= context.height);
            case(
                context,
                conviction.ok_or_else(|| not_found(format!("a case against {address}")))?.offender,
            )
        }),
        path::PROOFS => respond(request, |request: pb::QueryProofsRequest| {
            context.node.precommits.describe(&context.state, request.height)
        }),
        _ => Err(unknown_path(path)),
    }
}

/// A case never changes, so the latest state answers for every height since its conviction.
pub(super) fn case(
    context: &QueryContext<'_>,
    offender: ValidatorIndex,
) -> Result<pb::Case, AbciError> {
    let address = context.ledger().registry().address(offender);
    let stored = context.state.view.get(&key::case(&address.0)).map_err(internal)?;
    pb::Case::decode(stored.unwrap_or_default().as_slice()).map_err(|error| internal(error.into()))
}

fn shares(context: &QueryContext<'_>) -> pb::QuerySharesResponse {
    let statement = context.ledger().statement(context.height);
    let holdings =
        statement.validators.into_iter().enumerate().map(|(index, holding)| pb::Holding {
            name: holding.name,
            address: holding.address.to_vec(),
            share: holding.share.to_string(),
            stake: holding.stake.to_string(),
            slashed: context.ledger().slashed(index, context.height).map(Into::into),
        });
    pb::QuerySharesResponse {
        height: context.height.cast_signed(),
        total_stake: statement.total_stake.to_string(),
        reward_per_block: statement.reward_per_block.to_string(),
        validators: holdings.collect(),
    }
}
