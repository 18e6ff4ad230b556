//! Algorithm 1, rule by rule.

use std::rc::Rc;

use tenderstake_core::certificate::{Certificate, RoundEntry};
use tenderstake_core::{Amount, Kind};
use tenderstake_lab::protocol::MessageType::{Precommit, Prevote};
use tenderstake_lab::protocol::{
    Charge, Content, Grounds, Input, Message, Output, Player, RuleSet, Signer, Step,
    UnsignedMessage, Value,
};

use crate::fixture::{Fixture, ME, deliver, sent, slashes, time_out};

/// A player that precommitted `value` in round 0, which then failed.
fn locked<'a>(fixture: &'a Fixture, value: &Rc<Value>) -> Player<'a> {
    let mut player = fixture.player();
    deliver(&mut player, &fixture.propose(0, value, None));
    deliver(&mut player, &fixture.votes(Prevote, 0, Some(value)));
    deliver(&mut player, &fixture.votes(Precommit, 0, None));
    assert_eq!(player.state().round, 1);
    player
}

/// A true charge against player 3.
fn double_vote(fixture: &Fixture) -> Rc<Charge> {
    let votes =
        [None, Some(&fixture.value(9, &[]))].map(|v| fixture.sign(3, fixture.draft(Prevote, 3, v)));
    let (offender, charge) = slashes(&deliver(&mut fixture.player(), &votes)).remove(0);
    assert_eq!((offender, charge.kind()), (3, Kind::DoubleVote));
    charge
}

#[test]
fn a_value_is_prevoted_precommitted_and_decided() {
    let fixture = Fixture::new(RuleSet::Paper);
    let (mut player, value) = (fixture.player(), fixture.value(0, &[]));
    let id = Some(value.id());
    assert_eq!(sent(&deliver(&mut player, &fixture.propose(0, &value, None))), [(Prevote, 0, id)]);

    let prevotes = fixture.votes(Prevote, 0, Some(&value));
    assert_eq!(sent(&deliver(&mut player, &prevotes[..2])), []);
    assert_eq!(sent(&deliver(&mut player, &prevotes[2..])), [(Precommit, 0, id)]);

    deliver(&mut player, &fixture.votes(Precommit, 0, Some(&value)));
    assert_eq!(player.state().height, 2);
    assert!(matches!(&player.state().entry, RoundEntry::Commit(votes) if votes.len() == 3));
}

#[test]
fn timeouts_lead_through_nil_to_the_next_round() {
    let fixture = Fixture::new(RuleSet::Paper);
    let (mut player, value) = (fixture.player(), fixture.value(0, &[]));
    let split = |tag| {
        [&fixture.votes(tag, 0, None)[..2], &fixture.votes(tag, 0, Some(&value))[2..]].concat()
    };

    assert_eq!(sent(&time_out(&mut player, Step::Propose, 0)), [(Prevote, 0, None)]);
    assert_eq!(sent(&deliver(&mut player, &split(Prevote))), []);
    assert_eq!(sent(&time_out(&mut player, Step::Prevote, 0)), [(Precommit, 0, None)]);
    deliver(&mut player, &split(Precommit));
    assert_eq!(player.state().round, 0);
    time_out(&mut player, Step::Precommit, 0);
    assert_eq!(player.state().round, 1);
    assert_eq!(sent(&time_out(&mut player, Step::Propose, 0)), []);
}

#[test]
fn a_lock_holds_until_a_later_polka() {
    let fixture = Fixture::new(RuleSet::Paper);
    let other = fixture.value(1, &[]);
    let mut player = locked(&fixture, &fixture.value(0, &[]));
    assert_eq!(
        sent(&deliver(&mut player, &fixture.propose(1, &other, None))),
        [(Prevote, 1, None)]
    );

    let mut player = locked(&fixture, &fixture.value(0, &[]));
    deliver(&mut player, &fixture.votes(Prevote, 2, None)[..2]);
    assert_eq!(sent(&deliver(&mut player, &fixture.propose(2, &other, Some(1)))), []);
    let polka = fixture.votes(Prevote, 1, Some(&other));
    assert_eq!(sent(&deliver(&mut player, &polka)), [(Prevote, 2, Some(other.id()))]);
}

/// With the paper's own `prevoteProof` this honest prevote would look like a broken lock.
#[test]
fn a_player_that_moved_its_lock_shows_why() {
    let fixture = Fixture::new(RuleSet::Paper);
    let (first, second) = (fixture.value(0, &[]), fixture.value(1, &[]));
    let mut player = locked(&fixture, &first);
    deliver(&mut player, &fixture.propose(1, &second, None));
    deliver(&mut player, &fixture.votes(Prevote, 1, Some(&second)));
    deliver(&mut player, &fixture.votes(Precommit, 1, None));
    let outputs = deliver(&mut player, &fixture.propose(2, &second, None));
    assert_eq!(sent(&outputs), [(Prevote, 2, Some(second.id()))]);

    let Some(Output::Broadcast(shown)) = outputs.last() else { panic!("no prevote") };
    let charges = [shown.clone(), fixture.draft(Prevote, 2, Some(&second))].map(|prevote| {
        let history = [fixture.draft(Precommit, 0, Some(&first)), prevote];
        slashes(&deliver(&mut fixture.player(), &history.map(|draft| fixture.sign(ME, draft))))
            .len()
    });
    assert_eq!(charges, [0, 1]);
}

#[test]
fn over_a_third_in_a_later_round_pulls_a_player_along() {
    let fixture = Fixture::new(RuleSet::Paper);
    let (mut player, votes) = (fixture.player(), fixture.votes(Prevote, 3, None));
    deliver(&mut player, &votes[..1]);
    assert_eq!(player.state().round, 0);
    deliver(&mut player, &votes[1..2]);
    assert_eq!(player.state().round, 3);
    assert!(matches!(&player.state().entry, RoundEntry::Skip(votes) if votes.len() == 2));
}

#[test]
fn a_deviator_does_not_count_for_the_value_that_names_it() {
    let fixture = Fixture::new(RuleSet::Paper);
    let (mut player, value) = (fixture.player(), fixture.value(0, &[double_vote(&fixture)]));
    let own = fixture.sign(ME, fixture.draft(Prevote, 0, Some(&value)));
    deliver(&mut player, &fixture.propose(0, &value, None));
    assert_eq!(sent(&deliver(&mut player, &fixture.votes(Prevote, 0, Some(&value)))), []);
    assert_eq!(sent(&deliver(&mut player, &[own])), [(Precommit, 0, Some(value.id()))]);

    let proof = Some(Certificate::Polka(fixture.polka(0, Some(&value), [0, 1, 2])));
    let draft = UnsignedMessage { proof, ..fixture.draft(Precommit, 0, Some(&value)) };
    deliver(&mut player, &[1, 2, 3].map(|sender| fixture.sign(sender, draft.clone())));
    assert_eq!(player.state().height, 1);
    deliver(&mut player, &[fixture.sign(ME, draft)]);
    let shares = [ME, 3].map(|who| player.state().ledger.share(who, 1));
    assert_eq!(shares, [Amount::ratio(1, 3), Amount::zero()]);
}

#[test]
fn a_slash_is_echoed_once_and_goes_into_the_next_value() {
    let fixture = Fixture::new(RuleSet::Paper);
    let (mut player, charge) = (fixture.player(), double_vote(&fixture));
    let [first, second] =
        [1, 2].map(|sender| Signer::new(fixture.keyring.key(sender)).slash(charge.clone(), (1, 0)));
    assert_eq!(slashes(&deliver(&mut player, &[first]))[0].0, 3);
    assert!(slashes(&deliver(&mut player, &[second])).is_empty());
    assert_eq!(player.contents(0).charges[0].digest(), charge.digest());
}

#[test]
fn a_false_charge_convicts_whoever_sends_or_proposes_it() {
    let fixture = Fixture::new(RuleSet::Paper);
    let innocent = fixture.sign(ME, fixture.draft(Prevote, 0, None));
    let charge = Charge::new(1, Grounds::Transition(innocent));
    let slash = [Signer::new(fixture.keyring.key(2)).slash(charge.clone(), (1, 0))];
    for messages in [slash, fixture.propose(0, &fixture.value(0, &[charge]), None)] {
        let found = slashes(&deliver(&mut fixture.player(), &messages));
        let found: Vec<_> = found.iter().map(|(who, charge)| (*who, charge.kind())).collect();
        assert_eq!(found, [(messages[0].sender(), Kind::FalseAccusation)]);
    }
}

#[test]
fn nobody_can_sign_for_another_or_strip_its_proof() {
    let fixture = Fixture::new(RuleSet::Paper);
    let proofless =
        fixture.sign(1, UnsignedMessage { proof: None, ..fixture.draft(Prevote, 0, None) });
    let sound = fixture.sign(1, fixture.draft(Prevote, 0, None));
    let relayed = |sender, message: &Message| {
        let mut certified = Box::new(message.certified().unwrap().clone());
        certified.certificate = None;
        let copy = Message::new(
            sender,
            (1, 0),
            Content::Consensus { certified, value: None, extension: None },
        );
        slashes(&deliver(&mut fixture.player(), &[copy])).len()
    };
    assert_eq!([relayed(1, &proofless), relayed(2, &proofless), relayed(1, &sound)], [1, 0, 0]);
}

#[test]
fn live_precommits_without_proofs_count_only_after_the_grace() {
    let fixture = Fixture::new(RuleSet::Live);
    let (mut player, value) = (fixture.player(), fixture.value(0, &[]));
    let draft = UnsignedMessage { proof: None, ..fixture.draft(Precommit, 0, Some(&value)) };
    deliver(&mut player, &fixture.propose(0, &value, None));
    let outputs =
        deliver(&mut player, &[1, 2, 3].map(|sender| fixture.sign(sender, draft.clone())));
    assert!(slashes(&outputs).is_empty());
    assert_eq!(player.state().height, 1);
    player.handle(Input::GraceEnded(1));
    assert_eq!(player.state().height, 2);
}
