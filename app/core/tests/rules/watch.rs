use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tenderstake_core::message::Vote;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::Proof;
use tenderstake_core::verifier::{Claim, Ed25519, Scheme};
use tenderstake_core::watch::{Message, Observer};
use tenderstake_core::{BlockId, Genesis, Kind, Protocol, Verifier, tx};
use tenderstake_suite::every_protocol;

use crate::chain::{ACCUSED, CHAIN, H, TestChain};

fn watch(
    chain: &TestChain,
    observer: &mut Observer,
    messages: impl IntoIterator<Item = Message>,
) -> Vec<(usize, Kind)> {
    observer.advance(H, 0);
    // Through the engine's form, as the log holds them.
    let messages =
        messages.into_iter().map(|message| Message::from_engine(message.into_engine()).unwrap());
    let findings = messages.flat_map(|message| observer.observe(&chain.judge(), message));
    findings.map(|finding| (finding.guilt.offender, finding.guilt.kind)).collect()
}

#[every_protocol]
fn it_finds_each_deviation_once_in_whatever_order_the_messages_come(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    for kind in Kind::ALL.into_iter().filter(|&kind| kind != Kind::FalseAccusation) {
        for round in [0, 5] {
            let mut messages = chain.keys.stage(ACCUSED, kind, &chain.set(), round).messages;
            for _ in 0..2 {
                // Twice over, as gossip brings them.
                let found = watch(
                    &chain,
                    &mut Observer::default(),
                    [messages.clone(), messages.clone()].concat(),
                );
                assert_eq!(found, [(ACCUSED, kind)]);
                messages.reverse();
            }
        }
    }
}

#[every_protocol]
fn a_block_with_baseless_evidence_convicts_its_proposer_and_its_voters(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (block, _, part) =
        chain.key().block(CHAIN, H, &[tx::submit_evidence(CHAIN, &chain.keys.slander(0, H), None)]);
    let messages = [
        Message::Proposal(chain.key().proposal(H, 0, None, block)),
        Message::Part(part),
        Message::Vote(chain.keys.signers[0].vote(Prevote, H, 0, None), None),
        Message::Vote(chain.keys.signers[1].vote(Prevote, H, 0, Some(block)), None),
    ];
    assert_eq!(
        watch(&chain, &mut Observer::default(), messages),
        [(ACCUSED, Kind::FalseAccusation), (1, Kind::InvalidValue)]
    );
}

#[every_protocol]
fn forgeries_and_floods_accuse_nobody_hide_nothing_and_take_bounded_memory(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (key, mut observer) = (chain.key(), Observer::default());
    let real = key.vote(Precommit, H, 0, Some(block_id("v")));
    let flood = |from: u32| {
        (from..from + 200).flat_map(|n| {
            let (block, _, part) =
                chain.keys.signers[0].on("elsewhere").block(CHAIN, H, &[n.to_be_bytes().into()]);
            [
                Message::Vote(Vote { block: Some(block), ..real }, None),
                Message::Vote(real, Some(chain.keys.signers[0].extension(H, 0, vec![1]))),
                Message::Vote(key.vote(Prevote, H, 100 + n, Some(block_id("v"))), None),
                Message::Vote(key.vote(Prevote, H + 100 + u64::from(n), 0, None), None),
                Message::Proposal(key.on("elsewhere").proposal(H, 0, None, block)),
                Message::Part(part),
            ]
        })
    };
    assert_eq!(watch(&chain, &mut observer, flood(0)), []);
    let size = observer.size();
    assert_eq!(watch(&chain, &mut observer, flood(200)), []);
    assert_eq!(observer.size(), size);
    let contradiction = Message::Vote(key.vote(Precommit, H, 0, None), None);
    assert_eq!(watch(&chain, &mut observer, [contradiction]), [(ACCUSED, Kind::DoubleVote)]);
}

/// Validator 0's precommit, whose proof holds the accused's prevote for `block` in `round`: in its
/// polka, or in a release.
fn carrier(chain: &TestChain, round: u32, block: BlockId, in_release: bool) -> Message {
    let polka = |round, voters| chain.keys.polka(&chain.set(), round, Some(block), voters);
    let (polka, releases) = match in_release {
        true => (polka(round + 1, [0, 1, 2]), vec![polka(round, [1, 2, ACCUSED])]),
        false => (polka(round, [0, 1, ACCUSED]), Vec::new()),
    };
    let (sender, round) = (&chain.keys.signers[0], polka.round);
    let proof = Proof { height: H, polka, releases }.encode(&chain.keys.genesis);
    let extension = sender.extension(H, round, proof);
    Message::Vote(sender.vote(Precommit, H, round, Some(block)), Some(extension))
}

#[every_protocol]
fn a_prevote_inside_a_proof_counts_for_every_rule(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let (key, v) = (chain.key(), block_id("v"));
    let nil = |round| Message::Vote(key.vote(Prevote, H, round, None), None);
    let mut amnesia = chain.keys.stage(ACCUSED, Kind::BrokenLock, &chain.set(), 0).messages;
    let Message::Vote(prevote, _) = amnesia[1] else { panic!() };
    amnesia[1] = carrier(&chain, 1, prevote.block.unwrap(), false);
    for (mut messages, kind) in [
        (vec![nil(0), carrier(&chain, 0, v, false)], Kind::DoubleVote),
        (vec![nil(2), carrier(&chain, 2, v, true)], Kind::DoubleVote),
        (amnesia, Kind::BrokenLock),
    ] {
        for _ in 0..2 {
            let found = watch(&chain, &mut Observer::default(), messages.clone());
            assert_eq!(found, [(ACCUSED, kind)]);
            messages.reverse();
        }
    }

    let (invalid, _, part) = key.block(CHAIN, H, &[b"junk".to_vec()]);
    let messages = [carrier(&chain, 0, invalid, false), Message::Part(part)];
    let found = watch(&chain, &mut Observer::default(), messages);
    assert_eq!(found, [0, 1, ACCUSED].map(|voter| (voter, Kind::InvalidValue)));
}

#[every_protocol]
fn prevotes_inside_honest_proofs_cost_no_signature_check_and_bounded_memory(protocol: Protocol) {
    struct Counting(Arc<AtomicUsize>);
    impl Scheme for Counting {
        fn verify(&self, genesis: &Genesis, claims: &[Claim]) -> bool {
            self.0.fetch_add(claims.len(), Ordering::Relaxed);
            Ed25519.verify(genesis, claims)
        }
    }
    let (mut chain, checks) = (TestChain::new(protocol), Arc::new(AtomicUsize::new(0)));
    chain.verifier = Verifier::with_scheme(chain.keys.genesis.clone(), Counting(checks.clone()));
    let (mut observer, v) = (Observer::default(), block_id("v"));
    let precommit = Message::Vote(chain.key().vote(Precommit, H, 0, Some(v)), None);
    assert_eq!(watch(&chain, &mut observer, [precommit, carrier(&chain, 0, v, false)]), []);
    assert_eq!(checks.load(Ordering::Relaxed), 3, "the proof's own prevotes");

    let flood = |from: u32| (from..from + 50).map(|round| carrier(&chain, round, v, false));
    assert_eq!(watch(&chain, &mut observer, flood(1)), []);
    let size = observer.size();
    assert_eq!(watch(&chain, &mut observer, flood(51)), []);
    assert_eq!(observer.size(), size);
}
