//! `double-vote` and `double-proposal`, and what all kinds share.

use tenderstake_core::evidence::{DoubleProposal, DoubleVote};
use tenderstake_core::message::Vote;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::{Signer, block_id};
use tenderstake_core::verdict::{Baseless, Premature};
use tenderstake_core::{BlockId, Hash, Kind, Timestamp, Verdict};

use crate::court::{ACCUSED, CHAIN, Court, H};

#[test]
fn two_votes_convict_only_if_they_differ_in_the_block_id_alone() {
    let court = Court::new();
    let (key, a) = (court.key(), block_id("a"));
    let vote_a = key.vote(Prevote, H, 1, Some(a));
    let with = |vote_b| DoubleVote { vote_a, vote_b };
    let repacked =
        [BlockId { parts_total: 2, ..a }, BlockId { parts_hash: Hash::of("other"), ..a }];
    for block in [Some(block_id("b")), None, Some(repacked[0]), Some(repacked[1])] {
        court.convicts(with(key.vote(Prevote, H, 1, block)), Kind::DoubleVote);
    }
    let later = key.at(Timestamp::new(1, 1).unwrap());
    court.acquits(with(later.vote(Prevote, H, 1, Some(a))), Baseless::SameValue);
    court.acquits(with(key.vote(Precommit, H, 1, None)), Baseless::DifferentSteps);
    court.acquits(with(key.vote(Prevote, H, 2, None)), Baseless::DifferentRounds(1, 2));
    court.acquits(with(key.vote(Prevote, H - 1, 1, None)), Baseless::DifferentHeights(H, H - 1));
    court.acquits(
        with(court.test_validators.signers[0].vote(Prevote, H, 1, None)),
        Baseless::DifferentSigners,
    );
    court
        .acquits(with(key.on("other").vote(Prevote, H, 1, None)), Baseless::BadSignature("vote_b"));
    court.acquits(with(Vote { block: None, ..vote_a }), Baseless::BadSignature("vote_b"));

    let stranger = Signer::new(CHAIN, [1; 32]);
    let [vote_a, vote_b] = [Some(a), None].map(|block| stranger.vote(Prevote, H, 1, block));
    court.acquits(DoubleVote { vote_a, vote_b }, Baseless::Stranger(stranger.address()));
}

#[test]
fn two_proposals_convict_only_if_they_differ_in_the_block_id_or_the_pol_round() {
    let court = Court::new();
    let (key, a, b) = (court.key(), block_id("a"), block_id("b"));
    let proposal_a = key.proposal(H, 3, None, a);
    let with =
        |proposal_b| DoubleProposal { validator_address: key.address(), proposal_a, proposal_b };
    court.convicts(with(key.proposal(H, 3, None, b)), Kind::DoubleProposal);
    court.convicts(with(key.proposal(H, 3, Some(0), a)), Kind::DoubleProposal);
    court.acquits(
        with(key.at(Timestamp::new(1, 0).unwrap()).proposal(H, 3, None, a)),
        Baseless::SameValue,
    );
    court.acquits(with(key.proposal(H, 4, None, b)), Baseless::DifferentRounds(3, 4));
    court.acquits(with(key.proposal(H + 1, 3, None, b)), Baseless::DifferentHeights(H, H + 1));
    court.acquits(
        with(court.test_validators.signers[0].proposal(H, 3, None, b)),
        Baseless::BadSignature("proposal_b"),
    );
}

#[test]
fn a_block_judges_with_the_sets_through_the_next_height() {
    let court = Court::new();
    for kind in Kind::ALL.into_iter().filter(|&kind| kind != Kind::FalseAccusation) {
        // A block's own transactions were judged with the set after it.
        let last = if kind == Kind::InvalidValue { H } else { H + 1 };
        court.convicts(court.staged(kind, 1), kind);
        court.convicts(court.staged(kind, last), kind);
        let premature = Verdict::Premature(Premature { needed: H + 2, known: H + 1 });
        assert_eq!(court.verdict(court.staged(kind, last + 1)), premature, "{kind}");
        court.acquits(court.staged(kind, 0), Baseless::BeforeGenesis(0));
    }
}

#[test]
fn evidence_stays_true_after_its_offender_is_slashed() {
    let mut court = Court::new();
    let pieces = Kind::ALL.map(|kind| court.staged(kind, 2));
    court.ledger.convict(ACCUSED, Kind::DoubleVote, 3);
    court.ledger.convict(0, Kind::DoubleVote, 4);
    for evidence in pieces {
        court.convicts(evidence.clone(), evidence.kind());
    }
}
