//! All that is known of one height, from WALs and from stored commits.

use std::collections::BTreeMap;

use super::NodeMessages;
use super::culprits::Precommits;
use super::signed_header::VerifiedHeader;
use crate::block::Header;
use crate::message::VoteType::Precommit;
use crate::transcript::{Tally, Transcript};
use crate::watch::Message;
use crate::{Hash, Height, Judge};

pub(super) struct Heard<'a> {
    /// Those of the WALs, genuine or not.
    pub messages: Vec<&'a Message>,
    pub transcript: Transcript<'a>,
    headers: BTreeMap<Hash, Header>,
}

impl<'a> Heard<'a> {
    /// `None` if the judge lacks the validators of that height.
    pub fn at(
        judge: &Judge<'a>,
        height: Height,
        nodes: &'a [NodeMessages],
        stored: &[VerifiedHeader],
    ) -> Option<Self> {
        let mut transcript = Transcript::new(judge.set(height).ok()?, judge.verifier());
        let messages = nodes.iter().flatten().map(|(message, _)| message);
        let messages: Vec<_> = messages.filter(|message| message.height() == height).collect();
        let mut headers = BTreeMap::new();
        for message in &messages {
            transcript.add(message);
            if let Message::Part(part) = message {
                headers.extend(part.header());
            }
        }
        for commit in stored.iter().filter(|commit| commit.signed.height() == height) {
            commit.precommits.values().for_each(|&it| transcript.add(&Message::Vote(it, None)));
            headers.insert(commit.block.hash, commit.header().clone());
        }
        Some(Self { messages, transcript, headers })
    }

    /// The earliest commit of each hash, by round.
    pub fn commits(&self) -> Vec<Tally> {
        let hash = |commit: &Tally| commit.block.map(|block| block.hash);
        let mut commits = Vec::new();
        for commit in self.transcript.quorums(Precommit).filter(|it| it.block.is_some()) {
            if commits.iter().all(|known| hash(known) != hash(&commit)) {
                commits.push(commit);
            }
        }
        commits
    }

    /// `None` without the block's header.
    pub fn parent(&self, commit: &Tally) -> Option<&[u8]> {
        self.headers.get(&commit.block?.hash).map(Header::parent)
    }

    pub fn commits_child_of(&self, block: &Hash) -> bool {
        self.commits().iter().any(|commit| self.parent(commit) == Some(&block.0))
    }

    pub fn precommits(&self) -> Precommits<'_> {
        let mut all = Precommits::default();
        let votes = self.transcript.rounds().flat_map(|round| self.transcript.votes(round));
        for (signer, vote) in votes.filter(|(_, vote)| vote.step == Precommit) {
            all.add(signer, vote, vote.block.and_then(|block| self.headers.get(&block.hash)));
        }
        all
    }
}
