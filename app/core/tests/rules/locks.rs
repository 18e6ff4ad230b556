//! `proposal-after-lock` and `broken-lock`, on both sides of each boundary.

use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::evidence::{BrokenLock, ProposalAfterLock};
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::{Polka, Proof};
use tenderstake_core::verdict::Baseless;
use tenderstake_core::{BlockId, Kind, Protocol, Round};
use tenderstake_suite::every_protocol;

use crate::chain::{CHAIN, H, TestChain};

/// The round of the lock, which is on the block "v".
const R: Round = 2;
const OTHERS: [usize; 3] = [0, 1, 2];

fn proposal(
    chain: &TestChain,
    round: Round,
    pol: Option<Round>,
    txs: &[Vec<u8>],
) -> ProposalAfterLock {
    let (block, header, _) = chain.key().block(CHAIN, H, txs);
    let precommit = chain.key().vote(Precommit, H, R, Some(block_id("v")));
    ProposalAfterLock { precommit, proposal: chain.key().proposal(H, round, pol, block), header }
}

#[every_protocol]
fn a_fresh_proposal_convicts_in_the_eight_rounds_after_a_lock(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    for round in [R + 1, R + 8] {
        chain.convicts(proposal(&chain, round, None, &[]), Kind::ProposalAfterLock);
    }
    for round in [R - 1, R, R + 9] {
        chain.acquits(
            proposal(&chain, round, None, &[]),
            Baseless::OutsideWindow { locked: R, round },
        );
    }
    chain.acquits(proposal(&chain, R + 1, Some(0), &[]), Baseless::NotFresh(0));
}

#[every_protocol]
fn only_the_abstention_block_itself_is_exempt(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    chain.acquits(proposal(&chain, R + 1, None, &[ABSTENTION_TX.into()]), Baseless::Abstained);
    chain.convicts(
        proposal(&chain, R + 1, None, &[ABSTENTION_TX.into(), vec![1]]),
        Kind::ProposalAfterLock,
    );

    let mut swapped = proposal(&chain, R + 1, None, &[ABSTENTION_TX.into()]);
    swapped.header = proposal(&chain, R + 1, None, &[]).header;
    chain.acquits(swapped.clone(), Baseless::WrongHeader);
    swapped.header.validators_hash.clear();
    assert_eq!(swapped.header.hash(), None);
}

#[every_protocol]
fn a_proposal_needs_a_lock_on_another_block_by_the_same_key(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let guilty = proposal(&chain, R + 1, None, &[]);
    let with = |precommit| ProposalAfterLock { precommit, ..guilty.clone() };
    let repacked = BlockId { parts_total: 9, ..guilty.proposal.block };
    chain.acquits(with(chain.key().vote(Precommit, H, R, Some(repacked))), Baseless::SameBlock);
    chain.acquits(with(chain.key().vote(Precommit, H, R, None)), Baseless::Nil(Precommit));
    chain.acquits(
        with(chain.key().vote(Prevote, H, R, Some(block_id("v")))),
        Baseless::WrongStep(Precommit),
    );
    let elsewhere = chain.key().vote(Precommit, H - 1, R, Some(block_id("v")));
    chain.acquits(with(elsewhere), Baseless::DifferentHeights(H - 1, H));
    let neighbours = chain.keys.signers[0].vote(Precommit, H, R, Some(block_id("v")));
    chain.acquits(with(neighbours), Baseless::BadSignature("the proposal"));
}

fn polka(chain: &TestChain, round: Round, block: Option<&str>, voters: [usize; 3]) -> Polka {
    chain.keys.polka(&chain.set(), round, block.map(block_id), voters)
}

/// The accused prevotes "w" in round `left`, and later sends this proof.
fn broken(chain: &TestChain, left: Round, polka: Polka, releases: Vec<Polka>) -> BrokenLock {
    let (key, round) = (chain.key(), polka.round);
    BrokenLock {
        precommit: key.vote(Precommit, H, R, Some(block_id("v"))),
        prevote: key.vote(Prevote, H, left, Some(block_id("w"))),
        extension: key.extension(
            H,
            round,
            Proof { height: H, polka, releases }.encode(&chain.keys.genesis),
        ),
    }
}

#[track_caller]
fn releases_on_protocol_1_alone(chain: &TestChain, evidence: BrokenLock, round: Round) {
    match chain.keys.genesis.protocol() {
        Protocol::V1 => chain.acquits(evidence, Baseless::Released(round)),
        _ => chain.convicts(evidence, Kind::BrokenLock),
    }
}

#[every_protocol]
fn a_proof_answers_for_a_prevote_from_its_round_to_the_end_of_the_window(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let case =
        |left, shown| broken(&chain, left, polka(&chain, shown, Some("w"), [0, 1, 3]), vec![]);
    for (left, shown) in [(R + 1, R + 1), (R + 1, R + 8), (R + 8, R + 8)] {
        chain.convicts(case(left, shown), Kind::BrokenLock);
    }
    chain.acquits(case(R, R + 1), Baseless::OutsideWindow { locked: R, round: R });
    chain.acquits(case(R + 2, R + 1), Baseless::ProofTooEarly { proof: R + 1, prevote: R + 2 });
    chain.acquits(case(R + 1, R + 9), Baseless::OutsideWindow { locked: R, round: R + 9 });
}

#[every_protocol]
fn a_release_counts_after_the_lock_and_before_the_prevote_or_on_protocol_1_in_its_round(
    protocol: Protocol,
) {
    let chain = TestChain::new(protocol);
    let case = |round, block| {
        broken(
            &chain,
            R + 2,
            polka(&chain, R + 4, Some("v"), OTHERS),
            vec![polka(&chain, round, block, OTHERS)],
        )
    };
    chain.convicts(case(R, None), Kind::BrokenLock);
    chain.convicts(case(R, Some("x")), Kind::BrokenLock);
    chain.acquits(case(R + 1, Some("x")), Baseless::Released(R + 1));
    releases_on_protocol_1_alone(&chain, case(R + 1, None), R + 1);
    releases_on_protocol_1_alone(&chain, case(R + 2, Some("x")), R + 2);
    chain.convicts(case(R + 3, Some("x")), Kind::BrokenLock);
    chain.convicts(case(R + 3, None), Kind::BrokenLock);
    chain.convicts(case(R + 1, Some("v")), Kind::BrokenLock);
}

#[every_protocol]
fn the_senders_own_prevote_does_not_release_it(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let case = |voters| broken(&chain, R + 1, polka(&chain, R + 1, Some("w"), voters), vec![]);
    releases_on_protocol_1_alone(&chain, case(OTHERS), R + 1);
    chain.convicts(case([0, 1, 3]), Kind::BrokenLock);

    let earlier = |voters| {
        let release = polka(&chain, R + 1, Some("x"), voters);
        broken(&chain, R + 2, polka(&chain, R + 3, Some("w"), OTHERS), vec![release])
    };
    chain.acquits(earlier(OTHERS), Baseless::Released(R + 1));
    chain.convicts(earlier([0, 1, 3]), Kind::BrokenLock);
}

#[every_protocol]
fn nil_the_locked_block_and_abstention_break_no_lock(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (key, guilty) =
        (chain.key(), broken(&chain, R + 1, polka(&chain, R + 2, Some("w"), OTHERS), vec![]));
    let with = |prevote| BrokenLock { prevote, ..guilty.clone() };
    chain.convicts(guilty.clone(), Kind::BrokenLock);
    chain.acquits(with(key.vote(Prevote, H, R + 1, None)), Baseless::Nil(Prevote));
    let repacked = BlockId { parts_total: 9, ..block_id("v") };
    chain.acquits(with(key.vote(Prevote, H, R + 1, Some(repacked))), Baseless::SameBlock);
    chain.acquits(
        BrokenLock { extension: key.extension(H, R + 2, vec![]), ..guilty.clone() },
        Baseless::Abstained,
    );
    let extension = chain.keys.signers[0].extension(H, R + 2, guilty.extension.bytes.clone());
    chain.acquits(
        BrokenLock { extension, ..guilty.clone() },
        Baseless::BadSignature("the extension"),
    );
    let extension = key.extension(H - 1, R + 2, guilty.extension.bytes.clone());
    chain.acquits(BrokenLock { extension, ..guilty }, Baseless::DifferentHeights(H, H - 1));
}
