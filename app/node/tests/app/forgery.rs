//! A verifier that counts what forgeries cost.

use std::cell::Cell;
use std::sync::Arc;

use tenderstake_core::verifier::{Claim, Ed25519, Scheme};
use tenderstake_core::{Genesis, Verifier};

thread_local! {
    static FAILURES: Cell<usize> = const { Cell::new(0) };
}

struct Counting(Ed25519);

impl Scheme for Counting {
    fn verify(&self, genesis: &Genesis, claims: &[Claim]) -> bool {
        let is_valid = self.0.verify(genesis, claims);
        FAILURES.set(failures() + usize::from(!is_valid));
        is_valid
    }
}

pub fn counting(genesis: Arc<Genesis>) -> Verifier {
    Verifier::with_scheme(genesis, Counting(Ed25519))
}

/// How many checks have failed in this test.
pub fn failures() -> usize {
    FAILURES.get()
}
