//! The round that a node is in, from the engine's `consensus_state`.

use serde::{Deserialize, Serialize};
use tenderstake_core::{Address, Height, Round};

/// The engine's steps, without its waits: each of those belongs to the step before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Step {
    NewHeight,
    NewRound,
    Propose,
    Prevote,
    Precommit,
    Commit,
}

/// The start of a block's hash, or `nil`; `None` where no vote has come.
pub type Vote = Option<String>;

/// Votes stand in the order of the engine's set.
#[derive(Clone, Debug)]
pub struct LiveRound {
    pub height: Height,
    pub round: Round,
    pub step: Step,
    pub proposer: Address,
    pub proposal: Option<String>,
    pub prevotes: Vec<Vote>,
    pub precommits: Vec<Vote>,
    /// Who voted in the round before; empty in round 0.
    pub voted_before: Vec<bool>,
}

#[derive(Deserialize)]
pub struct RoundState {
    #[serde(rename = "height/round/step")]
    position: String,
    proposal_block_hash: String,
    height_vote_set: Vec<RoundVotes>,
    proposer: Proposer,
}

#[derive(Deserialize)]
struct RoundVotes {
    prevotes: Vec<Summary>,
    precommits: Vec<Summary>,
}

#[derive(Deserialize)]
struct Proposer {
    address: Address,
}

/// The engine writes `nil-Vote`, or `Vote{INDEX:SIGNER HEIGHT/ROUND/TYPE BLOCK …}`.
#[derive(Deserialize)]
#[serde(from = "String")]
struct Summary(Vote);

impl From<String> for Summary {
    fn from(text: String) -> Self {
        let block = text.strip_prefix("Vote{").and_then(|vote| vote.split(' ').nth(2));
        Self(block.map(|block| if block == "000000000000" { "nil".into() } else { short(block) }))
    }
}

fn short(hash: &str) -> String {
    hash.chars().filter(char::is_ascii_hexdigit).take(8).collect()
}

impl LiveRound {
    pub fn new(state: RoundState) -> Option<Self> {
        let mut position = state.position.split('/');
        let (height, round): (Height, Round) =
            (position.next()?.parse().ok()?, position.next()?.parse().ok()?);
        let step = match position.next()? {
            "1" => Step::NewHeight,
            "2" => Step::NewRound,
            "3" => Step::Propose,
            "4" | "5" => Step::Prevote,
            "6" | "7" => Step::Precommit,
            "8" => Step::Commit,
            _ => return None,
        };
        let votes_of = |round: Round| state.height_vote_set.get(round as usize);
        let votes = |all: &[Summary]| all.iter().map(|vote| vote.0.clone()).collect();
        let voted_before = round.checked_sub(1).and_then(votes_of).map(|before| {
            let pairs = before.prevotes.iter().zip(&before.precommits);
            pairs.map(|(prevote, precommit)| prevote.0.is_some() || precommit.0.is_some()).collect()
        });
        let now = votes_of(round).filter(|now| now.prevotes.len() == now.precommits.len())?;
        Some(Self {
            height,
            round,
            step,
            proposer: state.proposer.address,
            proposal: Some(short(&state.proposal_block_hash)).filter(|hash| !hash.is_empty()),
            prevotes: votes(&now.prevotes),
            precommits: votes(&now.precommits),
            voted_before: voted_before.unwrap_or_default(),
        })
    }

    pub fn position(&self) -> (Height, Round, Step) {
        (self.height, self.round, self.step)
    }

    /// An engine rests in this step only while it waits for a transaction, in place of an empty block.
    pub fn is_idle(&self) -> bool {
        self.round == 0 && self.step == Step::NewRound
    }
}
