//! Checking every precommit proof of one height, from a cold start.

use std::time::Instant;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use tenderstake_core::message::{Vote, VoteType};
use tenderstake_core::testkit::{TestValidators, block_id};
use tenderstake_core::transition::{Ballot, Polka, Proof};
use tenderstake_core::{Amount, Ledger, Timestamp, Verifier};

use crate::{Target, in_turns, row};

struct Height {
    ledger: Ledger,
    prevotes: Vec<Vote>,
    proofs: Vec<Vec<u8>>,
    /// In all the proofs together.
    signatures: usize,
}

impl Height {
    /// Equal validators, each of which heard the prevotes in another order.
    fn new(validators: usize) -> Self {
        let test_validators =
            TestValidators::generate("bench", &vec![1; validators], Amount::zero()).unwrap();
        let (ledger, block) =
            (Ledger::new(test_validators.genesis.clone()), Some(block_id("block")));
        let sign =
            |i: usize| {
                test_validators.signers[i]
                    .at(Timestamp::new(1_800_000_000, i as u32).unwrap())
                    .vote(VoteType::Prevote, 1, 0, block)
            };
        let prevotes: Vec<_> = (0..validators).map(sign).collect();
        let ballots: Vec<_> = (prevotes.iter().enumerate())
            .map(|(signer, v)| Ballot { signer, time: v.time, signature: v.signature })
            .collect();
        let (mut random, quorum) = (ChaCha8Rng::seed_from_u64(1), validators * 2 / 3 + 1);
        let prove = |_| {
            let heard = ballots.choose_multiple(&mut random, quorum).copied();
            let polka = Polka::assemble(&ledger.engine_set(1), 0, block, heard).unwrap();
            Proof { height: 1, polka, releases: Vec::new() }.encode(&test_validators.genesis)
        };
        Self {
            proofs: (0..validators).map(prove).collect(),
            signatures: validators * quorum,
            prevotes,
            ledger,
        }
    }

    fn check_proofs(&self) -> f64 {
        let (verifier, set) =
            (Verifier::new(self.ledger.genesis().clone()), self.ledger.engine_set(1));
        let start = Instant::now();
        for (sender, proof) in self.proofs.iter().enumerate() {
            Proof::verify(proof, sender, None, &set, &verifier).unwrap();
        }
        start.elapsed().as_secs_f64()
    }

    fn check_prevotes(&self) -> f64 {
        let verifier = Verifier::uncached(self.ledger.genesis().clone());
        let start = Instant::now();
        self.prevotes
            .iter()
            .enumerate()
            .for_each(|(signer, &vote)| assert!(verifier.signed_by(signer, vote).is_some()));
        start.elapsed().as_secs_f64()
    }
}

pub fn measure() {
    let (small, large) = (Height::new(150), Height::new(1500));
    let [proofs, singly, many] = in_turns(
        15,
        [&mut || small.check_proofs(), &mut || small.check_prevotes(), &mut || {
            large.check_proofs()
        }],
    );
    row(
        "All proofs of a height, 150 validators",
        "ms",
        proofs * 1e3,
        ("150 signatures one by one", singly * 1e3),
        Target::AtMost(1.0),
    );
    let each = |seconds: f64, height: &Height| seconds * 1e9 / height.signatures as f64;
    row(
        "For each signature in them, 1,500 validators",
        "ns",
        each(many, &large),
        ("at 150", each(proofs, &small)),
        Target::AtMost(1.0),
    );
}
