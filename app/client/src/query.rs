//! The app's queries, through the engine's `abci_query`.

use std::time::Duration;

use prost::Message;
use tendermint_rpc::Client as _;
use tendermint_rpc::endpoint::abci_query::AbciQuery;
use tendermint_rpc::error::ErrorDetail;
use tenderstake_core::Height;

use crate::{Client, Error};

/// The pauses before a query is asked again of a proxy that is busy.
const BACKOFF: [Duration; 3] =
    [Duration::from_millis(200), Duration::from_millis(500), Duration::from_secs(1)];

/// A query's answer, and the height of the state that gave it.
#[derive(Clone, Debug)]
pub struct Answer<T> {
    /// The last block in that state.
    pub height: Height,
    /// The decoded response.
    pub value: T,
}

impl Client {
    /// Sends a protobuf query. Without a height it asks the latest state.
    pub async fn query<T: Message + Default>(
        &self,
        path: &str,
        request: &impl Message,
        height: Option<Height>,
    ) -> Result<Answer<T>, Error> {
        let reply = self.query_bytes(path, request.encode_to_vec(), height, false).await?;
        let value = T::decode(reply.value.as_slice()).map_err(|error| self.unexpected(error))?;
        Ok(Answer { height: reply.height.value(), value })
    }

    /// As [`Self::query`], without encoding or decoding. A proof, if asked for, is not verified.
    pub async fn query_bytes(
        &self,
        path: &str,
        data: Vec<u8>,
        height: Option<Height>,
        prove: bool,
    ) -> Result<AbciQuery, Error> {
        let height = height.map(TryInto::try_into).transpose();
        let height = height.map_err(|_| Error::Engine("no chain reaches that height".into()))?;
        let ask = || self.rpc.abci_query(Some(path.into()), data.clone(), height, prove);
        let mut reply = ask().await;
        for pause in BACKOFF {
            if reply.as_ref().is_err_and(is_busy) {
                tokio::time::sleep(pause).await;
                reply = ask().await;
            }
        }
        let reply = reply.map_err(|error| self.explain(error))?;
        Error::check(reply.code, &reply.codespace, &reply.log)?;
        Ok(reply)
    }
}

fn is_busy(error: &tendermint_rpc::Error) -> bool {
    matches!(error.detail(), ErrorDetail::HttpRequestFailed(failed)
        if matches!(failed.status.as_u16(), 429 | 502..=504))
}
