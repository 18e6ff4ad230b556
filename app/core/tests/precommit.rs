//! Whether a precommit counts.
#![allow(clippy::unwrap_used)]

use tenderstake_core::testkit::{TestValidators, block_id};
use tenderstake_core::transition::{PrecommitError, Proof, ProofError, check_precommit};
use tenderstake_core::{Ledger, Protocol, Verifier};
use tenderstake_suite::every_protocol;

#[every_protocol]
fn a_precommit_counts_with_a_proof_for_its_block_or_with_none_after_the_grace(protocol: Protocol) {
    let mut keys = TestValidators::generate("precommits", &[1, 1, 1, 1], 1.into()).unwrap();
    keys.genesis = (*keys.genesis).clone().with_protocol(protocol).into();
    let (ledger, verifier) =
        (Ledger::new(keys.genesis.clone()), Verifier::new(keys.genesis.clone()));
    let (set, block) = (ledger.engine_set(5), block_id("block"));
    let proof = |voters| {
        let polka = keys.polka(&set, 2, Some(block), 0..voters);
        Proof { height: 5, polka, releases: Vec::new() }.encode(&keys.genesis)
    };
    let error = |extension: &[u8], sender, round, hash: &[u8]| {
        check_precommit(extension, sender, round, hash, &set, &verifier).err()
    };
    let hash = &block.hash.0;
    assert_eq!(error(&proof(3), Some(0), None, hash), None);
    assert_eq!(error(&proof(3), Some(0), Some(2), hash), None);

    let no_quorum = ProofError::NoQuorum { round: 2, power: 2, total: 4 };
    for (found, expected) in [
        (error(&[], Some(0), None, hash), PrecommitError::Abstained),
        (error(&[], None, None, &[]), PrecommitError::Abstained),
        (error(&proof(3), None, None, hash), PrecommitError::UnknownSender),
        (error(&proof(2), Some(0), None, hash), no_quorum.into()),
        (error(&proof(3), Some(0), Some(3), hash), ProofError::OtherRound(2).into()),
        (error(&proof(3), Some(0), None, &[7; 32]), PrecommitError::OtherBlock),
        (error(&proof(3), Some(0), None, &hash[1..]), PrecommitError::OtherBlock),
    ] {
        assert_eq!(found.as_ref(), Some(&expected));
        assert!(!expected.is_excused(false));
        assert_eq!(expected.is_excused(true), expected == PrecommitError::Abstained);
    }
}
