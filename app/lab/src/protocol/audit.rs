//! Whom core's judge convicts once both sides of a fork are put together, as by `evidence fork`.
//!
//! No block of a run holds this evidence: a coalition that can fork can keep it out.

use tenderstake_core::evidence::ConflictingParents;
use tenderstake_core::message::Vote;
use tenderstake_core::{Guilt, Height, Verdict};

use super::sender_messages::SenderMessages;
use super::{Charge, Decision, Player};

/// What two commits of one height prove by themselves.
pub fn conflicting_parents(auditor: &Player<'_>, [a, b]: [&Decision; 2]) -> Vec<Guilt> {
    let validator = auditor.validator();
    // The set of this height was fixed before the fork, so either side's ledger will do.
    let judge = validator.judge(a.value.contents().height - 1);
    let guilt = |&vote_a: &Vote| {
        let &vote_b = b.precommits.iter().find(|vote| vote.validator == vote_a.validator)?;
        let (header_a, header_b) = (a.value.header().clone(), b.value.header().clone());
        let evidence = ConflictingParents::new((vote_a, header_a), (vote_b, header_b));
        match judge.judge_any(&evidence.into()) {
            Ok(Verdict::Guilty(guilt)) if validator.context.punishes(guilt.kind) => Some(guilt),
            _ => None,
        }
    };
    a.precommits.iter().filter_map(guilt).collect()
}

/// What the messages of a height that two players hold prove by every other rule.
pub fn contradictions(players: [&Player<'_>; 2], height: Height) -> Vec<Guilt> {
    let (validator, registry) = (players[0].validator(), players[0].state().ledger.registry());
    let (mut senders, mut found) = (vec![SenderMessages::default(); registry.len()], Vec::new());
    for message in players.into_iter().flat_map(|player| player.messages(height)) {
        let paired = senders[message.sender].add(message, registry);
        for grounds in validator.suspicion(message).into_iter().chain(paired) {
            found.extend(validator.guilt(&Charge::new(height, grounds), height).cloned());
        }
    }
    found
}
