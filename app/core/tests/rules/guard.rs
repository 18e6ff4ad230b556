//! The guard, and the pool in which it looks for releases.

use tenderstake_core::message::Vote;
use tenderstake_core::message::VoteType::Prevote;
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::{Answer, Guard, LastSigned, Lock, PrevotePool};
use tenderstake_core::verifier::Verified;
use tenderstake_core::{Protocol, Round};
use tenderstake_suite::every_protocol;

use crate::chain::{ACCUSED, H, TestChain};

fn lock(round: Option<Round>, block: &str) -> Lock {
    Lock { round, block: block_id(block).hash, witnessed: false }
}

fn prevote(chain: &TestChain, signer: usize, round: Round, block: Option<&str>) -> Verified<Vote> {
    let vote = chain.keys.signers[signer].vote(Prevote, H, round, block.map(block_id));
    chain.verifier.vote(vote).unwrap()
}

#[every_protocol(from = 2)]
fn only_a_polka_of_others_for_another_block_below_the_round_lets_a_lock_go(protocol: Protocol) {
    let (chain, locks) = (TestChain::new(protocol), [lock(Some(2), "v")]);
    let accepts = |(round, block, voters): (Round, _, [usize; 3]), at_least, proposed| {
        let mut pool = PrevotePool::default();
        voters.iter().for_each(|&voter| pool.add(&prevote(&chain, voter, round, block), round));
        let mut guard = Guard::new(chain.set(), &pool, &locks);
        (guard.at_least, guard.sender) = (at_least, Some(ACCUSED));
        guard.answer(block_id(proposed).hash).accepted
    };
    assert!(accepts((3, Some("x"), [0, 1, 2]), 4, "w"));
    for polka in [
        (2, Some("x"), [0, 1, 2]),
        (4, Some("x"), [0, 1, 2]),
        (3, Some("v"), [0, 1, 2]),
        (3, None, [0, 1, 2]),
        (3, Some("x"), [0, 1, ACCUSED]),
    ] {
        assert!(!accepts(polka, 4, "w") && accepts(polka, 4, "v"), "{polka:?}");
    }
}

#[every_protocol(from = 2)]
fn a_lock_lapses_a_window_past_its_round_or_its_bound(protocol: Protocol) {
    let (chain, pool) = (TestChain::new(protocol), PrevotePool::default());
    let accepts = |round, bound, at_least| {
        let locks = [lock(round, "v")];
        let mut guard = Guard::new(chain.set(), &pool, &locks);
        (guard.at_least, guard.unknown_bound) = (at_least, bound);
        guard.answer(block_id("w").hash).accepted
    };
    assert!(!accepts(Some(2), None, 10) && accepts(Some(2), Some(5), 11));
    assert!(!accepts(None, Some(5), 13) && accepts(None, Some(5), 14));
    assert!(!accepts(None, None, Round::MAX));
}

#[every_protocol(from = 2)]
fn an_answer_is_repeated_while_its_prevote_may_be_the_last_thing_signed(protocol: Protocol) {
    let (chain, pool) = (TestChain::new(protocol), PrevotePool::default());
    let repeats = |last_signed, since: Lock| {
        let locks = [lock(Some(0), "v"), since];
        let mut guard = Guard::new(chain.set(), &pool, &locks);
        guard.last_signed = last_signed;
        guard.repeats(&Answer::new(block_id("w").hash, true, 3, 1))
    };
    let replayed = lock(Some(0), "v");
    assert!(repeats(LastSigned::Prevote(3), replayed) && repeats(LastSigned::Unknown, replayed));
    assert!(!repeats(LastSigned::Prevote(2), replayed) && !repeats(LastSigned::Other, replayed));
    assert!(repeats(LastSigned::Prevote(3), lock(Some(3), "x")));
    assert!(!repeats(LastSigned::Prevote(4), lock(Some(3), "x")));
    assert!(!repeats(LastSigned::Unknown, lock(None, "v")));
}

#[every_protocol(from = 2)]
fn a_prevote_that_its_signer_pushed_out_is_taken_back_and_junk_is_not(protocol: Protocol) {
    let (chain, mut pool) = (TestChain::new(protocol), PrevotePool::default());
    let junk = (0..20).map(|junk| prevote(&chain, 0, 1, Some(&junk.to_string())));
    let real = |signer| prevote(&chain, signer, 1, Some("w"));
    let heard: Vec<_> = [real(0)].into_iter().chain(junk).chain([real(1), real(2)]).collect();
    heard.iter().for_each(|prevote| pool.add(prevote, 1));
    let size = pool.size();
    assert!(pool.has_dropped_any() && pool.polkas(&chain.set(), 1, None).count() == 0);

    heard.iter().for_each(|prevote| pool.restore(&chain.set(), prevote));
    assert_eq!(pool.size(), size + 1);
    heard.iter().for_each(|prevote| pool.add(prevote, 1));
    assert_eq!(pool.polkas(&chain.set(), 1, None).count(), 1);
}
