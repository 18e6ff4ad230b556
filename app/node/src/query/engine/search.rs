//! `GetTxsEvent`: a search of the engine's index.

#![allow(deprecated, reason = "explorers still send `events` and `pagination`")]

use cosmrs::proto::cosmos::base::query::v1beta1::PageResponse;
use cosmrs::proto::cosmos::tx::v1beta1::{GetTxsEventRequest, GetTxsEventResponse, OrderBy};
use serde_json::json;
use tendermint_rpc::Method;

use super::transactions::{Committed, no_index};
use super::{Engine, json};
use crate::module::{AbciError, invalid_argument, respond};

/// The engine's own limit.
const MAX_PER_PAGE: u64 = 100;

pub fn answer(engine: &Engine<'_>, _: &str, request: &[u8]) -> Result<Vec<u8>, AbciError> {
    respond(request, |request: GetTxsEventRequest| {
        let found = engine.attempt(Method::TxSearch, params(request)?)?;
        let mut found = found.map_err(|why| {
            no_index(&why).unwrap_or_else(|| {
                invalid_argument(format!("the engine refuses this search: {why}"))
            })
        })?;
        let total = json::number(&found["total_count"])?;
        let mut committed = Committed::new(engine);
        let page = json::list(found["txs"].take()).into_iter().map(|tx| committed.describe(tx));
        let (txs, tx_responses) = page.collect::<Result<_, _>>()?;
        let pagination = Some(PageResponse { next_key: Vec::new(), total });
        Ok(GetTxsEventResponse { txs, tx_responses, pagination, total })
    })
}

fn params(request: GetTxsEventRequest) -> Result<serde_json::Value, AbciError> {
    let paging = request.pagination.clone().unwrap_or_default();
    let descending = match request.order_by() {
        OrderBy::Unspecified => paging.reverse,
        order => order == OrderBy::Desc,
    };
    let query = if request.query.is_empty() { request.events.join(" AND ") } else { request.query };
    if query.is_empty() {
        return Err(invalid_argument("query cannot be empty"));
    }
    let limit = [request.limit, paging.limit].into_iter().find(|&limit| limit > 0);
    let limit = limit.unwrap_or(MAX_PER_PAGE).min(MAX_PER_PAGE);
    let page = match request.page {
        0 if !paging.offset.is_multiple_of(limit) => {
            return Err(invalid_argument(format!("the offset must be a multiple of {limit}")));
        }
        0 => (paging.offset / limit).saturating_add(1),
        page => page,
    };
    Ok(json!({
        "query": query,
        "page": page.to_string(),
        "per_page": limit.to_string(),
        "order_by": if descending { "desc" } else { "asc" },
    }))
}
