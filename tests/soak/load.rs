//! Transfers of one token each, from four accounts to one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use cosmrs::proto::cosmos::auth::v1beta1::{QueryAccountInfoRequest, QueryAccountInfoResponse};
use cosmrs::proto::cosmos::bank::v1beta1::{QueryBalanceRequest, QueryBalanceResponse};
use tenderstake_core::Height;
use tenderstake_core::account::{Account, AccountKey};
use tenderstake_harness::{Network, Rpc, Site, block_on};

const SENDERS: [&str; 4] = ["alice", "bob", "carol", "dave"];
const SINK: Account = Account([7; 20]);

/// Runs until it is dropped.
pub struct Load(Arc<AtomicBool>);

impl Load {
    pub fn start(network: &Network) -> Self {
        let stopped = Arc::new(AtomicBool::new(false));
        for (node, name) in SENDERS.into_iter().enumerate() {
            let (stopped, key, rpc) = (stopped.clone(), network.account(name), network.rpc(node));
            std::thread::spawn(move || {
                while !stopped.load(Relaxed) {
                    for sequence in
                        sequence(&rpc, &key, None).into_iter().flat_map(|next| next..next + 2)
                    {
                        // Its node may be down, or still hold the last pair.
                        block_on(rpc.client.broadcast(&Site::transfer(&key, SINK, 1, sequence)))
                            .ok();
                    }
                    std::thread::sleep(Duration::from_millis(400));
                }
            });
        }
        Self(stopped)
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

fn sequence(rpc: &Rpc, key: &AccountKey, height: Option<Height>) -> Option<u64> {
    let request = QueryAccountInfoRequest { address: key.account().to_string() };
    let response: QueryAccountInfoResponse =
        rpc.query("/cosmos.auth.v1beta1.Query/AccountInfo", &request, height).ok()?;
    Some(response.info?.sequence)
}

/// How many transfers the chain holds at a height, checking that each arrived.
pub fn committed(network: &Network, rpc: &Rpc, height: Height) -> u64 {
    let sent = SENDERS
        .iter()
        .map(|name| sequence(rpc, &network.account(name), Some(height)).unwrap())
        .sum::<u64>();
    let request = QueryBalanceRequest { address: SINK.to_string(), denom: "token".into() };
    let response: QueryBalanceResponse =
        rpc.query("/cosmos.bank.v1beta1.Query/Balance", &request, Some(height)).unwrap();
    assert_eq!(response.balance.unwrap().amount, sent.to_string());
    sent
}
