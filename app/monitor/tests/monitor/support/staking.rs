//! A stand-in node's answers about stake, and the signals of those who hold it.

use cosmrs::proto::cosmos::slashing::v1beta1 as slashing;
use cosmrs::proto::cosmos::staking::v1beta1 as staking;
use prost::Message;
use tenderstake_core::account::to_bech32;
use tenderstake_proto::{v2, v3};

use super::chain::State;

const CHANGES_ON_A_PAGE: usize = 2000;

pub fn changes(chain: &State, request: &[u8]) -> Vec<u8> {
    let skip = v2::QueryChangesRequest::decode(request).unwrap().skip as usize;
    let changes = chain.changes.iter().skip(skip).take(CHANGES_ON_A_PAGE).cloned().collect();
    v2::QueryChangesResponse { changes, head: Some(chain.ledger.head().clone()) }.encode_to_vec()
}

/// Every jailing ends at the start of 2030.
pub fn signing_info() -> Vec<u8> {
    let mut info = slashing::ValidatorSigningInfo::default();
    info.jailed_until.get_or_insert_default().seconds = 1_893_456_000;
    slashing::QuerySigningInfoResponse { val_signing_info: Some(info) }.encode_to_vec()
}

pub fn signing_infos(chain: &State) -> Vec<u8> {
    let info = chain.missed.iter().map(|(&validator, &missed)| slashing::ValidatorSigningInfo {
        address: to_bech32("cosmosvalcons", &chain.ledger.registry().address(validator).0),
        missed_blocks_counter: missed,
        ..Default::default()
    });
    slashing::QuerySigningInfosResponse { info: info.collect(), pagination: None }.encode_to_vec()
}

pub fn upgrade(chain: &State, latest_protocol: u32) -> Vec<u8> {
    let signals = chain.signals.iter().map(|(&validator, signal)| v3::Signal {
        validator: validator as u32,
        protocol: signal.protocol,
        height: signal.height,
        is_local: false,
    });
    let release = format!("0.{latest_protocol}.0");
    v3::QueryUpgradeResponse { release, latest_protocol, signals: signals.collect() }
        .encode_to_vec()
}

/// Only those that have signalled.
pub fn validators(chain: &State) -> Vec<u8> {
    let validators = chain.signals.iter().map(|(&validator, signal)| staking::Validator {
        operator_address: chain.ledger.registry().operator(validator).as_operator(),
        description: Some(staking::Description {
            details: signal.to_string(),
            ..Default::default()
        }),
        ..Default::default()
    });
    staking::QueryValidatorsResponse { validators: validators.collect(), pagination: None }
        .encode_to_vec()
}
