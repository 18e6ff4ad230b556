//! The engine's endpoints, with only the fields in use parsed: tendermint-rs refuses some blocks
//! that the engine accepts.

use std::marker::PhantomData;

use reqwest::StatusCode;
use reqwest::header::CONTENT_TYPE;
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

    /// As [`Self::call`], but stops reading a reply of over `max_bytes`, and then returns `None`.
    pub async fn call_bounded<T: DeserializeOwned>(
        &self,
        method: Method,
        params: impl Serialize + DeserializeOwned + Send,
        max_bytes: usize,
    ) -> Result<Option<T>, Error> {
        let call = Call::<_, T> { method: Some(method), params, reply: PhantomData }.into_json();
        self.post(call, max_bytes).await
    }

    /// Sends a request that is written out, as for a method that tendermint-rs does not name.
    pub(crate) async fn post<T: DeserializeOwned>(
        &self,
        call: String,
        max_bytes: usize,
    ) -> Result<Option<T>, Error> {
        let request = self.http.post(self.address.clone()).header(CONTENT_TYPE, "application/json");
        let broken = |error| self.explain(tendermint_rpc::Error::http(error));
        let mut response = request.body(call).send().await.map_err(broken)?;
        if response.status() != StatusCode::OK {
            return Err(self.explain(tendermint_rpc::Error::http_request_failed(response.status())));
        }
        let mut text = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(broken)? {
            if text.len() + chunk.len() > max_bytes {
                return Ok(None);
            }
            text.extend_from_slice(&chunk);
        }
        let reply = Reply::from_string(text);
        reply.map(|Reply(value)| Some(value)).map_err(|error| self.explain(error))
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
