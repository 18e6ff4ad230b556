//! Every way for a coalition to release itself, under every protocol.
//!
//! Of 40 equal validators, 15 commit "v" in round [`R`] with 12 others. They then go on with the
//! remaining 13, who hold no lock: a quorum even without any one member.

use std::ops::Range;

use tenderstake_core::evidence::BrokenLock;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::{Polka, Proof, ProofError};
use tenderstake_core::watch::{Message, Observer};
use tenderstake_core::{BlockId, Kind, Protocol, Round, Verdict};
use tenderstake_suite::every_protocol;

use crate::chain::{H, TestChain};

const R: Round = 2;
const COALITION: Range<usize> = 0..15;
const LOCKED: Range<usize> = 15..27;
const UNLOCKED: Range<usize> = 27..40;

struct Fork(TestChain);

impl Fork {
    fn under(protocol: Protocol) -> Self {
        Self(TestChain::under(protocol, &[1; 40]))
    }

    /// By the coalition and those without a lock, so many rounds after the commit.
    fn polka(&self, after: Round, block: Option<BlockId>) -> Polka {
        self.0.keys.polka(&self.0.set(), R + after, block, COALITION.chain(UNLOCKED))
    }

    fn evidence(&self, member: usize, left: Round, proof: &Proof) -> BrokenLock {
        let key = &self.0.keys.signers[member];
        BrokenLock {
            precommit: key.vote(Precommit, H, R, named("v")),
            prevote: key.vote(Prevote, H, R + left, proof.polka.block),
            extension: key.extension(H, proof.polka.round, proof.encode(&self.0.keys.genesis)),
        }
    }

    /// How many members are guilty for a prevote `left` rounds after the commit.
    fn guilty(&self, left: Round, polka: Polka, releases: Vec<Polka>) -> usize {
        let proof = Proof { height: H, polka, releases };
        let verdict = |member| self.0.judge().judge(&self.evidence(member, left, &proof).into());
        COALITION.filter(|&member| matches!(verdict(member), Ok(Verdict::Guilty(_)))).count()
    }

    /// Whom a watcher convicts that sees the commit, and these validators' precommits with a proof.
    fn watched(&self, senders: Range<usize>, polka: Polka, releases: Vec<Polka>) -> Vec<usize> {
        let (keys, round, block) = (&self.0.keys, polka.round, polka.block);
        let bytes = Proof { height: H, polka, releases }.encode(&keys.genesis);
        let first = keys.signers[..LOCKED.end].iter();
        let first = first.map(|key| Message::Vote(key.vote(Precommit, H, R, named("v")), None));
        let second = keys.signers[senders].iter().map(|key| {
            let extension = key.extension(H, round, bytes.clone());
            Message::Vote(key.vote(Precommit, H, round, block), Some(extension))
        });
        let (judge, mut observer) = (self.0.judge(), Observer::default());
        let found = first.chain(second).flat_map(|message| observer.observe(&judge, message));
        let found = found.inspect(|found| assert_eq!(found.guilt.kind, Kind::BrokenLock));
        let mut offenders: Vec<_> = found.map(|found| found.guilt.offender).collect();
        offenders.sort_unstable();
        offenders
    }
}

fn named(name: &str) -> Option<BlockId> {
    Some(block_id(name))
}

/// The guilty, for a prevote and a proof two rounds after the commit.
fn guilty_with(protocol: Protocol, releases: impl Fn(&Fork) -> Vec<Polka>) -> usize {
    let fork = Fork::under(protocol);
    // The proof is a round later than the prevote, so that its own polka is no release.
    fork.guilty(2, fork.polka(3, named("w")), releases(&fork))
}

/// The guilty, for a release that only the engine's rule allows.
fn all_but_on_protocol_1(protocol: Protocol) -> usize {
    if protocol == Protocol::V1 { 0 } else { 15 }
}

#[every_protocol]
fn the_polka_that_a_coalition_precommits_does_not_release_it(protocol: Protocol) {
    let fork = Fork::under(protocol);
    assert_eq!(fork.guilty(1, fork.polka(1, named("w")), vec![]), all_but_on_protocol_1(protocol));
}

#[every_protocol]
fn nor_does_a_polka_for_nil(protocol: Protocol) {
    assert_eq!(
        guilty_with(protocol, |fork| vec![fork.polka(1, None)]),
        all_but_on_protocol_1(protocol)
    );
}

#[every_protocol]
fn nor_does_a_polka_of_the_prevotes_own_round(protocol: Protocol) {
    assert_eq!(
        guilty_with(protocol, |fork| vec![fork.polka(2, named("w"))]),
        all_but_on_protocol_1(protocol)
    );
    assert_eq!(
        guilty_with(protocol, |fork| vec![fork.polka(2, named("x"))]),
        all_but_on_protocol_1(protocol)
    );
}

#[every_protocol]
fn nor_does_a_polka_for_the_locked_block_in_other_parts(protocol: Protocol) {
    let repacked = BlockId { parts_total: 9, ..block_id("v") };
    assert_eq!(guilty_with(protocol, |fork| vec![fork.polka(1, named("v"))]), 15);
    assert_eq!(guilty_with(protocol, |fork| vec![fork.polka(1, Some(repacked))]), 15);
}

#[every_protocol]
fn nor_does_a_polka_of_the_locks_round_or_another_height_or_too_few(protocol: Protocol) {
    assert_eq!(guilty_with(protocol, |fork| vec![fork.polka(0, named("w"))]), 15);
    let by = |height, voters: Range<usize>| {
        guilty_with(protocol, |Fork(chain)| {
            let set = chain.ledger.engine_set(height);
            vec![chain.keys.polka(&set, R + 1, named("w"), voters.clone())]
        })
    };
    assert_eq!([by(H - 1, 0..40), by(H, 15..40), by(H, 0..40)], [15, 15, 0]);
}

#[every_protocol(from = 2)]
fn a_release_of_its_own_making_moves_the_guilt_to_the_earlier_prevote(protocol: Protocol) {
    let fork = Fork::under(protocol);
    let chain = |last| (1..last).map(|after| fork.polka(after, named(&after.to_string())));
    for last in [2, 8] {
        let (polka, releases) = (fork.polka(last, named("w")), Vec::from_iter(chain(last)));
        assert_eq!(fork.guilty(last, polka.clone(), releases.clone()), 0);
        assert_eq!(fork.watched(COALITION, polka, releases), Vec::from_iter(COALITION));
    }
}

#[every_protocol(from = 2)]
fn members_that_send_no_proof_cannot_release_all_who_do(protocol: Protocol) {
    let fork = Fork::under(protocol);
    // The second commit needs 14 members, and its release shares at least 13 with them.
    let voters = (2..15).chain(LOCKED.take(2)).chain(UNLOCKED);
    let release = fork.0.keys.polka(&fork.0.set(), R + 1, named("w"), voters);
    let caught = fork.watched(0..14, fork.polka(2, named("w")), vec![release]);
    assert_eq!(caught, Vec::from_iter(2..14));
}

#[every_protocol(from = 2)]
fn a_coalition_that_outwaits_the_window_goes_free(protocol: Protocol) {
    let fork = Fork::under(protocol);
    assert_eq!(fork.guilty(8, fork.polka(8, named("w")), vec![]), 15);
    assert_eq!(fork.guilty(9, fork.polka(9, named("w")), vec![]), 0);
}

#[every_protocol(from = 2)]
fn a_proof_holds_no_polka_that_could_release_nothing(protocol: Protocol) {
    let fork = Fork::under(protocol);
    let error = |after, block| {
        let releases = vec![fork.polka(after, block)];
        let proof = Proof { height: H, polka: fork.polka(9, named("w")), releases };
        let bytes = proof.encode(&fork.0.keys.genesis);
        Proof::verify(&bytes, 0, Some(R + 9), &fork.0.set(), &fork.0.verifier).err()
    };
    assert_eq!([error(2, named("x")), error(8, named("x"))], [None, None]);
    for (after, block) in [(1, named("x")), (9, named("x")), (5, None)] {
        assert_eq!(error(after, block), Some(ProofError::StrayRelease(R + after)));
    }
}
