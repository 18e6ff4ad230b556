//! What the public commits of a fork show, with no WAL.
//!
//! Both sides of a first fork at H share the sets of H and H + 1. Past that, what is true on one side
//! can convict the honest on the other, so no later commit is looked at.

use std::collections::BTreeMap;

use super::culprits::{Precommits, convict};
use super::signed_header::{SignedHeader, VerifiedHeader};
use crate::watch::AnyFinding;
use crate::{Guilt, Height, Judge, Ledger, Verifier};

/// Genuine commits of blocks with different hashes at one height.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct ProvenFork {
    pub height: Height,
    /// Whether the blocks have one parent. If not, the fork began earlier.
    pub is_first: bool,
    /// By round. A block may have several.
    pub commits: Vec<VerifiedHeader>,
    /// Those of the next height, likewise; none unless the fork is first.
    pub children: Vec<VerifiedHeader>,
    /// One for each validator that the judge finds guilty, in the order of the registry.
    pub guilty: Vec<AnyFinding>,
    /// The others with conflicting parents, where the protocol lacks that rule.
    pub would_be_guilty: Vec<Guilt>,
}

impl ProvenFork {
    /// The lowest height at which `headers` prove two blocks. Those that are forged are left out.
    ///
    /// The ledger may be either side's.
    pub fn find(
        ledger: &Ledger,
        verifier: &Verifier,
        headers: impl IntoIterator<Item = SignedHeader>,
    ) -> Option<Self> {
        let mut by_height = BTreeMap::<_, Vec<VerifiedHeader>>::new();
        for header in headers {
            let known = by_height.entry(header.height()).or_default();
            if known.iter().all(|it| it.signed != header) {
                known.extend(header.verify(ledger, verifier));
                known.sort_by_key(|it| (it.tally.round, it.block));
            }
        }
        let has_two = |all: &[VerifiedHeader]| all.iter().any(|it| it.header() != all[0].header());
        let height = *by_height.iter().find(|(_, commits)| has_two(commits))?.0;
        let commits = by_height.remove(&height)?;
        let is_first = !have_two_parents(&commits);
        let mut children = by_height.remove(&(height + 1)).filter(|_| is_first).unwrap_or_default();
        // A ledger may be true of this height and false of the next, whose set only these headers name.
        children.retain(|child| {
            let set = &child.header().validators_hash;
            commits.iter().any(|parent| parent.header().next_validators_hash == *set)
        });

        let judge = Judge::for_block(ledger, verifier, height);
        let (guilty, would_be_guilty) =
            convict(&judge, [], [precommits(&commits), precommits(&children)]);
        Some(Self { height, is_first, commits, children, guilty, would_be_guilty })
    }

    /// The earliest commit of each block: at least two.
    pub fn sides(&self) -> Vec<&VerifiedHeader> {
        let mut sides = Vec::<&VerifiedHeader>::new();
        for commit in &self.commits {
            if sides.iter().all(|side| side.block.hash != commit.block.hash) {
                sides.push(commit);
            }
        }
        sides
    }

    /// Whether two of its blocks have a committed child, and so are final.
    pub fn is_final(&self) -> bool {
        have_two_parents(&self.children)
    }

    /// All that it rests on. Saved, they give [`Self::find`] this fork again.
    pub fn headers(&self) -> impl Iterator<Item = &SignedHeader> {
        self.commits.iter().chain(&self.children).map(|it| &it.signed)
    }
}

fn have_two_parents(commits: &[VerifiedHeader]) -> bool {
    commits.iter().any(|it| it.header().parent() != commits[0].header().parent())
}

fn precommits(commits: &[VerifiedHeader]) -> Precommits<'_> {
    let mut all = Precommits::default();
    for commit in commits {
        for (&signer, &vote) in &commit.precommits {
            all.add(signer, vote, Some(commit.header()));
        }
    }
    all
}
