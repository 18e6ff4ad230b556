//! A small chain, and short ways to ask its judge.

use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::testkit::{Signer, TestValidators};
use tenderstake_core::verdict::Baseless;
use tenderstake_core::{
    Amount, Evidence, Height, Judge, Kind, Ledger, Protocol, Verdict, Verifier,
};

pub const CHAIN: &str = "rules";

/// The height at which things happen, and of the block that judges them.
pub const H: Height = 10;

/// The accused.
pub const ACCUSED: usize = 3;

pub struct TestChain {
    pub keys: TestValidators,
    pub ledger: Ledger,
    pub verifier: Verifier,
}

impl TestChain {
    /// Any three of its four validators are a quorum.
    pub fn new(protocol: Protocol) -> Self {
        Self::under(protocol, &[25, 25, 25, 25])
    }

    pub fn under(protocol: Protocol, stakes: &[u64]) -> Self {
        let mut keys = TestValidators::generate(CHAIN, stakes, Amount::ratio(5, 2)).unwrap();
        keys.genesis = (*keys.genesis).clone().with_protocol(protocol).into();
        Self {
            ledger: Ledger::new(keys.genesis.clone()),
            verifier: Verifier::new(keys.genesis.clone()),
            keys,
        }
    }

    pub fn key(&self) -> &Signer {
        &self.keys.signers[ACCUSED]
    }

    pub fn set(&self) -> ValidatorSet<'_> {
        self.ledger.engine_set(H)
    }

    pub fn judge(&self) -> Judge<'_> {
        Judge::for_block(&self.ledger, &self.verifier, H)
    }

    pub fn staged(&self, kind: Kind, height: Height) -> Evidence {
        self.keys.stage(ACCUSED, kind, &self.ledger.engine_set(height), 2).evidence
    }

    /// Checks on the way that the signature cache changes nothing.
    pub fn verdict(&self, evidence: impl Into<Evidence>) -> Verdict {
        let (evidence, uncached) = (evidence.into(), Verifier::uncached(self.keys.genesis.clone()));
        let verdict = Judge::for_block(&self.ledger, &uncached, H).judge(&evidence);
        (0..2).for_each(|_| assert_eq!(self.judge().judge(&evidence), verdict));
        verdict.unwrap()
    }

    #[track_caller]
    pub fn convicts(&self, evidence: impl Into<Evidence>, kind: Kind) {
        match self.verdict(evidence) {
            Verdict::Guilty(guilt) => assert_eq!((guilt.offender, guilt.kind), (ACCUSED, kind)),
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    pub fn acquits(&self, evidence: impl Into<Evidence>, why: Baseless) {
        assert_eq!(self.verdict(evidence), Verdict::Baseless(why));
    }
}
