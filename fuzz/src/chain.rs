//! A ledger of each protocol, for the targets that judge.

use std::sync::{Arc, LazyLock};

use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::testkit::{Staged, TestValidators};
use tenderstake_core::{Amount, Height, Judge, Kind, Ledger, Protocol, Round, Verifier};
use tenderstake_suite::protocols;

pub const PROTOCOLS: usize = protocols!().len();

pub const HEIGHT: Height = 5;

/// The one validator that deviates in the seeds.
pub const OFFENDER: usize = 3;

/// Their ids differ: what is honest on one can be a deviation on the other.
pub static CHAINS: LazyLock<[Chain; PROTOCOLS]> = LazyLock::new(|| {
    protocols!().map(|it| if it == Protocol::V1 { Chain::fixed() } else { Chain::staked(it) })
});

pub struct Chain {
    pub keys: TestValidators,
    pub ledger: Ledger,
    pub verifier: Verifier,
}

impl Chain {
    fn fixed() -> Self {
        let keys = TestValidators::generate("fuzz", &[25; 4], Amount::from(1)).unwrap();
        let ledger = Ledger::new(keys.genesis.clone());
        Self::new(keys, ledger)
    }

    /// The offender joins after the genesis, and stake moves, so no set is that of the genesis.
    fn staked(protocol: Protocol) -> Self {
        let id = format!("fuzz-{protocol}");
        let generate = |stakes| TestValidators::generate(&id, stakes, Amount::from(1)).unwrap();
        let (mut keys, all) = (generate(&[25; 3]), generate(&[25; 4]));
        keys.genesis = Arc::unwrap_or_clone(keys.genesis).with_protocol(protocol).into();
        keys.signers = all.signers;
        let mut ledger = Ledger::new(keys.genesis.clone());
        let (key, operator) = (keys.signers[OFFENDER].key(), all.reporters[OFFENDER].account());
        ledger.join("newcomer", key, operator, 1).unwrap();
        ledger.bond(OFFENDER, &30.into(), 1).unwrap();
        ledger.admit(1, |_, _| true);
        ledger.close_block();
        ledger.activate(2);
        ledger.unbond(0, &3.into(), 2).unwrap();
        ledger.close_block();
        Self::new(keys, ledger)
    }

    fn new(keys: TestValidators, ledger: Ledger) -> Self {
        Self { verifier: Verifier::new(keys.genesis.clone()).for_ledger(&ledger), keys, ledger }
    }

    pub fn id(&self) -> &str {
        self.keys.genesis.chain_id()
    }

    pub fn set(&self) -> ValidatorSet<'_> {
        self.ledger.engine_set(HEIGHT)
    }

    pub fn judge(&self) -> Judge<'_> {
        Judge::for_block(&self.ledger, &self.verifier, HEIGHT)
    }

    pub fn uncached(&self) -> Verifier {
        Verifier::uncached(self.keys.genesis.clone()).for_ledger(&self.ledger)
    }

    pub fn stage(&self, kind: Kind, round: Round) -> Staged {
        self.keys.stage(OFFENDER, kind, &self.set(), round)
    }
}
