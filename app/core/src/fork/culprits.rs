//! Whom the precommits of a fork's height, and of the next, convict.

use std::collections::BTreeMap;

use crate::block::Header;
use crate::evidence::{ConflictingParents, DoubleVote};
use crate::message::Vote;
use crate::watch::AnyFinding;
use crate::{AnyEvidence, Guilt, Judge, ValidatorIndex, Verdict};

/// The genuine precommits of one height by signer, each with its block's header if that is known.
#[derive(Default)]
pub(super) struct Precommits<'a>(BTreeMap<ValidatorIndex, Vec<(Vote, Option<&'a Header>)>>);

impl<'a> Precommits<'a> {
    pub fn add(&mut self, signer: ValidatorIndex, vote: Vote, header: Option<&'a Header>) {
        self.0.entry(signer).or_default().push((vote, header.filter(|_| vote.block.is_some())));
    }

    fn double_votes(&self) -> impl Iterator<Item = AnyEvidence> {
        self.0.values().filter_map(|signed| {
            let mut first = BTreeMap::new();
            signed.iter().find_map(|&(vote_b, _)| {
                let vote_a = *first.entry(vote_b.round).or_insert(vote_b);
                (vote_a.block != vote_b.block).then(|| DoubleVote { vote_a, vote_b }.into())
            })
        })
    }

    fn conflicting_parents(&self) -> impl Iterator<Item = ConflictingParents> {
        self.0.values().filter_map(|signed| {
            let mut known = signed.iter().filter_map(|&(vote, header)| Some((vote, header?)));
            let (vote_a, a) = known.next()?;
            let (vote_b, b) = known.find(|(_, other)| other.parent() != a.parent())?;
            Some(ConflictingParents::new((vote_a, a.clone()), (vote_b, b.clone())))
        })
    }
}

/// The guilty, `known` among them, and the others whom only a later protocol would convict.
///
/// Each offender's first piece is kept, so the order matters: an earlier offence burns more of what
/// is unbonding, and an export takes no double vote of the second height.
pub(super) fn convict(
    judge: &Judge<'_>,
    known: impl IntoIterator<Item = AnyFinding>,
    [first, second]: [Precommits<'_>; 2],
) -> (Vec<AnyFinding>, Vec<Guilt>) {
    let mut guilty = BTreeMap::from_iter(known.into_iter().map(|it| (it.guilt.offender, it)));
    let parents = Vec::from_iter(first.conflicting_parents().chain(second.conflicting_parents()));
    let candidates = parents.iter().cloned().map(AnyEvidence::from);
    for evidence in first.double_votes().chain(candidates).chain(second.double_votes()) {
        if let Ok(Verdict::Guilty(guilt)) = judge.judge_any(&evidence) {
            guilty.entry(guilt.offender).or_insert(AnyFinding::new(guilt, evidence));
        }
    }
    let spared = parents.iter().filter_map(|evidence| evidence.would_prove(judge));
    let spared = spared.map(|guilt| (guilt.offender, guilt));
    let spared: BTreeMap<_, _> = spared.filter(|(it, _)| !guilty.contains_key(it)).collect();
    (guilty.into_values().collect(), spared.into_values().collect())
}
