//! The engine's endpoints, with only the fields in use parsed: tendermint-rs refuses some blocks
//! that the engine accepts.

use std::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tendermint_rpc::request::RequestMessage;
use tendermint_rpc::{Client as _, Method, Request, Response, SimpleRequest};

use crate::{Client, Error};

impl Client {
    /// Calls one of the engine's methods, and reads its result as a `T`.
    pub async fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        params: impl Serialize + DeserializeOwned + Send,
    ) -> Result<T, Error> {
        let reply = self.rpc.perform(Call { method: Some(method), params, reply: PhantomData });
        reply.await.map(|Reply(value)| value).map_err(|error| self.explain(error))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent, bound = "P: Serialize + DeserializeOwned")]
struct Call<P, T> {
    #[serde(skip)]
    method: Option<Method>,
    params: P,
    #[serde(skip)]
    reply: PhantomData<fn() -> T>,
}

#[derive(Deserialize)]
struct Reply<T>(T);

impl<P: Serialize + DeserializeOwned, T> RequestMessage for Call<P, T> {
    fn method(&self) -> Method {
        self.method.unwrap_or(Method::Health)
    }
}

impl<P: Serialize + DeserializeOwned + Send, T: DeserializeOwned> Request for Call<P, T> {
    type Response = Reply<T>;
}

impl<P: Serialize + DeserializeOwned + Send, T: DeserializeOwned> SimpleRequest for Call<P, T> {
    type Output = Reply<T>;
}

impl<T: DeserializeOwned> Response for Reply<T> {}
