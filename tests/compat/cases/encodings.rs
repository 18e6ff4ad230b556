//! Every field of every message left out or of another type, and seeded mutations.

use prost::Message;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tendermint_proto::google::protobuf::Timestamp;
use tendermint_proto::v0_38::types as engine;
use tenderstake_core::evidence::{ENGINE_TYPE_URL, InvalidValue, TYPE_URL};
use tenderstake_core::tx::{SLASH, SUBMIT_EVIDENCE};
use tenderstake_core::{Evidence, Kind};

use super::evidence::{endorse, full_header};
use super::proofs::ROUND;
use super::wallet::accusation;
use super::{ACCUSED, Recorder};
use crate::protobuf::{JUNK, any, mutate, sweep};

pub fn record(chain: &mut Recorder) {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut variants = |message: &[u8], depth, mutations| {
        let swept =
            sweep(message, depth).into_iter().map(|(name, bytes)| (format!("field {name}"), bytes));
        let mutated = (0..mutations).map(|n| (format!("mutation {n}"), mutate(message, rng)));
        swept.chain(mutated).collect::<Vec<_>>()
    };

    let alice = chain.wallet("alice");
    let (body, auth) = alice.full_transfer();
    for (name, tx) in variants(&alice.sign(&body, &auth), 1, 40) {
        chain.tx(&format!("TxRaw: {name}"), tx);
    }
    for (name, body) in variants(&body, 4, 150) {
        chain.tx(&format!("TxBody: {name}"), alice.sign(&body, &auth));
    }
    for (name, auth) in variants(&auth, 6, 150) {
        chain.tx(&format!("AuthInfo: {name}"), alice.sign(&body, &auth));
    }

    let (reporter, evidence) =
        (chain.wallet("rules/reporter/0"), chain.stage(3, Kind::DoubleVote, 1));
    for message in [SUBMIT_EVIDENCE, SLASH] {
        let body = accusation(message, &reporter.address, &any(TYPE_URL, evidence.to_any().value));
        for (name, body) in variants(&body, 4, 0) {
            chain.tx(&format!("{message}: {name}"), reporter.tx(&body));
        }
    }
    for (name, bytes) in variants(&engine_form(evidence), 4, 80) {
        chain.tx(
            &format!("the engine's double vote: {name}"),
            alice.submit(ENGINE_TYPE_URL, &bytes),
        );
    }

    let vote = chain.vote_for(&[JUNK.into(), JUNK.into()], 1, 1);
    let vote = InvalidValue { header: full_header(vote.header.clone()), ..vote };
    let proposal = chain.proposal_of(chain.submit(chain.test_validators.slander(3, 1)), 1);
    // Votes, proposals and headers recur, so only two pieces are swept to the bottom.
    let staged = Kind::ALL.map(|kind| {
        let depth = match kind {
            Kind::DoubleProposal => 4,
            Kind::InvalidTransition => 3,
            _ => 2,
        };
        (kind.to_string(), chain.stage(ACCUSED, kind, 1), depth)
    });
    let others = [
        (
            "a vote for an invalid value".into(),
            endorse(&chain.test_validators.signers[ACCUSED], vote).into(),
            5,
        ),
        ("a false proposal".into(), proposal.into(), 2),
    ];
    for (kind, evidence, depth) in staged.into_iter().chain(others) {
        for (name, bytes) in variants(&evidence.to_any().value, depth, 50) {
            chain.tx(&format!("{kind}: {name}"), alice.submit(TYPE_URL, &bytes));
        }
    }

    let proof = chain.proof(ROUND, &[0, 1, 2, 3], &[5]).encode(&chain.test_validators.genesis);
    for (name, bytes) in variants(&proof, 2, 60) {
        chain.extension(&format!("a proof: {name}"), ACCUSED, 1, bytes);
    }
}

/// With a value in each field that no rule reads.
pub fn engine_form(evidence: Evidence) -> Vec<u8> {
    let Evidence::DoubleVote(votes) = evidence else { panic!("{evidence:?}") };
    let [vote_a, vote_b] = [votes.vote_a, votes.vote_b].map(engine::Vote::from);
    let (extension, extension_signature) = (JUNK.into(), JUNK.into());
    engine::DuplicateVoteEvidence {
        vote_a: Some(engine::Vote {
            validator_index: -7,
            extension,
            extension_signature,
            ..vote_a
        }),
        vote_b: Some(vote_b),
        total_voting_power: -1,
        validator_power: 1,
        timestamp: Some(Timestamp { seconds: i64::MAX, nanos: -1 }),
    }
    .encode_to_vec()
}
