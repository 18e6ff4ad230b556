use prost::Message;
use tendermint_rpc::Client as _;
use tendermint_rpc::endpoint::abci_query::AbciQuery;
use tenderstake_core::Height;

use crate::{Client, Error};

/// A query's answer, and the height of the state that gave it.
#[derive(Clone, Debug)]
pub struct Answer<T> {
    pub height: Height,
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
        let value = T::decode(reply.value.as_slice()).map_err(|error| self.strange(error))?;
        Ok(Answer { height: reply.height.value(), value })
    }

    pub async fn query_bytes(
        &self,
        path: &str,
        data: Vec<u8>,
        height: Option<Height>,
        prove: bool,
    ) -> Result<AbciQuery, Error> {
        let height = height.map(TryInto::try_into).transpose();
        let height = height.map_err(|_| Error::Engine("no chain reaches that height".into()))?;
        let reply = self.rpc.abci_query(Some(path.into()), data, height, prove).await;
        let reply = reply.map_err(|error| self.explain(error))?;
        Error::check(reply.code, &reply.codespace, &reply.log)?;
        Ok(reply)
    }
}
