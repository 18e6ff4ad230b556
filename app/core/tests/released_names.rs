//! A program written against the released names still builds and runs.
#![allow(deprecated, clippy::unwrap_used)]

use tenderstake_core::staging::Cast;
use tenderstake_core::{Ledger, Verifier};

#[test]
fn certificates() {
    use tenderstake_core::certificate::Entry::Genesis;
    use tenderstake_core::certificate::Gap::*;
    use tenderstake_core::certificate::{Entry, Examiner, Gap, voters};

    let genesis = Cast::generate("released", &[1, 1, 1], 1.into()).unwrap().genesis;
    let (ledger, verifier) = (Ledger::new(genesis.clone()), Verifier::new(genesis));
    assert_eq!(Examiner::new(&ledger, &verifier, 1).entry(&Genesis, 0), Ok(()));
    let set = voters(&ledger, 2);
    let examiner = Examiner { height: 2, set, previous: set, verifier: &verifier };
    let found: Result<(), Gap> = examiner.entry(&Entry::Commit([].into()), 0);
    assert_eq!(found, Err(TooLittle));
}
