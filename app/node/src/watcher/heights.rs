//! Every message of a recent height with its proof, for `tenderstake proofs --all` and a metric.
//!
//! Only the place where each height begins in the WAL is kept. Its messages are read again if
//! somebody asks, or if the engine left round 0 there. An answer that can no longer change is kept.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use tenderstake_core::transcript::{Basis, MessageProof, MessageType, Transcript};
use tenderstake_core::{Height, Round};
use tenderstake_proto::v2 as pb;

use crate::metrics::Metrics;
use crate::module::{AbciError, Code};
use crate::state::State;
use crate::wal::{WalEntry, WalPosition, WalRecord, read_span};

/// Each may keep a file of the WAL open.
const MAX_HEIGHTS: usize = 100;

/// Of the WAL, for one height and the next.
const MAX_BYTES: u64 = 64 << 20;

/// The signature checks that one reading of a height spends on forgeries.
const MAX_FAILURES: usize = 512;

/// In all the answers that are kept.
const MAX_KEPT_MESSAGES: usize = 50_000;

struct Answer {
    messages: Vec<MessageProof>,
    is_complete: bool,
}

pub struct RecentHeights {
    wal: PathBuf,
    index: Mutex<Index>,
}

#[derive(Default)]
struct Index {
    starts: BTreeMap<Height, WalPosition>,
    /// The heights at which the engine left round 0, until their messages are counted.
    uncounted: BTreeSet<Height>,
    /// Of heights whose stretch of the WAL has ended.
    answers: BTreeMap<Height, Arc<Answer>>,
}

impl Index {
    fn keep(&mut self, height: Height, answer: Arc<Answer>) {
        self.answers.insert(height, answer);
        self.answers.retain(|height, _| self.starts.contains_key(height));
        while self.answers.values().map(|it| it.messages.len()).sum::<usize>() > MAX_KEPT_MESSAGES {
            self.answers.pop_first();
        }
    }
}

impl RecentHeights {
    pub fn new(wal: &Path) -> Self {
        Self { wal: wal.into(), index: Mutex::default() }
    }

    /// The engine entered a step of this round.
    pub fn note(&self, height: Height, round: Round, record: &WalRecord<'_>) {
        let mut index = self.index.lock();
        // A height is open until the next begins, so a replay counts none twice.
        if index.starts.last_key_value().is_some_and(|(&last, _)| last > height) {
            return;
        }
        index.starts.entry(height).or_insert_with(|| record.position());
        if index.starts.len() > MAX_HEIGHTS {
            index.starts.pop_first();
        }
        if round > 0 {
            index.uncounted.insert(height);
        }
    }

    /// Counts the messages without a proof, at the finished heights that went past round 0.
    pub fn count_unproven(&self, state: &State, metrics: &Metrics) {
        let finished = {
            let mut index = self.index.lock();
            let current = index.starts.last_key_value().map_or(0, |(&height, _)| height);
            let open = index.uncounted.split_off(&current);
            std::mem::replace(&mut index.uncounted, open)
        };
        for height in finished {
            match self.proofs(state, height) {
                Ok(answer) if !answer.is_complete => {
                    tracing::debug!("not counting the messages of height {height}: too many forged")
                }
                Ok(answer) => {
                    let unproven = answer.messages.iter().filter(|message| !message.is_proven());
                    unproven.for_each(|message| metrics.unproven(message.message_type));
                }
                Err(why) => tracing::debug!("not counting the messages without a proof: {why}"),
            }
        }
    }

    /// The messages of `asked`; for 0, of the newest height that the WAL has moved on from.
    pub fn describe(
        &self,
        state: &State,
        asked: i64,
    ) -> Result<pb::QueryMessagesResponse, AbciError> {
        let newest = || self.index.lock().starts.keys().rev().take(2).min().copied();
        let height = if asked == 0 { newest().unwrap_or(0) } else { asked.cast_unsigned() };
        let answer = self.proofs(state, height)?;
        Ok(pb::QueryMessagesResponse {
            height: height.cast_signed(),
            messages: answer.messages.iter().map(to_wire).collect(),
            incomplete: !answer.is_complete,
        })
    }

    fn proofs(&self, state: &State, height: Height) -> Result<Arc<Answer>, AbciError> {
        let lacking = |why: String| {
            Code::NOT_FOUND.because(format!("this node has no messages of height {height}; {why}"))
        };
        let (start, end) = {
            let Index { starts, answers, .. } = &*self.index.lock();
            let Some(start) = starts.get(&height).filter(|_| height <= state.next_height()) else {
                return Err(lacking(match starts.keys().next().zip(starts.keys().next_back()) {
                    Some((first, last)) => format!("it has those of heights {first} to {last}"),
                    None => "it has none yet".into(),
                }));
            };
            if let Some(answer) = answers.get(&height) {
                return Ok(answer.clone());
            }
            // Late precommits arrive during the next height.
            (start.clone(), starts.range(height + 2..).next().map(|(_, end)| end.clone()))
        };
        let set = state.ledger.engine_set(height);
        let mut transcript = Transcript::with_limit(set, &state.verifier, MAX_FAILURES);
        let read = read_span(&self.wal, (&start, end.as_ref()), MAX_BYTES, |entry| {
            if let WalEntry::Message { message, .. } = entry {
                transcript.add(&message);
            }
        });
        read.map_err(|error| lacking(error.to_string()))?;
        let answer = Arc::new(Answer {
            messages: transcript.proofs(),
            is_complete: transcript.is_complete(),
        });
        if end.is_some() {
            self.index.lock().keep(height, answer.clone());
        }
        Ok(answer)
    }
}

fn to_wire(message: &MessageProof) -> pb::SeenMessage {
    let proof = |basis| match basis {
        Basis::NotNeeded => None,
        Basis::Found(quorum) => Some(pb::SeenProof {
            quorum: Some(pb::SeenQuorum {
                round: quorum.round.cast_signed(),
                r#type: quorum.step.to_string(),
                block_id: quorum.block.map(Into::into),
                power: quorum.power,
            }),
        }),
        _ => Some(pb::SeenProof { quorum: None }),
    };
    pb::SeenMessage {
        validator: message.signer as u32,
        round: message.round.cast_signed(),
        r#type: message.message_type.name().into(),
        block_id: message.block.map(Into::into),
        pol_round: match message.message_type {
            MessageType::Proposal(round) => round.map(Round::cast_signed),
            _ => None,
        },
        entry: proof(message.entry),
        value: proof(message.value),
    }
}
