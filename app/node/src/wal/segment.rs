//! The WAL's files. The engine appends to the head, renames it to `NAME.NNN` once it passes 10 MB,
//! and deletes the oldest.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The files that were the head before, oldest first.
pub fn rotated_files(head: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(head.parent().unwrap_or(head)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut files = Vec::new();
    for entry in entries {
        let path = entry?.path();
        let number = path.extension().and_then(|digits| digits.to_str()?.parse::<u64>().ok());
        if let Some(number) = number.filter(|_| path.file_stem() == head.file_name()) {
            files.push((number, path));
        }
    }
    files.sort();
    Ok(files.into_iter().map(|(_, path)| path).collect())
}

/// One open file. While it is open it keeps its identity, under whatever name.
#[derive(Clone, Debug)]
pub(super) struct Segment {
    file: Arc<File>,
    identity: (u64, u64),
}

fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

impl PartialEq for Segment {
    fn eq(&self, other: &Self) -> bool {
        self.identity == other.identity
    }
}

impl Segment {
    pub fn open(path: &Path) -> io::Result<Option<Self>> {
        match File::open(path) {
            Ok(file) => Ok(Some(Self { identity: identity(&file.metadata()?), file: file.into() })),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Every file of the WAL, oldest first.
    pub fn all(head: &Path) -> io::Result<Vec<Self>> {
        // Opened first, the head cannot slip through a rotation unseen; it can only show up twice.
        let newest = Self::open(head)?;
        let rotated =
            rotated_files(head)?.into_iter().filter_map(|path| Self::open(&path).transpose());
        let mut all = rotated.collect::<io::Result<Vec<_>>>()?;
        all.extend(newest.filter(|newest| !all.contains(newest)));
        Ok(all)
    }

    pub fn is_at(&self, path: &Path) -> bool {
        fs::metadata(path).is_ok_and(|metadata| identity(&metadata) == self.identity)
    }

    pub fn length(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    /// Up to `count` bytes; fewer only at the end of the file.
    pub fn read(&self, offset: u64, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        let mut filled = 0;
        while filled < count {
            match self.file.read_at(&mut bytes[filled..], offset + filled as u64) {
                Ok(0) => break,
                Ok(read) => filled += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        bytes.truncate(filled);
        Ok(bytes)
    }
}

/// The last bytes before a place in the WAL. A repair truncates and rewrites a file, and shows only
/// in that such bytes are no longer there.
#[derive(Clone, Debug)]
pub struct WalPosition {
    pub(super) segment: Segment,
    pub(super) end: u64,
    bytes: Vec<u8>,
}

impl WalPosition {
    /// Enough to span a round record with its checksum and time, or a vote's signature.
    const BYTES: usize = 128;

    /// `before` is what was read just before `end`.
    pub(super) fn new(segment: &Segment, end: u64, before: &[u8]) -> Self {
        let bytes = before[before.len().saturating_sub(Self::BYTES)..].to_vec();
        Self { segment: segment.clone(), end, bytes }
    }

    pub(super) fn at_end_of(segment: &Segment) -> io::Result<Self> {
        let end = segment.length()?;
        let count = end.min(Self::BYTES as u64);
        Ok(Self::new(segment, end, &segment.read(end - count, count as usize)?))
    }

    /// Whether the file still has the same bytes there.
    pub fn is_intact(&self) -> bool {
        let start = self.end - self.bytes.len() as u64;
        self.segment.read(start, self.bytes.len()).is_ok_and(|bytes| bytes == self.bytes)
    }
}
