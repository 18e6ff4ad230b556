//! The proofs that a node finds for messages which carry none.

use tenderstake_core::message::VoteType::{self, Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transcript::{Basis, MessageProof, Transcript};
use tenderstake_core::transition::Proof;
use tenderstake_core::watch::Message;
use tenderstake_core::{Protocol, Round, Signature};
use tenderstake_suite::every_protocol;

use crate::chain::{ACCUSED, H, TestChain};

/// A vote's type, round and value, and who signed it.
type Votes<'a> = (VoteType, Round, Option<&'a str>, &'a [usize]);

fn votes(chain: &TestChain, all: &[Votes<'_>]) -> Vec<Message> {
    let signed = all.iter().flat_map(|&(step, round, block, signers)| {
        signers
            .iter()
            .map(move |&it| chain.keys.signers[it].vote(step, H, round, block.map(block_id)))
    });
    signed.map(|vote| Message::Vote(vote, None)).collect()
}

fn proofs(chain: &TestChain, messages: &[Message]) -> Vec<MessageProof> {
    let mut transcript = Transcript::new(chain.set(), &chain.verifier);
    messages.iter().for_each(|message| transcript.add(message));
    transcript.proofs()
}

/// The proof of the accused's one message.
fn proof(chain: &TestChain, messages: &[Message]) -> MessageProof {
    proofs(chain, messages).into_iter().find(|message| message.signer == ACCUSED).unwrap()
}

fn quorum(basis: Basis) -> Option<(VoteType, Round)> {
    match basis {
        Basis::Found(quorum) => Some((quorum.step, quorum.round)),
        other => (other == Basis::Missing).then_some(None).unwrap(),
    }
}

#[every_protocol]
fn a_later_round_needs_precommits_of_the_one_before_or_votes_of_its_own(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let proposal = Message::Proposal(chain.key().proposal(H, 2, None, block_id("v")));
    let entry = |step, round, others: &[usize]| {
        let seen = votes(&chain, &[(step, round, None, &[0]), (step, round, Some("v"), others)]);
        quorum(proof(&chain, &[seen, vec![proposal.clone()]].concat()).entry)
    };
    for (step, round) in [(Precommit, 1), (Prevote, 2), (Precommit, 2)] {
        assert_eq!(entry(step, round, &[1, 2]), Some((step, round)));
        // An equivocator counts once.
        assert_eq!(entry(step, round, &[0, 1]), None);
    }
    for (step, round) in [(Prevote, 1), (Precommit, 0), (Prevote, 3), (Precommit, 3)] {
        assert_eq!(entry(step, round, &[1, 2]), None);
    }
}

#[every_protocol]
fn a_prevote_of_round_0_needs_nothing(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let prevote = proof(&chain, &votes(&chain, &[(Prevote, 0, Some("v"), &[ACCUSED])]));
    assert_eq!((prevote.entry, prevote.value), (Basis::NotNeeded, Basis::NotNeeded));
    assert!(prevote.is_proven());
}

#[every_protocol]
fn a_nil_precommit_needs_a_quorum_of_any_votes_of_its_round(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let value = |seen| {
        quorum(proof(&chain, &votes(&chain, &[seen, (Precommit, 0, None, &[ACCUSED])])).value)
    };
    assert_eq!(value((Prevote, 0, Some("v"), &[0, 1, 2])), Some((Prevote, 0)));
    assert_eq!(value((Precommit, 0, Some("v"), &[0, 1])), Some((Precommit, 0)));
    assert_eq!(value((Prevote, 0, None, &[0, 1])), None);
    assert_eq!(value((Prevote, 1, None, &[0, 1, 2])), None);
}

#[every_protocol]
fn a_repeated_proposal_needs_the_polka_of_its_pol_round_for_its_block(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let proposal = Message::Proposal(chain.key().proposal(H, 2, Some(1), block_id("v")));
    let value = |round, block| {
        let seen = votes(&chain, &[(Prevote, round, block, &[0, 1, 2])]);
        quorum(proof(&chain, &[seen, vec![proposal.clone()]].concat()).value)
    };
    assert_eq!(value(1, Some("v")), Some((Prevote, 1)));
    assert_eq!([value(0, Some("v")), value(1, Some("w")), value(1, None)], [None; 3]);
}

#[every_protocol]
fn prevotes_are_read_from_proofs_and_forgeries_and_copies_are_left_out(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let with_proof = |forged: bool| {
        let mut polka = chain.keys.polka(&chain.set(), 0, Some(block_id("v")), [0, 1, 2]);
        if forged {
            polka.ballots[0].signature = Signature([1; 64]);
        }
        let bytes = Proof { height: H, polka, releases: vec![] }.encode(&chain.keys.genesis);
        let vote = chain.key().vote(Precommit, H, 0, Some(block_id("v")));
        vec![Message::Vote(vote, Some(chain.key().extension(H, 0, bytes))); 2]
    };
    assert!(proof(&chain, &with_proof(false)).is_proven());
    assert!(!proof(&chain, &with_proof(true)).is_proven());
    assert_eq!([false, true].map(|forged| proofs(&chain, &with_proof(forged)).len()), [4, 3]);

    let elsewhere = chain.key().vote(Prevote, H + 1, 0, None);
    let foreign = chain.key().on("another").proposal(H, 0, None, block_id("v"));
    assert_eq!(proofs(&chain, &[Message::Vote(elsewhere, None), Message::Proposal(foreign)]), []);
}

#[every_protocol]
fn a_proof_that_its_sender_did_not_sign_is_not_read(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let polka = chain.keys.polka(&chain.set(), 0, Some(block_id("v")), [0, 1, 2]);
    let bytes = Proof { height: H, polka, releases: vec![] }.encode(&chain.keys.genesis);
    let vote = chain.key().vote(Precommit, H, 0, Some(block_id("v")));
    let extension = chain.key().on("another").extension(H, 0, bytes);
    assert_eq!(proofs(&chain, &[Message::Vote(vote, Some(extension))]).len(), 1);
}
