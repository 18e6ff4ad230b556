//! Algorithm 1, rule by rule.

use std::rc::Rc;

use tenderstake_core::certificate::{Certificate, Entry};
use tenderstake_core::{Amount, Kind};
use tenderstake_lab::protocol::Tag::{Precommit, Prevote};
use tenderstake_lab::protocol::{
    Charge, Content, Draft, Grounds, Input, Message, Output, Pen, Phase, Player, Regime, Timeout,
    Value,
};

use crate::table::{ME, Table, deliver, sent, slashes};

fn time_out(player: &mut Player<'_>, phase: Phase, round: u32) -> Vec<Output> {
    player.handle(Input::Timeout(Timeout { phase, height: 1, round }))
}

/// A player that precommitted `value` in round 0, which then failed.
fn locked<'a>(table: &'a Table, value: &Rc<Value>) -> Player<'a> {
    let mut player = table.player();
    deliver(&mut player, &table.propose(0, value, None));
    deliver(&mut player, &table.votes(Prevote, 0, Some(value)));
    deliver(&mut player, &table.votes(Precommit, 0, None));
    assert_eq!(player.state().round, 1);
    player
}

/// A true charge against player 3.
fn double_vote(table: &Table) -> Rc<Charge> {
    let votes =
        [None, Some(&table.value(9, &[]))].map(|v| table.sign(3, table.draft(Prevote, 3, v)));
    let (offender, charge) = slashes(&deliver(&mut table.player(), &votes)).remove(0);
    assert_eq!((offender, charge.kind()), (3, Kind::DoubleVote));
    charge
}

#[test]
fn a_value_is_prevoted_precommitted_and_decided() {
    let table = Table::new(Regime::Paper);
    let (mut player, value) = (table.player(), table.value(0, &[]));
    let id = Some(value.id());
    assert_eq!(sent(&deliver(&mut player, &table.propose(0, &value, None))), [(Prevote, 0, id)]);

    let prevotes = table.votes(Prevote, 0, Some(&value));
    assert_eq!(sent(&deliver(&mut player, &prevotes[..2])), []);
    assert_eq!(sent(&deliver(&mut player, &prevotes[2..])), [(Precommit, 0, id)]);

    deliver(&mut player, &table.votes(Precommit, 0, Some(&value)));
    assert_eq!(player.state().height, 2);
    assert!(matches!(&player.state().entry, Entry::Commit(votes) if votes.len() == 3));
}

#[test]
fn timeouts_lead_through_nil_to_the_next_round() {
    let table = Table::new(Regime::Paper);
    let (mut player, value) = (table.player(), table.value(0, &[]));
    let split =
        |tag| [&table.votes(tag, 0, None)[..2], &table.votes(tag, 0, Some(&value))[2..]].concat();

    assert_eq!(sent(&time_out(&mut player, Phase::Propose, 0)), [(Prevote, 0, None)]);
    assert_eq!(sent(&deliver(&mut player, &split(Prevote))), []);
    assert_eq!(sent(&time_out(&mut player, Phase::Prevote, 0)), [(Precommit, 0, None)]);
    deliver(&mut player, &split(Precommit));
    assert_eq!(player.state().round, 0);
    time_out(&mut player, Phase::Precommit, 0);
    assert_eq!(player.state().round, 1);
    assert_eq!(sent(&time_out(&mut player, Phase::Propose, 0)), []);
}

#[test]
fn a_lock_holds_until_a_later_polka() {
    let table = Table::new(Regime::Paper);
    let other = table.value(1, &[]);
    let mut player = locked(&table, &table.value(0, &[]));
    assert_eq!(sent(&deliver(&mut player, &table.propose(1, &other, None))), [(Prevote, 1, None)]);

    let mut player = locked(&table, &table.value(0, &[]));
    deliver(&mut player, &table.votes(Prevote, 2, None)[..2]);
    assert_eq!(sent(&deliver(&mut player, &table.propose(2, &other, Some(1)))), []);
    let polka = table.votes(Prevote, 1, Some(&other));
    assert_eq!(sent(&deliver(&mut player, &polka)), [(Prevote, 2, Some(other.id()))]);
}

/// With the paper's own `prevoteProof` this honest prevote would look like a broken lock.
#[test]
fn a_player_that_moved_its_lock_shows_why() {
    let table = Table::new(Regime::Paper);
    let (first, second) = (table.value(0, &[]), table.value(1, &[]));
    let mut player = locked(&table, &first);
    deliver(&mut player, &table.propose(1, &second, None));
    deliver(&mut player, &table.votes(Prevote, 1, Some(&second)));
    deliver(&mut player, &table.votes(Precommit, 1, None));
    let outputs = deliver(&mut player, &table.propose(2, &second, None));
    assert_eq!(sent(&outputs), [(Prevote, 2, Some(second.id()))]);

    let Some(Output::Broadcast(shown)) = outputs.last() else { panic!("no prevote") };
    let charges = [shown.clone(), table.draft(Prevote, 2, Some(&second))].map(|prevote| {
        let history = [table.draft(Precommit, 0, Some(&first)), prevote];
        slashes(&deliver(&mut table.player(), &history.map(|draft| table.sign(ME, draft)))).len()
    });
    assert_eq!(charges, [0, 1]);
}

#[test]
fn over_a_third_in_a_later_round_pulls_a_player_along() {
    let table = Table::new(Regime::Paper);
    let (mut player, votes) = (table.player(), table.votes(Prevote, 3, None));
    deliver(&mut player, &votes[..1]);
    assert_eq!(player.state().round, 0);
    deliver(&mut player, &votes[1..2]);
    assert_eq!(player.state().round, 3);
    assert!(matches!(&player.state().entry, Entry::Skip(votes) if votes.len() == 2));
}

#[test]
fn a_deviator_does_not_count_for_the_value_that_names_it() {
    let table = Table::new(Regime::Paper);
    let (mut player, value) = (table.player(), table.value(0, &[double_vote(&table)]));
    let own = table.sign(ME, table.draft(Prevote, 0, Some(&value)));
    deliver(&mut player, &table.propose(0, &value, None));
    assert_eq!(sent(&deliver(&mut player, &table.votes(Prevote, 0, Some(&value)))), []);
    assert_eq!(sent(&deliver(&mut player, &[own])), [(Precommit, 0, Some(value.id()))]);

    let proof = Some(Certificate::Polka(table.polka(0, Some(&value), [0, 1, 2])));
    let draft = Draft { proof, ..table.draft(Precommit, 0, Some(&value)) };
    deliver(&mut player, &[1, 2, 3].map(|sender| table.sign(sender, draft.clone())));
    assert_eq!(player.state().height, 1);
    deliver(&mut player, &[table.sign(ME, draft)]);
    let shares = [ME, 3].map(|who| player.state().ledger.share(who, 1));
    assert_eq!(shares, [Amount::ratio(1, 3), Amount::zero()]);
}

#[test]
fn a_slash_is_echoed_once_and_goes_into_the_next_value() {
    let table = Table::new(Regime::Paper);
    let (mut player, charge) = (table.player(), double_vote(&table));
    let [first, second] =
        [1, 2].map(|sender| Pen::new(table.keyring.key(sender)).slash(charge.clone(), (1, 0)));
    assert_eq!(slashes(&deliver(&mut player, &[first]))[0].0, 3);
    assert!(slashes(&deliver(&mut player, &[second])).is_empty());
    assert_eq!(player.contents(0).charges[0].digest(), charge.digest());
}

#[test]
fn a_false_charge_convicts_whoever_sends_or_proposes_it() {
    let table = Table::new(Regime::Paper);
    let innocent = table.sign(ME, table.draft(Prevote, 0, None));
    let charge = Charge::new(1, Grounds::Transition(innocent));
    let slash = [Pen::new(table.keyring.key(2)).slash(charge.clone(), (1, 0))];
    for messages in [slash, table.propose(0, &table.value(0, &[charge]), None)] {
        let found = slashes(&deliver(&mut table.player(), &messages));
        let found: Vec<_> = found.iter().map(|(who, charge)| (*who, charge.kind())).collect();
        assert_eq!(found, [(messages[0].sender(), Kind::FalseAccusation)]);
    }
}

#[test]
fn nobody_can_sign_for_another_or_strip_its_proof() {
    let table = Table::new(Regime::Paper);
    let proofless = table.sign(1, Draft { proof: None, ..table.draft(Prevote, 0, None) });
    let sound = table.sign(1, table.draft(Prevote, 0, None));
    let relayed = |sender, message: &Message| {
        let mut certified = Box::new(message.certified().unwrap().clone());
        certified.certificate = None;
        let copy = Message::new(
            sender,
            (1, 0),
            Content::Consensus { certified, value: None, extension: None },
        );
        slashes(&deliver(&mut table.player(), &[copy])).len()
    };
    assert_eq!([relayed(1, &proofless), relayed(2, &proofless), relayed(1, &sound)], [1, 0, 0]);
}

#[test]
fn live_precommits_without_proofs_count_only_after_the_grace() {
    let table = Table::new(Regime::Live);
    let (mut player, value) = (table.player(), table.value(0, &[]));
    let draft = Draft { proof: None, ..table.draft(Precommit, 0, Some(&value)) };
    deliver(&mut player, &table.propose(0, &value, None));
    let outputs = deliver(&mut player, &[1, 2, 3].map(|sender| table.sign(sender, draft.clone())));
    assert!(slashes(&outputs).is_empty());
    assert_eq!(player.state().height, 1);
    player.handle(Input::GraceEnded(1));
    assert_eq!(player.state().height, 2);
}
