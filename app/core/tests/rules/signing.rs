//! `double-vote` and `double-proposal`, and what all kinds share.

use tenderstake_core::evidence::{DoubleProposal, DoubleVote};
use tenderstake_core::message::Vote;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::{Signer, block_id};
use tenderstake_core::verdict::{Baseless, Premature};
use tenderstake_core::{BlockId, Hash, Kind, Protocol, Timestamp, Verdict};
use tenderstake_suite::every_protocol;

use crate::chain::{ACCUSED, CHAIN, H, TestChain};

#[every_protocol]
fn two_votes_convict_only_if_they_differ_in_the_block_id_alone(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (key, a) = (chain.key(), block_id("a"));
    let vote_a = key.vote(Prevote, H, 1, Some(a));
    let with = |vote_b| DoubleVote { vote_a, vote_b };
    let repacked =
        [BlockId { parts_total: 2, ..a }, BlockId { parts_hash: Hash::of("other"), ..a }];
    for block in [Some(block_id("b")), None, Some(repacked[0]), Some(repacked[1])] {
        chain.convicts(with(key.vote(Prevote, H, 1, block)), Kind::DoubleVote);
    }
    let later = key.at(Timestamp::new(1, 1).unwrap());
    chain.acquits(with(later.vote(Prevote, H, 1, Some(a))), Baseless::SameValue);
    chain.acquits(with(key.vote(Precommit, H, 1, None)), Baseless::DifferentSteps);
    chain.acquits(with(key.vote(Prevote, H, 2, None)), Baseless::DifferentRounds(1, 2));
    chain.acquits(with(key.vote(Prevote, H - 1, 1, None)), Baseless::DifferentHeights(H, H - 1));
    chain
        .acquits(with(chain.keys.signers[0].vote(Prevote, H, 1, None)), Baseless::DifferentSigners);
    chain
        .acquits(with(key.on("other").vote(Prevote, H, 1, None)), Baseless::BadSignature("vote_b"));
    chain.acquits(with(Vote { block: None, ..vote_a }), Baseless::BadSignature("vote_b"));

    let stranger = Signer::new(CHAIN, [1; 32]);
    let [vote_a, vote_b] = [Some(a), None].map(|block| stranger.vote(Prevote, H, 1, block));
    chain.acquits(DoubleVote { vote_a, vote_b }, Baseless::Stranger(stranger.address()));
}

#[every_protocol]
fn two_proposals_convict_only_if_they_differ_in_the_block_id_or_the_pol_round(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (key, a, b) = (chain.key(), block_id("a"), block_id("b"));
    let proposal_a = key.proposal(H, 3, None, a);
    let with =
        |proposal_b| DoubleProposal { validator_address: key.address(), proposal_a, proposal_b };
    chain.convicts(with(key.proposal(H, 3, None, b)), Kind::DoubleProposal);
    chain.convicts(with(key.proposal(H, 3, Some(0), a)), Kind::DoubleProposal);
    chain.acquits(
        with(key.at(Timestamp::new(1, 0).unwrap()).proposal(H, 3, None, a)),
        Baseless::SameValue,
    );
    chain.acquits(with(key.proposal(H, 4, None, b)), Baseless::DifferentRounds(3, 4));
    chain.acquits(with(key.proposal(H + 1, 3, None, b)), Baseless::DifferentHeights(H, H + 1));
    chain.acquits(
        with(chain.keys.signers[0].proposal(H, 3, None, b)),
        Baseless::BadSignature("proposal_b"),
    );
}

#[every_protocol]
fn a_block_judges_with_the_sets_through_the_next_height(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    for kind in Kind::ALL.into_iter().filter(|&kind| kind != Kind::FalseAccusation) {
        // A block's own transactions were judged with the set after it.
        let last = if kind == Kind::InvalidValue { H } else { H + 1 };
        chain.convicts(chain.staged(kind, 1), kind);
        chain.convicts(chain.staged(kind, last), kind);
        let premature = Verdict::Premature(Premature { needed: H + 2, known: H + 1 });
        assert_eq!(chain.verdict(chain.staged(kind, last + 1)), premature, "{kind}");
        chain.acquits(chain.staged(kind, 0), Baseless::BeforeGenesis(0));
    }
}

#[every_protocol]
fn evidence_stays_true_after_its_offender_is_slashed(protocol: Protocol) {
    let mut chain = TestChain::new(protocol);
    let pieces = Kind::ALL.map(|kind| chain.staged(kind, 2));
    chain.ledger.convict(ACCUSED, Kind::DoubleVote, 3);
    chain.ledger.convict(0, Kind::DoubleVote, 4);
    for evidence in pieces {
        chain.convicts(evidence.clone(), evidence.kind());
    }
}
