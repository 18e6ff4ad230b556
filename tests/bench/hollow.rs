//! An app that accepts every transaction and does nothing with it: the most that any app behind a
//! socket can get out of the engine.
//!
//! It has our homes, genesis and transport, and a process for each node. So the engines sign and
//! verify a vote extension for each precommit, though an empty one. It emits no events to index.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::{
    ExecTxResult, RequestFinalizeBlock, RequestInfo, ResponseFinalizeBlock, ResponseInfo,
};
use tenderstake_harness::{Network, Process, binary};
use tenderstake_node::Home;
use tenderstake_node::transport::{Connect, Listener};

#[derive(Clone, Default)]
struct Hollow {
    height: Arc<AtomicI64>,
}

impl Application for Hollow {
    fn info(&self, _: RequestInfo) -> ResponseInfo {
        ResponseInfo { last_block_height: self.height.load(Relaxed), ..ResponseInfo::default() }
    }

    fn finalize_block(&self, request: RequestFinalizeBlock) -> ResponseFinalizeBlock {
        self.height.store(request.height, Relaxed);
        let tx_results = vec![ExecTxResult::default(); request.txs.len()];
        // The engine cannot store a response that encodes to nothing.
        let app_hash = vec![0].into();
        ResponseFinalizeBlock { tx_results, app_hash, ..ResponseFinalizeBlock::default() }
    }
}

impl Connect for Hollow {
    fn connect(&self) -> Self {
        self.clone()
    }
}

/// Answers the engine of this home until the process is killed.
pub fn serve(home: &Path) {
    let endpoint = Home::open(home).unwrap().abci;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        Listener::bind(&endpoint).await.unwrap().serve(Hollow::default()).await;
    });
}

/// Starts every engine on such an app.
pub fn start(network: &mut Network) {
    for node in 0..network.size {
        let mut command = Process::command(binary("bench"));
        command.arg("--serve-hollow").arg(network.home(node));
        network.await_app(node, &mut command);
        network.start_engine(node);
    }
    (0..network.size).for_each(|node| network.rpc(node).join());
}
