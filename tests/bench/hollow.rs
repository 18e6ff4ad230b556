//! An app that accepts every transaction and does nothing with it: the most that any app behind a
//! socket can get out of the engine.

use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::{ExecTxResult, RequestFinalizeBlock, ResponseFinalizeBlock};
use tenderstake_harness::Network;
use tenderstake_node::transport::{Connect, Listener};
use tokio::runtime::Runtime;

#[derive(Clone)]
struct Hollow;

impl Application for Hollow {
    fn finalize_block(&self, request: RequestFinalizeBlock) -> ResponseFinalizeBlock {
        let tx_results = vec![ExecTxResult::default(); request.txs.len()];
        // The engine cannot store a response that encodes to nothing.
        let app_hash = vec![0].into();
        ResponseFinalizeBlock { tx_results, app_hash, ..ResponseFinalizeBlock::default() }
    }
}

impl Connect for Hollow {
    fn connect(&self) -> Self {
        Self
    }
}

/// Starts every engine on such an app, which listens until the runtime is dropped.
pub fn start(network: &mut Network) -> Runtime {
    let runtime = Runtime::new().unwrap();
    for node in 0..network.size {
        let listener = runtime.block_on(Listener::bind(&network.open_home(node).abci)).unwrap();
        runtime.spawn(listener.serve(Hollow));
        network.start_engine(node);
    }
    (0..network.size).for_each(|node| network.rpc(node).join());
    runtime
}
