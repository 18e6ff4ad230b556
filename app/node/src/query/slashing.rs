//! The Cosmos SDK's slashing queries. Silence is no deviation, so missed blocks are not counted.

use cosmrs::proto::cosmos::slashing::v1beta1 as slashing;
use tendermint_proto::google::protobuf::Timestamp;
use tenderstake_core::account::{from_bech32, to_bech32};
use tenderstake_core::{Address, Amount, ValidatorIndex};

use super::{QueryContext, by_position};
use crate::module::{AbciError, invalid_argument, not_found, paginate, respond, unknown_path};

pub(super) const CONSENSUS_PREFIX: &str = "cosmosvalcons";

/// The SDK jails a tombstoned validator until the last second of the year 9999.
const FOREVER: i64 = 253_402_300_799;

pub(super) fn answer(
    context: &QueryContext<'_>,
    path: &str,
    request: &[u8],
) -> Result<Vec<u8>, AbciError> {
    let registry = context.ledger().registry();
    match path.rsplit('/').next() {
        Some("SigningInfo") => respond(request, |request: slashing::QuerySigningInfoRequest| {
            let address =
                from_bech32(CONSENSUS_PREFIX, &request.cons_address).map_err(invalid_argument)?;
            let index = registry.find(&Address(address));
            let index = index
                .ok_or_else(|| not_found(format!("SigningInfo for {}", request.cons_address)))?;
            Ok(slashing::QuerySigningInfoResponse {
                val_signing_info: Some(describe(context, index)),
            })
        }),
        Some("SigningInfos") => respond(request, |request: slashing::QuerySigningInfosRequest| {
            let all = by_position((0..registry.len()).enumerate());
            let (page, pagination) = paginate(all, request.pagination)?;
            let info = page.into_iter().map(|index| describe(context, index)).collect();
            Ok(slashing::QuerySigningInfosResponse { info, pagination })
        }),
        Some("Params") => respond(request, |()| {
            let decimal = |whole: u64| Amount::from(whole).attos().to_string().into_bytes();
            let params = slashing::Params {
                signed_blocks_window: 1,
                min_signed_per_window: decimal(0),
                downtime_jail_duration: Some(Default::default()),
                slash_fraction_double_sign: decimal(1),
                slash_fraction_downtime: decimal(0),
            };
            Ok(slashing::QueryParamsResponse { params: Some(params) })
        }),
        _ => Err(unknown_path(path)),
    }
}

fn describe(context: &QueryContext<'_>, index: ValidatorIndex) -> slashing::ValidatorSigningInfo {
    let genesis = context.ledger().genesis();
    let tombstoned = context.ledger().slashed(index, context.height).is_some();
    slashing::ValidatorSigningInfo {
        address: to_bech32(CONSENSUS_PREFIX, &context.ledger().registry().address(index).0),
        start_height: genesis.initial_height().cast_signed(),
        jailed_until: Some(Timestamp { seconds: if tombstoned { FOREVER } else { 0 }, nanos: 0 }),
        tombstoned,
        ..Default::default()
    }
}
