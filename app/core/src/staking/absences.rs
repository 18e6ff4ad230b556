//! The blocks that a validator has missed.
//!
//! Only the start and the end of an absence are stored. So while a validator stays offline the app
//! hash stays as it is, and an engine that makes no empty blocks can idle.

use std::ops::Range;

use tenderstake_proto::v2;

use crate::Height;

/// An absence under this many blocks is short: most likely, a precommit that came late.
const SHORT: Height = 8;

/// A fast chain has late precommits in most blocks, and must not write for each. So after a short
/// absence no other begins in the same span of blocks, which is at most this long.
const MAX_SPAN: Height = 64;

/// And at most this part of the window, so that a small window is counted exactly.
const SPANS_IN_WINDOW: Height = 128;

/// The absences that have ended, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Absences(Vec<Range<Height>>);

impl Absences {
    /// How many of the `window` blocks through `height` were missed, with an absence that has lasted
    /// `since` that height.
    pub fn missed(&self, since: Option<Height>, height: Height, window: Height) -> Height {
        let (end, start) = (height + 1, (height + 1).saturating_sub(window));
        let all = self.0.iter().cloned().chain(since.map(|since| since..end));
        all.map(|absence| absence.end.saturating_sub(absence.start.max(start))).sum()
    }

    /// Whether a missed block at `height` begins an absence.
    pub fn counts(&self, height: Height, window: Height) -> bool {
        let span = (window / SPANS_IN_WINDOW).clamp(1, MAX_SPAN);
        let excuses = |last: &Range<Height>| {
            last.end - last.start < SHORT && last.end / span == height / span
        };
        !self.0.last().is_some_and(excuses)
    }

    /// Records an absence, and forgets those that have left the window.
    pub fn push(&mut self, absence: Range<Height>, window: Height) {
        self.0.retain(|earlier| earlier.end + window > absence.end);
        self.0.push(absence);
    }
}

impl From<&Absences> for v2::Absences {
    fn from(absences: &Absences) -> Self {
        let bounds = absences.0.iter().flat_map(|absence| [absence.start, absence.end]);
        let steps = bounds.scan(0, |last, bound| Some(bound - std::mem::replace(last, bound)));
        Self { steps: steps.collect() }
    }
}

impl From<v2::Absences> for Absences {
    fn from(stored: v2::Absences) -> Self {
        let absences = stored.steps.as_chunks().0.iter().scan(0, |end, [gap, length]| {
            let start = *end + gap;
            *end = start + length;
            Some(start..*end)
        });
        Self(absences.collect())
    }
}
