//! `genesis peers`: the list that `init --peers` takes, from cards and public addresses.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::json;

use crate::exit::{OrBadInput, bad_input};
use crate::homes::{Card, DEFAULT_LISTEN, Peer, PeerAddress};
use crate::output::Output;

/// A node's card, and where others reach it.
#[derive(Clone)]
pub struct Node {
    card: PathBuf,
    address: PeerAddress,
}

pub fn node(text: &str) -> Result<Node, String> {
    let (card, address) = text
        .rsplit_once('@')
        .ok_or("add the node's public address, like north.json@north.example.org:26656")?;
    let address = PeerAddress::parse(address, Some(DEFAULT_LISTEN.port()))?;
    if address.is_unspecified() {
        return Err(format!("{address} is where a node listens; give where others reach it"));
    }
    Ok(Node { card: card.into(), address })
}

pub fn run(nodes: Vec<Node>, output: &Output) -> Result<()> {
    let mut peers: Vec<Peer> = Vec::new();
    for Node { card, address } in nodes {
        let peer = Peer::new(&Card::read(&card)?.node_id, address).map_err(anyhow::Error::msg);
        let peer = peer.with_context(|| card.display().to_string()).or_bad_input()?;
        if let Some(twin) = peers.iter().find(|it| it.id == peer.id || it.address == peer.address) {
            return Err(bad_input(format!(
                "{} repeats the id or the address of {twin}; list each node once",
                card.display()
            )));
        }
        peers.push(peer);
    }
    let list = Peer::join(&peers);
    output.show(&json!({"peers": list}), || list.clone())
}
