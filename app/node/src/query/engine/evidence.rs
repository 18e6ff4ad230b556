//! Evidence that only a block holds.

use serde_json::json;
use tendermint_rpc::Method;
use tenderstake_client::InBlock;
use tenderstake_core::AnyEvidence;

use super::{Engine, UNAVAILABLE, json};
use crate::module::AbciError;

pub(in crate::query) fn fetch(
    engine: &Engine<'_>,
    place: InBlock,
) -> Result<AnyEvidence, AbciError> {
    let missing = |why: &str| UNAVAILABLE.because(place.missing(why));
    let reply = engine.attempt(Method::Block, json!({"height": place.height.to_string()}))?;
    let reply = reply.map_err(|why| missing(&why))?;
    let txs = reply["block"]["data"]["txs"].as_array().into_iter().flatten();
    place.find(txs.filter_map(|tx| json::bytes(tx).ok())).ok_or_else(|| missing("it is not there"))
}
