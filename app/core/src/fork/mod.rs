//! Explains a fork from the messages that nodes on both sides received.
//!
//! [`ForkSearch`] finds the heights worth a look, and [`Fork::examine`] says what happened at one.
//! Only the judge finds anyone guilty: those who [owe a release](Release) are named, never slashed.

mod evidence;
mod proven;
mod release;
mod search;
mod signed_header;

use prost::Message as _;
pub use proven::ProvenFork;
pub use release::Release;
pub use search::ForkSearch;
pub use signed_header::{SignedHeader, Unproven, VerifiedHeader, validators_hash};
use tendermint_proto::v0_38::types as engine;

use crate::block::Header;
use crate::message::{Proposal, VoteType};
use crate::transcript::{Tally, Transcript};
use crate::verifier::Verified;
use crate::watch::{Finding, Message};
use crate::{BlockId, Height, Judge, Ledger, Round, Verifier};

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
        let judge = Judge::for_block(ledger, verifier, height);
        let set = judge.set(height).ok()?;
        let messages = nodes.iter().flatten().map(|(message, _)| message);
        let messages: Vec<_> = messages.filter(|message| message.height() == height).collect();
        let mut transcript = Transcript::new(set, verifier);
        messages.iter().for_each(|message| transcript.add(message));

        let (mut commits, mut blocks) = (Vec::new(), Vec::<BlockId>::new());
        for commit in transcript.quorums(VoteType::Precommit) {
            if let Some(block) = commit.block.filter(|id| blocks.iter().all(|b| b.hash != id.hash))
            {
                blocks.push(block);
                commits.push(commit);
            }
        }
        let [first, second, ..] = commits.as_slice() else { return None };
        let parents: Vec<_> = blocks.iter().map(|&block| parent(block, &messages)).collect();
        let is_first = height == ledger.genesis().initial_height()
            || parents.iter().all(|parent| parent.is_some() && *parent == parents[0]);

        let findings = evidence::find(&judge, &transcript, &messages, is_first);
        let release = (first.round < second.round)
            .then(|| Release::find(set, verifier, &transcript, first, &findings, nodes))
            .flatten();
        let rounds = transcript.rounds().map(|round| RoundSummary {
            round,
            proposals: transcript.proposals(round).to_vec(),
            tallies: transcript.tallies(round).collect(),
        });
        Some(Self { height, is_first, commits, rounds: rounds.collect(), findings, release })
    }
}

/// The hash of the block before, if the messages hold the header: a block's first part opens with it.
fn parent(block: BlockId, messages: &[&Message]) -> Option<Vec<u8>> {
    const HEADER_TAG: u8 = 0x0A;
    messages.iter().find_map(|message| {
        let Message::Part(part) = message else { return None };
        let bytes = part.bytes.strip_prefix(&[HEADER_TAG]).filter(|_| part.index == 0)?;
        let header = engine::Header::decode_length_delimited(bytes).ok()?;
        let parent = header.last_block_id.clone().unwrap_or_default().hash;
        (Header::try_from(header).ok()?.hash()? == block.hash).then_some(parent)
    })
}
