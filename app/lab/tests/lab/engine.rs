//! Where the live rules follow CometBFT and the app, and not Algorithm 1.

use std::rc::Rc;

use tenderstake_core::Protocol;
use tenderstake_lab::protocol::MessageType::{Precommit, Prevote};
use tenderstake_lab::protocol::{Player, RuleSet, Step, Value};
use tenderstake_suite::every_protocol;

use crate::fixture::{Fixture, deliver, sent, time_out};
use crate::json;

/// A player that precommitted `value` in round 0, which then failed.
fn locked<'a>(fixture: &'a Fixture, value: &Rc<Value>) -> Player<'a> {
    let mut player = fixture.player();
    deliver(&mut player, &fixture.propose(0, value, None));
    deliver(&mut player, &fixture.votes(Prevote, 0, Some(value)));
    deliver(&mut player, &fixture.votes(Precommit, 0, None));
    assert_eq!(player.state().round, 0, "the engine waits out nil precommits");
    time_out(&mut player, Step::Precommit, 0);
    assert_eq!(player.state().round, 1);
    player
}

#[every_protocol]
fn a_locked_engine_prevotes_its_block_whatever_is_proposed(protocol: Protocol) {
    let fixture = Fixture::on(RuleSet::Live, protocol);
    let (value, other) = (fixture.value(0, &[]), fixture.value(1, &[]));
    let proposed = deliver(&mut locked(&fixture, &value), &fixture.propose(1, &other, None));
    let timed_out = time_out(&mut locked(&fixture, &value), Step::Propose, 1);
    for outputs in [proposed, timed_out] {
        assert_eq!(sent(&outputs), [(Prevote, 1, Some(value.id()))]);
    }
}

#[every_protocol]
fn a_nil_polka_frees_the_engine_but_from_protocol_2_on_it_is_held_to_its_lock(protocol: Protocol) {
    for (nil, free) in [(true, protocol == Protocol::V1), (false, true)] {
        let fixture = Fixture::on(RuleSet::Live, protocol);
        let (value, other) = (fixture.value(0, &[]), fixture.value(1, &[]));
        let mut player = locked(&fixture, &value);
        deliver(&mut player, &fixture.votes(Prevote, 1, (!nil).then_some(&other)));
        assert!(player.state().locked.is_none());
        deliver(&mut player, &fixture.votes(Precommit, 2, None)[..2]);
        let split = fixture.sign(3, fixture.draft(Precommit, 2, Some(&other)));
        deliver(&mut player, &[split]);
        let outputs = deliver(&mut player, &fixture.propose(2, &other, None));
        assert_eq!(sent(&outputs), [(Prevote, 2, free.then(|| other.id()))], "{nil}");
    }
}

#[every_protocol]
fn it_takes_over_two_thirds_to_pull_an_engine_along(protocol: Protocol) {
    let fixture = Fixture::on(RuleSet::Live, protocol);
    let (mut player, votes) = (fixture.player(), fixture.votes(Prevote, 3, None));
    deliver(&mut player, &votes[..2]);
    deliver(&mut player, &fixture.votes(Precommit, 3, None)[2..]);
    assert_eq!(player.state().round, 0);
    deliver(&mut player, &votes[2..]);
    assert_eq!(player.state().round, 3);
}

#[every_protocol]
fn a_block_is_decided_in_a_round_without_a_proposal(protocol: Protocol) {
    let fixture = Fixture::on(RuleSet::Live, protocol);
    let (mut player, value) = (fixture.player(), fixture.value(0, &[]));
    deliver(&mut player, &fixture.votes(Prevote, 1, Some(&value)));
    let outputs = deliver(&mut player, &fixture.votes(Precommit, 1, Some(&value)));
    assert_eq!(sent(&outputs), [(Precommit, 1, Some(value.id()))]);
    assert_eq!(player.state().height, 2);
}

#[test]
fn a_broken_lock_goes_free_only_without_its_proof() {
    let flags = "--strategies broken-lock,broken-lock-with-proof --seeds 2 --duration 12s --stable-after 0s";
    let [paper, live] = ["paper", "live"].map(|rules| json(&format!("{flags} --rules {rules}")));
    let [without, with] = [0, 1].map(|row| &live["strategies"][row]);
    assert_eq!([&without["name"], &without["label"]], ["broken-lock", "broken-lock-no-proof"]);
    assert_eq!([&without["deviators"], &without["went_free"]], [4, 4]);
    assert_eq!([&with["deviators"], &with["went_free"]], [4, 0]);
    for row in [0, 1] {
        assert_eq!(paper["strategies"][row]["payoff_vs_honest"], 0.0);
    }

    // It is the lock that convicts it, and not a false proof.
    let spared = json(&format!("{flags} --rules live --disable broken-lock"));
    assert_eq!(spared["strategies"][1]["went_free"], 4);
}
