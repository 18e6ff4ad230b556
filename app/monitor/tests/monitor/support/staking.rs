//! A stand-in node's answers about stake.

use cosmrs::proto::cosmos::slashing::v1beta1 as slashing;
use prost::Message;
use tenderstake_core::account::to_bech32;
use tenderstake_proto::v2;

use super::chain::State;

const CHANGES_ON_A_PAGE: usize = 2000;

pub fn changes(chain: &State, request: &[u8]) -> Vec<u8> {
    let skip = v2::QueryChangesRequest::decode(request).unwrap().skip as usize;
    let changes = chain.changes.iter().skip(skip).take(CHANGES_ON_A_PAGE).cloned().collect();
    v2::QueryChangesResponse { changes, head: Some(chain.ledger.head().clone()) }.encode_to_vec()
}

pub fn signing_infos(chain: &State) -> Vec<u8> {
    let info = chain.missed.iter().map(|(&validator, &missed)| slashing::ValidatorSigningInfo {
        address: to_bech32("cosmosvalcons", &chain.ledger.registry().address(validator).0),
        missed_blocks_counter: missed,
        ..Default::default()
    });
    slashing::QuerySigningInfosResponse { info: info.collect(), pagination: None }.encode_to_vec()
}
