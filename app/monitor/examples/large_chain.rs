//! Serves a stand-in node with 150 validators, a million blocks and seven slashes, for measuring
//! the monitor. It prints its URL, and adds a block every second.
#![allow(dead_code, clippy::unwrap_used, clippy::panic)]

#[path = "../tests/monitor/support/chain.rs"]
mod chain;
#[path = "../tests/monitor/support/consensus.rs"]
mod consensus;
#[path = "../tests/monitor/support/node.rs"]
mod node;

use std::time::Duration;

use tenderstake_core::Kind;

#[tokio::main]
async fn main() {
    let stakes: Vec<_> = (0..150).map(|rank| 9_000_000 / (rank + 3)).collect();
    let chain = chain::FakeChain::new(&stakes, 125_000);
    for (turn, kind) in Kind::ALL.into_iter().enumerate() {
        chain.slash(3 * turn + 1, kind);
        chain.grow(124_999);
    }
    chain.lapse(5, 999_950..999_955, chain::NIL);
    chain.lapse(8, 999_980..1_000_100, chain::ABSENT);
    let node = node::FakeNode::serving(&chain);
    println!("{}", node.url());
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        chain.grow(1);
    }
}
