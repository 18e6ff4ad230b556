//! The app's bookkeeping around core's `check_parent`, as in the node's `signer::parent` module.

use tenderstake_core::transition::ParentDoubt;

use super::Key;
use super::home::{Home, Stage, ends_freshness};
use crate::bound::Safeguard;
use crate::message::{Block, Round, Value};
use crate::node::Signer;
use crate::rules::Rules;

/// What the app knows through one connection of the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Guard {
    /// From this round on, the key precommits only through this connection.
    pub since: Option<Round>,
    /// Whether a remote signer has given it a vote after which no home can find the key fresh.
    has_ended_freshness: bool,
}

impl Guard {
    /// For a node that has run with its key since an earlier height.
    pub fn enter(home: &mut Home) -> Self {
        let guard = Self { since: Some(0), has_ended_freshness: false };
        guard.note_entry(home);
        guard
    }

    pub fn connect(home: &mut Home, key: Key) -> Self {
        settle(home, key);
        home.save_mark();
        let guard = Self { since: key.local().map(Signer::open_round), has_ended_freshness: false };
        guard.note_entry(home);
        guard
    }

    /// The WAL shows a vote that the signer gave this connection.
    pub fn read(&mut self, key: Key, round: Round, value: Value) {
        if key.is_remote {
            self.since.get_or_insert(round);
            self.has_ended_freshness |= ends_freshness(round, value);
        }
    }

    pub fn poll(self, home: &mut Home, key: Key) {
        self.note_entry(home);
        let Some(note @ (parent, _)) = home.pending() else { return };
        let by_state = |signer: Signer| signer.state().round > 0 || has_signed_lock(signer, note);
        if key.local().map_or(self.has_ended_freshness, by_state) {
            home.note = Some((parent, Stage::Certain));
        }
    }

    pub fn disconnect(self, home: &mut Home, key: Key) {
        if !key.is_remote {
            self.poll(home, key);
        }
        home.save_mark();
    }

    /// ExtendVote: whether the engine may have its precommit signed.
    pub fn admit(self, rules: &Rules, home: &mut Home, key: Key, round: Round) -> bool {
        if !rules.has_parent_guard() {
            return true;
        }
        if !rules.bound.has(Safeguard::OtherRecords) {
            *home = Home { lock_file: home.lock_file, ..Home::new(home.parent) };
        }
        let (mut records, parent, stage) = (home.records(), home.parent, home.stage());
        let is_certain = stage == Some(Stage::Certain)
            || !records.is_empty() && !matches!(stage, Some(Stage::Void | Stage::Locked));
        records.retain(|&it| it != parent || home.note != Some((parent, Stage::Void)));
        records.extend(home.wal.parent);
        let is_fresh = records.is_empty() && self.since.is_some_and(|it| home.wal.is_nil_below(it));
        match rules.check_parent(parent, &records, is_fresh) {
            Ok(()) => {
                let stage = if is_certain { Stage::Certain } else { Stage::Locked };
                (home.lock_file, home.note) = (Some(parent), Some((parent, stage)));
                true
            }
            // The signer refuses, or repeats this very block, or had no precommit for another.
            Err(ParentDoubt::Unrecorded) => {
                home.wal.is_nil_below(round) || !key.is_remote && self.since > Some(round)
            }
            Err(_) => false,
        }
    }

    fn note_entry(self, home: &mut Home) {
        if self.since == Some(0) {
            home.note.get_or_insert((home.parent, Stage::Entered));
        }
    }
}

/// An earlier connection's pending note holds if this home, and no other, ended the key's freshness.
fn settle(home: &mut Home, key: Key) {
    let Some(note @ (parent, stage)) = home.pending() else { return };
    let signed_here = key.local().is_some_and(|signer| has_signed_lock(signer, note));
    let is_lost = stage == Stage::Locked && !home.wal.has_the_height;
    home.note = match stage {
        _ if signed_here || is_lost || home.wal.ends_freshness => Some((parent, Stage::Certain)),
        Stage::Locked => Some((parent, Stage::Void)),
        _ => None,
    };
}

fn has_signed_lock(signer: Signer, (parent, stage): (Block, Stage)) -> bool {
    stage == Stage::Locked && signer.last_precommit() == Some(parent)
}
