//! Stake that comes and goes.

use rand::Rng;
use tenderstake_harness::until;

use crate::epoch::Epoch;

/// Small beside a validator's 1,000, so that any three stay a quorum.
const MOST_DELEGATED: u128 = 40;

impl Epoch<'_> {
    /// A full node becomes a validator, signs, and takes all its stake out again.
    pub(super) fn join_and_leave(&mut self) {
        let who = self.books.ledger.validators.len();
        let (name, stake) = (format!("joiner{who}"), self.random.gen_range(50..400));
        let node = self.join(&name);
        self.send(&format!("send faucet {name} {stake}stake"));
        let joined = self.send(&format!("create-validator {name} devnet/node{node} {stake}"));
        until("the newcomer to sign, or to be jailed for lagging", || {
            self.follow();
            self.books.is_signing(who, joined)
                || self.books.ledger.validators[who].status == "jailed"
        });
        let left = self.send(&format!("undelegate {name} {name} all"));
        self.network.rpc(node).reach(left + 2);
        self.retire(node);
    }

    fn delegated(&self, node: usize) -> u128 {
        let faucet = self.network.account("faucet").account();
        self.books.delegated.get(&(faucet, node)).copied().unwrap_or(0)
    }

    pub(super) fn delegate(&mut self, node: usize) {
        let room = MOST_DELEGATED.saturating_sub(self.delegated(node)).max(1);
        let tokens = self.random.gen_range(1..=room);
        self.send(&format!("delegate faucet node{node} {tokens} --fee 3token"));
    }

    /// By the delegator, or by the operator if there is none. Later faults find it unpaid. A token
    /// stays, since less would close the delegation, at a worth that the model does not follow.
    pub(super) fn unbond(&mut self, node: usize) {
        let (owner, most) = match self.delegated(node) {
            0 | 1 => (format!("node{node}"), 5),
            tokens => ("faucet".into(), tokens - 1),
        };
        let tokens = self.random.gen_range(1..=most);
        self.send(&format!("undelegate {owner} node{node} {tokens}"));
    }

    /// The checks then unjail it.
    pub(super) fn jail(&mut self, node: usize) {
        self.stop(node);
        until("the jailing", || {
            self.follow();
            self.books.ledger.validators[node].status == "jailed"
        });
        self.start(node);
    }
}
