//! The queries that only the engine can answer: its blocks, its index and its mempool.

pub(super) mod base;
mod json;
pub(super) mod search;
pub(super) mod transactions;

use std::sync::OnceLock;
use std::time::Duration;

use serde_json::Value;
use tendermint_rpc::Method;
use tenderstake_client::{Client, Error};
use tokio::runtime::{Builder, Runtime};

use crate::Home;
use crate::module::{AbciError, Code};

/// The engine is down or too slow, or lacks what the query needs. No transaction gets this code.
pub const UNAVAILABLE: Code = Code { space: "tenderstake", number: 503 };

const TIMEOUT: Duration = Duration::from_secs(8);

/// The RPC of this node's own engine, for threads that may block.
pub struct Engine {
    home: Home,
    /// Made at the first query, so that a node which nobody asks has no thread for it.
    connection: OnceLock<Result<(Client, Runtime), AbciError>>,
}

impl Engine {
    pub fn new(home: Home) -> Self {
        Self { home, connection: OnceLock::new() }
    }

    /// The method's result, or the engine's own words if it refuses.
    fn attempt(&self, method: Method, params: Value) -> Result<Result<Value, String>, AbciError> {
        let connection = self.connection.get_or_init(|| self.connect());
        let (client, runtime) = connection.as_ref().map_err(Clone::clone)?;
        let call = async { tokio::time::timeout(TIMEOUT, client.call(method, params)).await };
        match runtime.block_on(call) {
            Ok(Ok(result)) => Ok(Ok(result)),
            Ok(Err(Error::Engine(why))) => Ok(Err(why)),
            Ok(Err(Error::Unreachable { cause, .. })) => {
                Err(UNAVAILABLE.because(format!("this node's engine is down: {cause}")))
            }
            Ok(Err(error)) => Err(Code::INTERNAL.because(error)),
            Err(_) => Err(UNAVAILABLE.because(format!(
                "this node's engine did not answer within {} s",
                TIMEOUT.as_secs()
            ))),
        }
    }

    /// For a method that has no reason to refuse.
    fn call(&self, method: Method, params: Value) -> Result<Value, AbciError> {
        self.attempt(method, params)?.map_err(refusal)
    }

    fn connect(&self) -> Result<(Client, Runtime), AbciError> {
        let client = crate::watcher::engine_client(&self.home).map_err(refusal)?;
        let client = client.ok_or_else(|| {
            UNAVAILABLE.because("this node's engine has no RPC on TCP (rpc.laddr in config.toml)")
        })?;
        let mut runtime = Builder::new_multi_thread();
        runtime.worker_threads(1).thread_name("engine-rpc").enable_all();
        Ok((client, runtime.build().map_err(refusal)?))
    }
}

impl Drop for Engine {
    /// Dropping a runtime waits for its threads, which panics inside another runtime.
    fn drop(&mut self) {
        if let Some(Ok((_, runtime))) = self.connection.take() {
            runtime.shutdown_background();
        }
    }
}

fn refusal(why: impl std::fmt::Display) -> AbciError {
    UNAVAILABLE.because(format!("this node's engine cannot answer: {why}"))
}
