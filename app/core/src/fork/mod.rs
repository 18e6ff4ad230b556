//! Explains a fork from the messages that nodes on both sides received.
//!
//! [`ForkSearch`] finds the heights worth a look, and [`Fork::examine`] says what happened at one.
//! `ProvenFork` needs only the nodes' commits.
//! Only the judge finds anyone guilty: those who [owe a release](Release) are named, never slashed.

mod culprits;
mod evidence;
mod foreign;
mod heard;
mod proven;
mod release;
mod search;
mod signed_header;

pub use foreign::{ForeignCommit, ForeignCommitSearch};
use heard::Heard;
pub use proven::ProvenFork;
pub use release::Release;
pub use search::ForkSearch;
pub use signed_header::{SignedHeader, Unproven, VerifiedHeader, validators_hash};

use crate::message::Proposal;
use crate::transcript::Tally;
use crate::verifier::Verified;
use crate::watch::{AnyFinding, Finding, Message};
use crate::{Guilt, Hash, Height, Judge, Ledger, Round, Verifier};

/// One node's messages of a height, in the order of its WAL, each with whether it signed it itself.
pub type NodeMessages = Vec<(Message, bool)>;

/// A height with commits for different blocks.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fork {
    /// The height of the blocks.
    pub height: Height,
    /// Whether the messages show the blocks to have one parent. If not, the sides may count in
    /// different validator sets, and only double votes and double proposals are looked for.
    pub is_first: bool,
    /// The earliest commit of each block, by round: at least two.
    pub commits: Vec<Tally>,
    /// Every round that has a genuine message.
    pub rounds: Vec<RoundSummary>,
    /// One for each validator that the judge finds guilty, in the order of the registry.
    pub findings: Vec<Finding>,
    /// `None` if the first two commits share a round, or no later polka is known.
    pub release: Option<Release>,
    /// [`Self::findings`], with the evidence of later protocols and of the next height too.
    #[doc(hidden)]
    pub guilty: Vec<AnyFinding>,
    /// The others with conflicting parents, where the protocol lacks that rule.
    #[doc(hidden)]
    pub would_be_guilty: Vec<Guilt>,
    /// Those of its blocks that are known to have a committed child.
    #[doc(hidden)]
    pub final_blocks: Vec<Hash>,
}

/// What was signed in one round, on all sides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RoundSummary {
    /// Counted from 0.
    pub round: Round,
    /// In turn or not.
    pub proposals: Vec<Verified<Proposal>>,
    /// The prevotes, then the precommits.
    pub tallies: Vec<Tally>,
}

impl Fork {
    /// `None` unless the messages hold genuine commits for two blocks at `height`.
    ///
    /// The ledger may be either side's, and must hold every block before `height`.
    pub fn examine(
        ledger: &Ledger,
        verifier: &Verifier,
        height: Height,
        nodes: &[NodeMessages],
    ) -> Option<Self> {
        Self::examine_with(ledger, verifier, height, nodes, &[])
    }

    /// As [`Self::examine`], with the commits of that height and the next that nodes have stored.
    #[doc(hidden)]
    pub fn examine_with(
        ledger: &Ledger,
        verifier: &Verifier,
        height: Height,
        nodes: &[NodeMessages],
        stored: &[VerifiedHeader],
    ) -> Option<Self> {
        let judge = Judge::for_block(ledger, verifier, height);
        let heard = Heard::at(&judge, height, nodes, stored)?;
        let (transcript, commits) = (&heard.transcript, heard.commits());
        let [first, second, ..] = commits.as_slice() else { return None };
        let is_first = height == ledger.genesis().initial_height()
            || commits
                .iter()
                .all(|it| heard.parent(it).is_some_and(|it| Some(it) == heard.parent(first)));
        let next = is_first.then(|| Heard::at(&judge, height + 1, nodes, stored)).flatten();

        let findings = evidence::find(&judge, transcript, &heard.messages, is_first);
        let known =
            findings.iter().map(|it| AnyFinding::new(it.guilt.clone(), it.evidence.clone().into()));
        let precommits =
            [heard.precommits(), next.as_ref().map(Heard::precommits).unwrap_or_default()];
        let (guilty, would_be_guilty) = culprits::convict(&judge, known, precommits);
        let set = ledger.engine_set(height);
        let release = (first.round < second.round)
            .then(|| Release::find(set, verifier, transcript, first, &guilty, nodes))
            .flatten();
        let rounds = transcript.rounds().map(|round| RoundSummary {
            round,
            proposals: transcript.proposals(round).to_vec(),
            tallies: transcript.tallies(round).collect(),
        });
        let blocks = commits.iter().filter_map(|commit| Some(commit.block?.hash));
        let final_blocks =
            blocks.filter(|it| next.iter().any(|next| next.commits_child_of(it))).collect();
        let rounds = rounds.collect();
        Some(Self {
            height,
            is_first,
            commits,
            rounds,
            findings,
            release,
            guilty,
            would_be_guilty,
            final_blocks,
        })
    }
}
