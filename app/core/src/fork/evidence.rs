//! Shows the messages of all sides to a watcher, as if one node had received them in order. So the
//! bounds on a watcher's memory, which follow its engine's round, hide nothing.

use std::collections::{BTreeMap, BTreeSet};

use crate::message::{Extension, Vote};
use crate::transcript::Transcript;
use crate::watch::{Finding, Message, Observer, Part};
use crate::{Hash, Judge, Round};

/// Proofs and blocks are judged in a validator set, so they count only if the sides share theirs.
pub(super) fn find(
    judge: &Judge<'_>,
    transcript: &Transcript<'_>,
    messages: &[&Message],
    sets_are_shared: bool,
) -> Vec<Finding> {
    let (mut extensions, mut parts) = match sets_are_shared {
        true => (extensions(messages), parts(messages)),
        false => Default::default(),
    };
    let rounds: BTreeSet<_> = transcript.rounds().chain(extensions.keys().copied()).collect();
    let (mut observer, mut findings) = (Observer::default(), Vec::new());
    for round in rounds {
        let proposals = transcript.proposals(round).iter();
        let proposals = proposals.map(|it| (Message::Proposal(**it), Some(it.block)));
        let votes = transcript.votes(round).map(|(_, it)| (Message::Vote(it, None), it.block));
        let proofs = extensions.remove(&round).into_iter().flatten();
        let proofs = proofs.map(|(vote, proof)| (Message::Vote(vote, Some(proof.clone())), None));
        for (message, block) in proposals.chain(votes).chain(proofs) {
            observer.advance(message.height(), round);
            findings.extend(observer.observe(judge, message));
            let parts = block.and_then(|block| parts.remove(&block.parts_hash));
            for part in parts.into_iter().flatten() {
                findings.extend(observer.observe(judge, Message::Part(part.clone())));
            }
        }
    }
    findings.sort_by_key(|finding| finding.guilt.offender);
    findings
}

fn extensions<'a>(messages: &[&'a Message]) -> BTreeMap<Round, Vec<(Vote, &'a Extension)>> {
    let (mut seen, mut by_round) = (BTreeSet::new(), BTreeMap::<_, Vec<_>>::new());
    for message in messages {
        if let Message::Vote(vote, Some(extension)) = message
            && seen.insert((vote.validator, vote.round, extension.signature.0, &extension.bytes))
        {
            by_round.entry(vote.round).or_default().push((*vote, extension));
        }
    }
    by_round
}

/// By their part-set hash.
fn parts<'a>(messages: &[&'a Message]) -> BTreeMap<Hash, Vec<&'a Part>> {
    let mut by_root = BTreeMap::<_, Vec<_>>::new();
    for message in messages {
        if let Message::Part(part) = message
            && let Some(root) = part.root()
        {
            by_root.entry(root).or_default().push(part);
        }
    }
    by_root
}
