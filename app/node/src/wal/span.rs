//! Reads a stretch of the WAL again.

use std::io;
use std::path::Path;

use super::segment::Segment;
use super::{WalEntry, WalFrame, WalPosition};

/// Visits the entries from `start` to `end`, or to the WAL's end. It reads nothing, and fails, if
/// they are gone or take over `max_bytes`.
pub(crate) fn read_span(
    head: &Path,
    (start, end): (&WalPosition, Option<&WalPosition>),
    max_bytes: u64,
    mut visit: impl FnMut(WalEntry),
) -> io::Result<()> {
    let mut pieces = Vec::new();
    for segment in Segment::all(head)?.into_iter().skip_while(|segment| *segment != start.segment) {
        let from = if segment == start.segment { start.end } else { 0 };
        let end = end.filter(|end| end.segment == segment);
        let to = end.map_or_else(|| segment.length(), |end| Ok(end.end))?;
        pieces.push((segment, from, to.saturating_sub(from)));
        if end.is_some() {
            break;
        }
    }
    if pieces.is_empty() || !start.is_intact() {
        return Err(io::Error::other("that part of the WAL was deleted or repaired"));
    }
    if pieces.iter().map(|(.., length)| length).sum::<u64>() > max_bytes {
        return Err(io::Error::other(format!("they take over {} MiB", max_bytes >> 20)));
    }
    for (segment, from, length) in pieces {
        let bytes = segment.read(from, length as usize)?;
        let mut used = 0;
        while used < bytes.len() {
            match WalFrame::at_start_of(&bytes[used..]) {
                WalFrame::Whole(record) => {
                    used += record.len();
                    WalEntry::decode(record).into_iter().for_each(&mut visit);
                }
                WalFrame::Partial(_) | WalFrame::Corrupt => used += 1,
            }
        }
    }
    Ok(())
}
