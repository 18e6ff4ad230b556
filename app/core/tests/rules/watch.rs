use tenderstake_core::message::Step::{Precommit, Prevote};
use tenderstake_core::message::Vote;
use tenderstake_core::staging::block_id;
use tenderstake_core::watch::{Message, Observer};
use tenderstake_core::{Kind, tx};

use crate::court::{ACCUSED, CHAIN, Court, H};

fn watch(
    court: &Court,
    observer: &mut Observer,
    messages: impl IntoIterator<Item = Message>,
) -> Vec<(usize, Kind)> {
    observer.advance(H, 0);
    // Through the engine's form, as the log holds them.
    let messages =
        messages.into_iter().map(|message| Message::from_engine(message.into_engine()).unwrap());
    let findings = messages.flat_map(|message| observer.observe(&court.judge(), message));
    findings.map(|finding| (finding.guilt.offender, finding.guilt.kind)).collect()
}

#[test]
fn it_finds_each_deviation_once_in_whatever_order_the_messages_come() {
    let court = Court::new();
    for kind in Kind::ALL.into_iter().filter(|&kind| kind != Kind::FalseAccusation) {
        for round in [0, 5] {
            let mut messages = court.cast.stage(ACCUSED, kind, &court.set(), round).messages;
            for _ in 0..2 {
                // Twice over, as gossip brings them.
                let found = watch(
                    &court,
                    &mut Observer::default(),
                    [messages.clone(), messages.clone()].concat(),
                );
                assert_eq!(found, [(ACCUSED, kind)]);
                messages.reverse();
            }
        }
    }
}

#[test]
fn a_block_with_baseless_evidence_convicts_its_proposer_and_its_voters() {
    let court = Court::new();
    let (block, _, part) =
        court.key().block(CHAIN, H, &[tx::submit_evidence(CHAIN, &court.cast.slander(0, H), None)]);
    let messages = [
        Message::Proposal(court.key().proposal(H, 0, None, block)),
        Message::Part(part),
        Message::Vote(court.cast.signers[0].vote(Prevote, H, 0, None), None),
        Message::Vote(court.cast.signers[1].vote(Prevote, H, 0, Some(block)), None),
    ];
    assert_eq!(
        watch(&court, &mut Observer::default(), messages),
        [(ACCUSED, Kind::FalseAccusation), (1, Kind::InvalidValue)]
    );
}

#[test]
fn forgeries_and_floods_accuse_nobody_hide_nothing_and_take_bounded_memory() {
    let court = Court::new();
    let (key, mut observer) = (court.key(), Observer::default());
    let real = key.vote(Precommit, H, 0, Some(block_id("v")));
    let flood = |from: u32| {
        (from..from + 200).flat_map(|n| {
            let (block, _, part) =
                court.cast.signers[0].on("elsewhere").block(CHAIN, H, &[n.to_be_bytes().into()]);
            [
                Message::Vote(Vote { block: Some(block), ..real }, None),
                Message::Vote(real, Some(court.cast.signers[0].extension(H, 0, vec![1]))),
                Message::Vote(key.vote(Prevote, H, 100 + n, Some(block_id("v"))), None),
                Message::Vote(key.vote(Prevote, H + 100 + u64::from(n), 0, None), None),
                Message::Proposal(key.on("elsewhere").proposal(H, 0, None, block)),
                Message::Part(part),
            ]
        })
    };
    assert_eq!(watch(&court, &mut observer, flood(0)), []);
    let size = observer.size();
    assert_eq!(watch(&court, &mut observer, flood(200)), []);
    assert_eq!(observer.size(), size);
    let contradiction = Message::Vote(key.vote(Precommit, H, 0, None), None);
    assert_eq!(watch(&court, &mut observer, [contradiction]), [(ACCUSED, Kind::DoubleVote)]);
}
