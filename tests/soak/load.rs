//! Transfers of one token each, from four accounts to one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use cosmrs::proto::cosmos::auth::v1beta1::{QueryAccountInfoRequest, QueryAccountInfoResponse};
use tenderstake_core::account::{Account, AccountKey};
use tenderstake_harness::{Network, Rpc, Site, block_on};

const SENDERS: [&str; 4] = ["alice", "bob", "carol", "dave"];
const SINK: Account = Account([7; 20]);

/// Runs until it is dropped.
pub struct Load(Arc<AtomicBool>);

impl Load {
    pub fn start(network: &Network) -> Self {
        let stopped = Arc::new(AtomicBool::new(false));
        let sender = |(node, name)| (network.rpc(node), network.account(name));
        let senders = Vec::from_iter(SENDERS.into_iter().enumerate().map(sender));
        let flag = stopped.clone();
        std::thread::spawn(move || {
            for (rpc, key) in senders.iter().cycle().take_while(|_| !flag.load(Relaxed)) {
                for sequence in sequence(rpc, key).into_iter().flat_map(|next| next..next + 2) {
                    // Its node may be down, or still hold the last pair.
                    block_on(rpc.client.broadcast(&Site::transfer(key, SINK, 1, sequence))).ok();
                }
                std::thread::sleep(Duration::from_millis(500));
            }
        });
        Self(stopped)
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

fn sequence(rpc: &Rpc, key: &AccountKey) -> Option<u64> {
    let request = QueryAccountInfoRequest { address: key.account().to_string() };
    let response: QueryAccountInfoResponse =
        rpc.query("/cosmos.auth.v1beta1.Query/AccountInfo", &request, None).ok()?;
    Some(response.info?.sequence)
}
