//! The live rules are the chain's own.

use std::rc::Rc;

use tenderstake_core::certificate::Certificate;
use tenderstake_core::evidence::DoubleVote;
use tenderstake_core::message::VoteType;
use tenderstake_core::{Kind, Ledger};
use tenderstake_lab::protocol::MessageType::{Precommit, Prevote};
use tenderstake_lab::protocol::{
    Charge, Grounds, InvalidMessage, Message, MessageValidator, RuleSet, Signer, UnsignedMessage,
    Validity,
};

use crate::fixture::{Fixture, deliver, slashes};

/// Two prevotes of player 3 at `height`: a double vote if they differ.
fn charge(fixture: &Fixture, height: u64, differ: bool) -> Rc<Charge> {
    let [vote_a, vote_b] = [None, differ.then(|| fixture.value(0, &[]).id())]
        .map(|block| fixture.keyring.key(3).vote(VoteType::Prevote, height, 0, block));
    Charge::new(height, Grounds::Evidence(DoubleVote { vote_a, vote_b }.into()))
}

/// What a player finds the sender of this message guilty of.
fn found(fixture: &Fixture, message: &Rc<Message>) -> Option<(Kind, String)> {
    let charges = slashes(&deliver(&mut fixture.player(), std::slice::from_ref(message)));
    let (_, charge) = charges.iter().find(|(offender, _)| *offender == message.sender())?;
    Some((charge.kind(), charge.guilt()?.deed.clone()))
}

fn validity(fixture: &Fixture, message: &Message) -> Validity {
    let ledger = Ledger::new(fixture.keyring.genesis.clone());
    MessageValidator { context: &fixture.context, ledger: &ledger }.validate(message)
}

#[test]
fn baseless_evidence_convicts_its_reporter_its_proposer_and_its_voters() {
    let fixture = Fixture::new(RuleSet::Live);
    let baseless = charge(&fixture, 1, false);
    let slash = Signer::new(fixture.keyring.key(2)).slash(baseless.clone(), (1, 0));
    let value = fixture.value(0, &[baseless]);
    let [proposal] = fixture.propose(0, &value, None);
    let prevote = fixture.sign(2, fixture.draft(Prevote, 0, Some(&value)));
    for (message, kind, words) in [
        (slash, Kind::FalseAccusation, "signed a MsgSlash whose evidence is baseless"),
        (proposal, Kind::FalseAccusation, "which holds baseless evidence"),
        (prevote, Kind::InvalidValue, "whose transaction 0 is invalid"),
    ] {
        let (found, deed) = found(&fixture, &message).unwrap();
        assert!(found == kind && deed.contains(words), "{found}: {deed}");
    }
}

#[test]
fn premature_evidence_convicts_nobody() {
    let fixture = Fixture::new(RuleSet::Live);
    let premature = charge(&fixture, 9, true);
    let slash = Signer::new(fixture.keyring.key(2)).slash(premature.clone(), (1, 0));
    let value = fixture.value(0, &[premature]);
    let [proposal] = fixture.propose(0, &value, None);
    assert!(slashes(&deliver(&mut fixture.player(), &[slash, proposal])).is_empty());
    assert!(value.is_valid() && value.deviators().is_empty());
}

#[test]
fn a_precommit_is_counted_and_judged_as_by_a_node() {
    let fixture = Fixture::new(RuleSet::Live);
    let (value, other) = (fixture.value(0, &[]), fixture.value(1, &[]));
    let with_polka = |round, backed| {
        let proof = Some(Certificate::Polka(fixture.polka(round, Some(backed), [1, 2, 3])));
        let draft = UnsignedMessage { proof, ..fixture.draft(Precommit, 1, Some(&value)) };
        let message = fixture.sign(2, draft);
        (validity(&fixture, &message), found(&fixture, &message).map(|(kind, _)| kind))
    };
    assert_eq!(with_polka(1, &value), (Validity::Valid, None));
    // VerifyVoteExtension is not told the round.
    assert_eq!(with_polka(0, &value), (Validity::Valid, Some(Kind::InvalidTransition)));
    assert_eq!(with_polka(1, &other), (Validity::Faulty(InvalidMessage::Extension), None));
}
