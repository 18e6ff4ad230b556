//! Where a node's peers say that they are.

use serde::{Deserialize, Serialize};
use tendermint_rpc::request::RequestMessage;
use tendermint_rpc::{Client as _, Method, Request, Response, SimpleRequest};
use tenderstake_core::Height;
use tenderstake_core::json::quoted;

use crate::{Client, Error};

impl Client {
    /// The height that each peer is deciding, on its own word. Peers in block sync are left out.
    pub async fn peer_heights(&self) -> Result<Vec<Height>, Error> {
        let dump = self.rpc.perform(DumpRequest).await.map_err(|error| self.explain(error))?;
        let states = dump.peers.into_iter().flatten().filter_map(|peer| peer.peer_state);
        Ok(states.map(|state| state.round_state.height).filter(|&height| height > 0).collect())
    }
}

/// tendermint-rs has no name for this method, so the request is written out.
#[derive(Serialize, Deserialize)]
struct DumpRequest;

impl RequestMessage for DumpRequest {
    fn method(&self) -> Method {
        Method::ConsensusState
    }

    fn into_json(self) -> String {
        r#"{"jsonrpc": "2.0", "id": 0, "method": "dump_consensus_state", "params": {}}"#.into()
    }
}

impl Request for DumpRequest {
    type Response = Dump;
}

impl SimpleRequest for DumpRequest {
    type Output = Dump;
}

impl Response for Dump {}

#[derive(Deserialize)]
struct Dump {
    peers: Option<Vec<Peer>>,
}

#[derive(Deserialize)]
struct Peer {
    peer_state: Option<PeerState>,
}

#[derive(Deserialize)]
struct PeerState {
    round_state: RoundState,
}

#[derive(Deserialize)]
struct RoundState {
    #[serde(with = "quoted")]
    height: Height,
}
