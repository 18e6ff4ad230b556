//! Recent precommits with their extensions, for `tenderstake proofs`. No RPC of the engine has them.

use std::collections::BTreeMap;

use parking_lot::Mutex;
use tenderstake_core::message::{Extension, Vote, VoteType};
use tenderstake_core::transition::{Polka, PrecommitError, check_precommit};
use tenderstake_core::watch::Message;
use tenderstake_core::{Height, Round, ValidatorIndex};
use tenderstake_proto::v1 as pb;
use tenderstake_proto::v1::seen_precommit::Status;

use crate::module::{AbciError, Code};
use crate::state::State;

const MAX_HEIGHTS: Height = 1000;
const MAX_BYTES: usize = 8 << 20;

/// A relay can spoil an extension, so one copy of a precommit is not enough.
const MAX_COPIES: usize = 3;

type Seen = (Vote, Option<Extension>);

#[derive(Default)]
struct Entries {
    seen: BTreeMap<(Height, Round, ValidatorIndex), Vec<Seen>>,
    bytes: usize,
}

#[derive(Default)]
pub struct PrecommitCache(Mutex<Entries>);

fn size((_, extension): &Seen) -> usize {
    2 * size_of::<Seen>() + extension.as_ref().map_or(0, |extension| extension.bytes.len())
}

impl PrecommitCache {
    /// Keeps a precommit. The first of round 0 is checked only if somebody asks, as extensions are.
    pub fn note(&self, state: &State, message: &Message) {
        let Message::Vote(vote, extension) = message else { return };
        let wanted = vote.step == VoteType::Precommit && vote.height <= state.next_height();
        let validators = state.ledger.validators_at(vote.height);
        let Some(signer) = validators.find_signer(&vote.validator).filter(|_| wanted) else {
            return;
        };
        let (key, seen) = ((vote.height, vote.round, signer), (*vote, extension.clone()));
        let mut cache = self.0.lock();
        let copies = cache.seen.get(&key).map_or(&[][..], Vec::as_slice);
        let is_new = copies.len() < MAX_COPIES && !copies.contains(&seen);
        if is_new && (vote.round == 0 && copies.is_empty() || state.verifier.vote(*vote).is_some())
        {
            let copies = cache.seen.entry(key).or_default();
            let bytes = size(&seen);
            copies.reserve_exact(1);
            copies.push(seen);
            cache.bytes += bytes;
        }
        let is_old = |cache: &Entries| {
            cache.seen.keys().next().is_some_and(|key| key.0 + MAX_HEIGHTS < state.tip.height)
        };
        while cache.bytes > MAX_BYTES || is_old(&cache) {
            let Some((_, copies)) = cache.seen.pop_first() else { break };
            cache.bytes -= copies.iter().map(size).sum::<usize>();
        }
    }

    /// The precommits of `asked`; for 0, of the newest height that the WAL has moved on from.
    pub fn describe(
        &self,
        state: &State,
        asked: i64,
    ) -> Result<pb::QueryProofsResponse, AbciError> {
        let (height, seen) = {
            let cache = self.0.lock();
            let mut heights = cache.seen.keys().map(|key| key.0);
            let (first, last) =
                (heights.next().unwrap_or(0), cache.seen.keys().next_back().map_or(0, |key| key.0));
            let height =
                if asked == 0 { last.saturating_sub(1).max(first) } else { asked.cast_unsigned() };
            let range =
                cache.seen.range((height, 0, 0)..=(height, Round::MAX, ValidatorIndex::MAX));
            let seen: Vec<_> = range.map(|(key, copies)| (*key, copies.clone())).collect();
            if seen.is_empty() {
                let held = if last == 0 {
                    "none yet".into()
                } else {
                    format!("those of heights {first} to {last}")
                };
                return Err(Code::NOT_FOUND.because(format!(
                    "this node has no precommits of height {height}; it has {held}"
                )));
            }
            (height, seen)
        };
        let precommits = seen.into_iter().filter_map(|(key, copies)| {
            copies.into_iter().find_map(|seen| describe(state, key, seen))
        });
        Ok(pb::QueryProofsResponse {
            height: height.cast_signed(),
            precommits: precommits.collect(),
        })
    }
}

/// `None` for a precommit, or an extension, that its sender did not sign.
fn describe(
    state: &State,
    (height, round, sender): (Height, Round, ValidatorIndex),
    (vote, extension): Seen,
) -> Option<pb::SeenPrecommit> {
    let block = state.verifier.vote(vote)?.block;
    let mut seen = pb::SeenPrecommit {
        validator: sender as u32,
        round: round.cast_signed(),
        block_id: block.map(Into::into),
        status: Status::Nil.into(),
        ..Default::default()
    };
    let Some(block) = block else { return Some(seen) };
    let extension = state.verifier.signed_by(sender, extension?)?;
    let set = state.ledger.engine_set(height);
    seen.proof_bytes = extension.bytes.len() as u32;
    let (bytes, verifier) = (&extension.bytes, &state.verifier);
    match check_precommit(bytes, Some(sender), Some(round), &block.hash.0, &set, verifier) {
        Ok(proof) => {
            seen.set_status(Status::Proven);
            seen.polkas = [&proof.polka].into_iter().chain(&proof.releases).map(summary).collect();
        }
        Err(PrecommitError::Abstained) => seen.set_status(Status::Abstained),
        Err(PrecommitError::FalseProof(error)) => {
            seen.set_status(Status::FalseProof);
            seen.flaw = error.to_string();
        }
        Err(_) => return None,
    }
    Some(seen)
}

fn summary(polka: &Polka) -> pb::SeenPolka {
    let signers = polka.signers().map(|signer| signer as u32).collect();
    pb::SeenPolka {
        round: polka.round.cast_signed(),
        block_id: polka.block.map(Into::into),
        signers,
    }
}
