use std::sync::LazyLock;
use std::time::Duration;

use prost::Message;
use serde_json::{Value, json};
use tenderstake_client::{Chain, Client, Error};
use tenderstake_core::{Height, Kind, Timestamp};
use tokio::runtime::Runtime;

use crate::{eventually, until};

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());
static HTTP: LazyLock<reqwest::Client> = LazyLock::new(|| {
    let builder = reqwest::Client::builder().no_proxy().tls_built_in_root_certs(false);
    builder.timeout(Duration::from_secs(10)).build().unwrap()
});

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    RUNTIME.block_on(future)
}

/// The body of a successful reply.
pub fn http_get(url: &str) -> Option<String> {
    block_on(async { HTTP.get(url).send().await.ok()?.error_for_status().ok()?.text().await.ok() })
}

/// One node's RPC.
#[derive(Clone)]
pub struct Rpc {
    pub url: String,
    pub client: Client,
}

impl Rpc {
    pub fn on(port: u16) -> Self {
        let url = format!("http://127.0.0.1:{port}");
        Self { client: Client::new(&url).unwrap(), url }
    }

    /// The whole reply, result or error; `None` if the node does not answer.
    pub fn reply(&self, request: &Value) -> Option<Value> {
        block_on(async { HTTP.post(&self.url).json(request).send().await.ok()?.json().await.ok() })
    }

    pub fn attempt(&self, method: &str, params: Value) -> Result<Value, String> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let mut reply = self.reply(&request).ok_or("no answer")?;
        reply.get_mut("result").map(Value::take).ok_or(reply["error"].to_string())
    }

    #[track_caller]
    pub fn call(&self, method: &str, params: Value) -> Value {
        self.attempt(method, params).unwrap_or_else(|error| panic!("{method}: {error}"))
    }

    /// For the methods that take a height alone.
    #[track_caller]
    pub fn at(&self, method: &str, height: Height) -> Value {
        self.call(method, json!({"height": height.to_string()}))
    }

    pub fn query<T: Message + Default>(
        &self,
        path: &str,
        request: &impl Message,
        height: Option<Height>,
    ) -> Result<T, Error> {
        block_on(self.client.query(path, request, height)).map(|answer| answer.value)
    }

    /// The last block that the app has committed; 0 while the node does not answer.
    pub fn height(&self) -> Height {
        let ask = |method| self.attempt(method, json!({})).unwrap_or_default();
        let info = ask("abci_info")["response"].take();
        // The engine's `noop` app tells no height.
        let height = match info["data"] == "tenderstake" {
            true => info["last_block_height"].clone(),
            false => ask("status")["sync_info"]["latest_block_height"].take(),
        };
        height.as_str().and_then(|height| height.parse().ok()).unwrap_or(0)
    }

    #[track_caller]
    pub fn reach(&self, height: Height) {
        until(&format!("{} to reach height {height}", self.url), || self.height() >= height);
    }

    /// Waits for this many more blocks, and returns the height then reached.
    #[track_caller]
    pub fn advance(&self, blocks: Height) -> Height {
        let target =
            eventually("a first block", || Some(self.height()).filter(|&height| height > 0))
                + blocks;
        self.reach(target);
        target
    }

    /// Waits until the node has left block sync.
    #[track_caller]
    pub fn join(&self) {
        until(&format!("{} to join consensus", self.url), || {
            self.attempt("status", json!({}))
                .is_ok_and(|status| status["sync_info"]["catching_up"] == false)
        });
    }

    #[track_caller]
    pub fn chain(&self) -> Chain {
        eventually("the chain's state", || block_on(self.client.chain()).ok())
    }

    /// Each offender with its deviation, in the order of the chain.
    pub fn convictions(&self) -> Vec<(usize, Kind)> {
        self.chain().ledger.convictions().iter().map(|found| (found.offender, found.kind)).collect()
    }

    /// Waits for a conviction, and returns the height of its block.
    #[track_caller]
    pub fn conviction_of(&self, offender: usize) -> Height {
        eventually("a conviction", || {
            self.chain().ledger.conviction(offender).map(|found| found.height)
        })
    }

    /// What this node's own app computed for a block.
    #[track_caller]
    pub fn app_hash(&self, height: Height) -> Value {
        self.reach(height);
        let results = eventually("a block's results", || {
            self.attempt("block_results", json!({"height": height.to_string()})).ok()
        });
        assert!(results["app_hash"].is_string(), "{results}");
        results["app_hash"].clone()
    }

    #[track_caller]
    pub fn block_time(&self, height: Height) -> Timestamp {
        self.at("header", height)["header"]["time"].as_str().unwrap().parse().unwrap()
    }
}
