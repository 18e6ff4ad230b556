//! Where the old chain forked, which decides what an export takes and which evidence counts.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};
use tenderstake_core::certificate::is_over_a_third;
use tenderstake_core::evidence::EvidenceV3;
use tenderstake_core::message::VoteType;
use tenderstake_core::{AnyEvidence, Evidence, Height, Judge, Verdict};

use super::{ExportOptions, UnfitOptions};
use crate::Home;
use crate::state::State;
use crate::watcher::foreign_commit;

/// Nobody signs the height that a file names. Too early a one would let culprits off, and too late a
/// one could convict the honest, so it must agree with the pieces.
pub(super) fn first_height(
    home: &Home,
    state: &State,
    options: &ExportOptions,
) -> Result<Option<Height>> {
    let proven = proven(state, &options.evidence);
    if let Some(named) = options.fork {
        // Double votes for the children of the two blocks are one height later.
        let by_a_third = proven.filter(|&it| it != named && it != named.saturating_add(1));
        let by_parents = options.evidence.iter().filter_map(parents_at).find(|&it| it > named);
        if let Some(shown) = by_a_third.or(by_parents) {
            bail!(UnfitOptions(format!(
                "a file names a fork at height {named}, but the evidence is of one at {shown}; write \
                 it again with `tenderstake evidence fork --out FILE`"
            )));
        }
    }
    let fork = options.fork.or(proven);
    if let (None, None, Some(seen)) = (fork, options.height, foreign_commit(home, state.genesis()))
    {
        bail!(UnfitOptions(format!(
            "this node has seen another side of a fork commit height {}, so its latest block is of one \
             side alone. Give --evidence what `tenderstake evidence fork --out FILE` writes, or --height",
            seen.height
        )));
    }
    Ok(fork)
}

/// The height of the two parents.
fn parents_at(piece: &AnyEvidence) -> Option<Height> {
    let AnyEvidence::V3(EvidenceV3::ConflictingParents(it)) = piece else { return None };
    Some(it.vote_a.height.saturating_sub(1))
}

/// The first height at which over a third is shown to have signed for two blocks. One validator can
/// sign such a pair without any fork, and must not take the whole chain back by that.
fn proven(state: &State, evidence: &[AnyEvidence]) -> Option<Height> {
    // A node on either side holds the fork's block, or at least the one before.
    let judge = Judge::for_block(&state.ledger, &state.verifier, state.next_height());
    let mut signers = BTreeMap::<_, BTreeSet<_>>::new();
    for piece in evidence {
        let forked = match piece {
            AnyEvidence::V1(Evidence::DoubleVote(it))
                if it.vote_a.step == VoteType::Precommit
                    && it.vote_a.block.and(it.vote_b.block).is_some() =>
            {
                Some(it.vote_a.height)
            }
            _ => parents_at(piece),
        };
        if let Some(forked) = forked
            && let Ok(Verdict::Guilty(guilt)) = judge.judge_any(piece)
        {
            signers.entry(forked).or_default().insert((guilt.offence_height(), guilt.offender));
        }
    }
    signers.into_iter().find_map(|(forked, signers)| {
        let proves_it = |height| {
            let (set, there) =
                (state.ledger.engine_set(height), signers.iter().filter(move |it| it.0 == height));
            is_over_a_third(&set, there.map(|&(_, offender)| set.power(offender)).sum())
        };
        [forked, forked + 1].into_iter().any(proves_it).then_some(forked)
    })
}
