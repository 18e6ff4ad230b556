//! Proofs of transition, and `invalid-transition`.

use proptest::prelude::*;
use prost::Message;
use tenderstake_core::evidence::InvalidTransition;
use tenderstake_core::message::VoteType::Prevote;
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::{Ballot, Polka, PrevotePool, Proof, ProofError};
use tenderstake_core::verdict::Baseless;
use tenderstake_core::{Kind, Protocol, Round, Signature, Timestamp};
use tenderstake_suite::{every_protocol, protocols};

use crate::cases::{seeded, split};
use crate::chain::{ACCUSED, H, TestChain};

const Q: Round = 12;

fn proof(chain: &TestChain, voters: &[usize]) -> Proof {
    let polka = chain.keys.polka(&chain.set(), Q, Some(block_id("v")), voters.iter().copied());
    Proof { height: H, polka, releases: Vec::new() }
}

/// The error of a proof signed for round [`Q`], checking that the judge agrees.
#[track_caller]
fn proof_error(chain: &TestChain, proof: &Proof) -> Option<ProofError> {
    let bytes = proof.encode(&chain.keys.genesis);
    let error = Proof::verify(&bytes, ACCUSED, Some(Q), &chain.set(), &chain.verifier).err();
    let evidence = InvalidTransition {
        validator_address: chain.key().address(),
        extension: chain.key().extension(H, Q, bytes),
    };
    match error {
        Some(_) => chain.convicts(evidence, Kind::InvalidTransition),
        None => chain.acquits(evidence, Baseless::ValidProof),
    }
    error
}

#[every_protocol]
fn a_polka_needs_genuine_prevotes_of_over_two_thirds_from_that_height_and_round(
    protocol: Protocol,
) {
    let chain = TestChain::under(protocol, &[33, 33, 32, 1]);
    assert_eq!(proof_error(&chain, &proof(&chain, &[0, 1, 3])), None);
    assert_eq!(
        proof_error(&chain, &proof(&chain, &[0, 1])),
        Some(ProofError::NoQuorum { round: Q, power: 66, total: 99 })
    );

    let good = proof(&chain, &[0, 1, 2]);
    let changed = |change: fn(&mut Proof)| {
        let mut proof = good.clone();
        change(&mut proof);
        proof_error(&chain, &proof)
    };
    assert_eq!(changed(|_| ()), None);
    assert_eq!(changed(|proof| proof.height += 1), Some(ProofError::OtherHeight(H + 1)));
    assert_eq!(changed(|proof| proof.polka.round -= 1), Some(ProofError::OtherRound(Q - 1)));
    assert_eq!(changed(|proof| proof.polka.block = None), Some(ProofError::NilPolka));
    assert_eq!(
        changed(|proof| proof.polka.block = Some(block_id("w"))),
        Some(ProofError::Forgery(Q))
    );
    assert_eq!(
        changed(|proof| proof.polka.ballots[1].signature = Signature([1; 64])),
        Some(ProofError::Forgery(Q))
    );
    assert_eq!(
        changed(|proof| proof.polka.ballots[2].time = Timestamp::new(0, 1).unwrap()),
        Some(ProofError::Forgery(Q))
    );
}

#[every_protocol]
fn a_release_lies_in_the_window_and_stands_without_its_sender(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    // Only on protocol 1 may a release be for nil, or of the proof's own round.
    let (block, last) =
        if protocol == Protocol::V1 { (None, Q) } else { (Some(block_id("x")), Q - 1) };
    let with = |round, voters: [usize; 3], count| {
        let releases = vec![chain.keys.polka(&chain.set(), round, block, voters); count];
        proof_error(&chain, &Proof { releases, ..proof(&chain, &[0, 1, 2]) })
    };
    assert_eq!([with(Q - 7, [0, 1, 2], 1), with(last, [0, 1, 2], 8)], [None, None]);
    assert_eq!(with(Q - 8, [0, 1, 2], 1), Some(ProofError::StrayRelease(Q - 8)));
    assert_eq!(with(last + 1, [0, 1, 2], 1), Some(ProofError::StrayRelease(last + 1)));
    assert_eq!(with(last, [0, 1, 2], 9), Some(ProofError::TooManyReleases));
    assert_eq!(
        with(last, [0, 1, ACCUSED], 1),
        Some(ProofError::NoQuorum { round: last, power: 50, total: 100 })
    );
}

#[every_protocol]
fn quorums_are_counted_in_the_engines_set(protocol: Protocol) {
    let convicted_at = |height| {
        let mut chain = TestChain::new(protocol);
        chain.ledger.convict(0, Kind::DoubleVote, height);
        proof_error(&chain, &proof(&chain, &[0, 1, 2]))
    };
    assert_eq!(convicted_at(H - 1), None);
    assert_eq!(convicted_at(H - 2), Some(ProofError::NoQuorum { round: Q, power: 50, total: 75 }));
}

#[every_protocol]
fn a_padded_proof_does_not_verify(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let bytes = proof(&chain, &[0, 1, 2]).encode(&chain.keys.genesis);
    let mut wide = tenderstake_proto::v1::TransitionProof::decode(bytes.as_slice()).unwrap();
    wide.polka.as_mut().unwrap().signers.push(0);
    for padded in [[&bytes[..], &[0x78, 1]].concat(), wide.encode_to_vec()] {
        assert!(
            Proof::decode(&padded, &chain.keys.genesis).unwrap_err().to_string().contains("padded")
        );
    }
}

#[every_protocol]
fn junk_convicts_only_its_signer_and_an_empty_extension_nobody(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let validator_address = chain.key().address();
    let by = |signer: usize, bytes: &[u8]| InvalidTransition {
        validator_address,
        extension: chain.keys.signers[signer].extension(H, Q, bytes.into()),
    };
    chain.convicts(by(ACCUSED, b"junk"), Kind::InvalidTransition);
    chain.acquits(by(0, b"junk"), Baseless::BadSignature("the extension"));
    chain.acquits(by(ACCUSED, b""), Baseless::Abstained);
}

#[every_protocol]
fn a_proof_is_minimal_and_compact_whatever_times_were_signed(protocol: Protocol) {
    let cases = split(seeded(24, 7), protocol, &protocols!());
    proptest!(cases, |(
        voters in prop::collection::vec((10..20_u64, -62_135_596_800..=253_402_300_799_i64, 0..1_000_000_000_u32), 4..160)
    )| {
        let chain = TestChain::under(protocol, &voters.iter().map(|voter| voter.0).collect::<Vec<_>>());
        let ballots = voters.iter().enumerate().map(|(signer, &(_, seconds, nanos))| {
            let vote = chain.keys.signers[signer].at(Timestamp::new(seconds, nanos).unwrap()).vote(Prevote, H, Q, Some(block_id("v")));
            Ballot { signer, time: vote.time, signature: vote.signature }
        });
        let polka = Polka::assemble(&chain.set(), Q, Some(block_id("v")), ballots).unwrap();
        prop_assert!(polka.signers().all(|spared| !chain.set().is_quorum(polka.power(&chain.set(), Some(spared)))));

        let proof = Proof { height: H, polka, releases: Vec::new() };
        let bytes = proof.encode(&chain.keys.genesis);
        prop_assert!(bytes.len() <= 75 * proof.polka.ballots.len() + 200);
        prop_assert_eq!(&*Proof::verify(&bytes, 0, Some(Q), &chain.set(), &chain.verifier).unwrap(), &proof);
    });
}

#[every_protocol]
fn a_flood_of_signed_prevotes_neither_grows_the_pool_nor_hides_the_polka(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let mut pool = PrevotePool::default();
    let mut add = |signer: usize, round, block: &str| {
        let vote = chain.keys.signers[signer].vote(Prevote, H, round, Some(block_id(block)));
        pool.add(&chain.verifier.vote(vote).unwrap(), Q);
    };
    (0..50).for_each(|junk| add(ACCUSED, Q, &format!("early {junk}")));
    [0, ACCUSED, 1].into_iter().for_each(|signer| add(signer, Q, "v"));
    (0..50).for_each(|junk| add(ACCUSED, Q, &format!("late {junk}")));
    (0..300).for_each(|round| add(ACCUSED, 100 + round, "v"));
    assert!(pool.size() <= 50, "{}", pool.size());
    assert_eq!(
        pool.polkas(&chain.set(), Q, None).map(|polka| polka.block).collect::<Vec<_>>(),
        [Some(block_id("v"))]
    );
}
