//! What only the crate's private constructors can set up. All other tests use the public API.

use crate::ledger::Validators;
use crate::testkit::{TestValidators, block_id};
use crate::transition::{Polka, Proof, ProofError};
use crate::{Ledger, Verifier};

/// No ledger of protocol 1 makes such a set: it leaves a validator out, and its bitmap is not in
/// the engine's order.
#[test]
fn a_proof_counts_the_signers_and_powers_of_its_set_alone() {
    let keys = TestValidators::generate("sets", &[9, 8, 7, 6, 5], 1.into()).unwrap();
    let ledger = Ledger::new(keys.genesis.clone());
    let validators = Validators::new(ledger.registry().clone(), [(1, 1), (2, 3), (3, 1), (4, 5)]);
    let (set, block) = (validators.at(7), Some(block_id("block")));
    assert_eq!(validators.find_signer(&keys.signers[0].address()), None);

    let everyone = keys.polka(&ledger.engine_set(7), 0, block, 0..5);
    let polka = Polka::assemble(&set, 0, block, everyone.ballots.clone()).unwrap();
    assert_eq!(Vec::from_iter(polka.signers()), [2, 4]);
    let proof = Proof { height: 7, polka, releases: Vec::new() };
    let verifier = Verifier::new(keys.genesis.clone());
    let verify = |bytes: &[u8]| Proof::verify(bytes, 1, Some(0), &set, &verifier);
    assert_eq!(*verify(&proof.encode_in(&validators)).unwrap(), proof);

    let by_genesis = Proof { polka: everyone, ..proof }.encode(&keys.genesis);
    assert!(matches!(verify(&by_genesis), Err(ProofError::Malformed(_))));
}
