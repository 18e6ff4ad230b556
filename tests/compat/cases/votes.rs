//! Votes at the edges of ZIP 215, where ed25519 libraries differ, and of the range of times.

use num_bigint::BigUint;
use prost::Message;
use sha2::{Digest, Sha512};
use tenderstake_core::evidence::{DoubleVote, TYPE_URL};
use tenderstake_core::message::{Signed, Vote, VoteType};
use tenderstake_core::testkit::block_id;
use tenderstake_core::{Hash, Signature};
use tenderstake_proto::frozen::google::Timestamp;
use tenderstake_proto::frozen::v1 as pb;

use super::{ACCUSED, Recorder};
use crate::protobuf::{blob, nested};

pub fn record(chain: &mut Recorder) {
    let signer = chain.test_validators.signers[ACCUSED].clone();
    let [vote_a, vote] =
        [None, Some(block_id("one"))].map(|block| signer.vote(VoteType::Prevote, 1, 0, block));

    let order = (BigUint::from(1_u8) << 252_u8) + 0x14de_f9de_a2f7_9cd6_5812_631a_5cf5_d3ed_u128;
    let prime = (BigUint::from(1_u8) << 255_u8) - 19_u8;
    let mut secret = Sha512::digest(Hash::of(format!("{}/validator/{ACCUSED}", chain.id)).0);
    (secret[0], secret[31]) = (secret[0] & 248, secret[31] & 127 | 64);
    // R is of small order, so S needs no nonce.
    let sign = |y: BigUint| {
        let hashed = [&bytes(&y)[..], &signer.key().0, &vote.sign_bytes(chain.id)].concat();
        let challenge = BigUint::from_bytes_le(&Sha512::digest(hashed));
        (y, challenge * BigUint::from_bytes_le(&secret[..32]) % &order)
    };
    let (r, s) = vote.signature.0.split_at(32);
    for (name, (r, s)) in [
        ("an S past the order", (BigUint::from_bytes_le(r), BigUint::from_bytes_le(s) + &order)),
        ("the identity for R", sign(1_u8.into())),
        ("an unreduced identity for R", sign(&prime + 1_u8)),
        ("an R of order 2", sign(&prime - 1_u8)),
        ("an R of order 4", sign(0_u8.into())),
    ] {
        let signature = Signature::try_from(&[bytes(&r), bytes(&s)].concat()[..]).unwrap();
        let vote_b = Vote { signature, ..vote };
        chain.evidence(&format!("a vote with {name}"), DoubleVote { vote_a, vote_b });
    }

    for (seconds, nanos) in
        [(-62_135_596_801, 0), (253_402_300_800, 0), (0, -1), (0, 1_000_000_000)]
    {
        let vote_b = pb::Vote { timestamp: Some(Timestamp { seconds, nanos }), ..vote.into() };
        let votes =
            [blob(1, pb::Vote::from(vote_a).encode_to_vec()), blob(2, vote_b.encode_to_vec())];
        let tx = chain.wallet("alice").submit(TYPE_URL, &nested(1, &votes));
        chain.tx(&format!("a vote at {seconds} s and {nanos} ns"), tx);
    }
}

fn bytes(number: &BigUint) -> Vec<u8> {
    let mut bytes = number.to_bytes_le();
    bytes.resize(32, 0);
    bytes
}
