use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use cosmrs::proto::cosmos::base::v1beta1::Coin;
use cosmrs::proto::cosmos::staking::v1beta1::MsgDelegate;
use tenderstake_core::account::Terms;
use tenderstake_core::staking::{BOND_DENOM, type_url};
use tenderstake_node::module::pack;
use tenderstake_proto::v2::MsgUndelegateAll;

use crate::{CHAIN_ID, PATIENCE, Site, block_on};

/// Through node 0, alice pays bob, and the faucet bonds to a validator and unbonds again, over and
/// over. Neither account may have signed before.
pub struct Load {
    done: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl Load {
    pub fn start(site: &Site, validator: &str) -> Self {
        let (alice, bob, faucet) =
            (site.account("alice"), site.account("bob").account(), site.account("faucet"));
        let (delegator_address, validator_address) =
            (faucet.account().to_string(), site.account(validator).account().as_operator());
        let unbond = MsgUndelegateAll { delegator_address, validator_address };
        let MsgUndelegateAll { delegator_address, validator_address } = unbond.clone();
        let amount = Some(Coin { denom: BOND_DENOM.into(), amount: "2".into() });
        let bond = MsgDelegate { delegator_address, validator_address, amount };
        let moves = [pack(type_url::DELEGATE, &bond), pack(type_url::UNDELEGATE_ALL, &unbond)];

        let (rpc, done) = (site.rpc(0), Arc::new(AtomicBool::new(false)));
        let flag = Arc::downgrade(&done);
        let thread = thread::spawn(move || {
            for (sequence, message) in (0..).zip(moves.into_iter().cycle()) {
                let terms = Terms { sequence, ..Terms::default() };
                let stake = faucet.sign(CHAIN_ID, vec![message], terms);
                for tx in [Site::transfer(&alice, bob, 1, sequence), stake] {
                    block_on(rpc.client.commit(&tx, PATIENCE)).unwrap();
                }
                if flag.upgrade().is_none_or(|done| done.load(Ordering::Relaxed) && sequence > 0) {
                    break;
                }
            }
        });
        Self { done, thread }
    }

    /// Checks that every transaction succeeded.
    #[track_caller]
    pub fn finish(self) {
        self.done.store(true, Ordering::Relaxed);
        self.thread.join().expect("a transaction of the load failed");
    }
}
