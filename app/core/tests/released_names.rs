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

#[test]
fn errors_votes_and_the_test_kit() {
    use tenderstake_core::code::{Code, Failure};
    use tenderstake_core::message::Step::{self, Prevote};
    use tenderstake_core::staging::{Signer, block_id};
    use tenderstake_core::transition::{Flaw, Proof};
    use tenderstake_core::wire::Malformed;
    use tenderstake_core::{Refusal, verdict};

    let cast = Cast::generate("released", &[1, 1, 1], 1.into()).unwrap();
    let signer: &Signer = &cast.signers[0];
    let vote = signer.vote(Prevote, 1, 0, Some(block_id("v")));
    assert_eq!(Verifier::forgetful(cast.genesis.clone()).vote(vote).unwrap().step, Step::Prevote);
    assert!(matches!(Proof::decode(&[0xFF], &cast.genesis), Err(Flaw::Malformed(_))));

    let refusal: verdict::Refusal = Refusal::Malformed(Malformed::new("odd"));
    let Failure { code, message } = refusal.into();
    assert_eq!((code, message.contains("odd")), (Code::MALFORMED_EVIDENCE, true));
}
