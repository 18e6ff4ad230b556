//! A backup's format: a plain tar archive of regular files.
//!
//! A summary comes first and the genesis second, so that a wrong archive is refused at once. The
//! data follows, and last a checksum of every name and every byte before it.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use tenderstake_core::text::abridged;
use tenderstake_core::{Hash, Height, json};
use tenderstake_node::disk;

use crate::exit::{OrBadInput, bad_input};

const FORMAT: u64 = 1;
const SUMMARY: &str = "tenderstake-backup.json";
const GENESIS: &str = "genesis.json";
const CHECKSUM: &str = "checksum";

const PIECE_BYTES: u64 = 1 << 20;
/// The checksum's own block, and the two blank ones that end a tar archive.
const END_BYTES: u64 = 3 * 512;

#[derive(Serialize, Deserialize)]
pub struct Summary {
    format: u64,
    pub chain_id: String,
    pub height: Height,
}

impl Summary {
    pub fn new(chain_id: String, height: Height) -> Self {
        Self { format: FORMAT, chain_id, height }
    }
}

/// A chain of SHA-256 hashes over each file's name, its size, and each MiB of it.
struct Checksum(Hash);

impl Checksum {
    fn new() -> Self {
        Self(Hash::of(SUMMARY))
    }

    fn add(&mut self, bytes: &[u8]) {
        self.0 = Hash::of([self.0.0, Hash::of(bytes).0].concat());
    }

    /// Hands a file to `take` piece by piece.
    fn pass(
        &mut self,
        (name, size): (&str, u64),
        mut file: impl Read,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.add(format!("{name} {size}").as_bytes());
        let mut buffer = vec![0; size.min(PIECE_BYTES) as usize];
        for offset in (0..size).step_by(PIECE_BYTES as usize) {
            let piece = &mut buffer[..(size - offset).min(PIECE_BYTES) as usize];
            file.read_exact(piece).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => bad_input(format!("it is cut short, in {name}")),
                _ => anyhow::Error::new(error).context(format!("cannot read {name}")),
            })?;
            self.add(piece);
            take(piece)?;
        }
        Ok(())
    }
}

pub struct Writer<W: Write> {
    tar: tar::Builder<W>,
    checksum: Checksum,
}

impl<W: Write> Writer<W> {
    pub fn begin(output: W, summary: &Summary, genesis: &[u8]) -> Result<Self> {
        let mut writer = Self { tar: tar::Builder::new(output), checksum: Checksum::new() };
        writer.add_bytes(SUMMARY, &serde_json::to_vec(summary)?)?;
        writer.add_bytes(GENESIS, genesis)?;
        Ok(writer)
    }

    pub fn add_file(&mut self, name: &str, path: &Path) -> Result<()> {
        let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        self.add(name, file.metadata()?.len(), file)
    }

    pub fn finish(mut self) -> Result<()> {
        self.add_bytes(CHECKSUM, self.checksum.0.to_string().as_bytes())?;
        Ok(self.tar.finish()?)
    }

    fn add_bytes(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.add(name, bytes.len() as u64, bytes)
    }

    fn add(&mut self, name: &str, size: u64, file: impl Read) -> Result<()> {
        let mut header = tar::Header::new_gnu();
        header.set_path(name)?;
        header.set_entry_type(tar::EntryType::Regular);
        header.set_size(size);
        header.set_mode(0o644);
        header.set_cksum();
        let output = self.tar.get_mut();
        output.write_all(header.as_bytes())?;
        self.checksum.pass((name, size), file, |piece| Ok(output.write_all(piece)?))?;
        Ok(output.write_all(&[0; 512][..(size.next_multiple_of(512) - size) as usize])?)
    }
}

/// Reads a whole backup. `accept` sees its summary and genesis first, and `create` makes the file for
/// each name. Nothing that was written may be used unless this succeeds.
pub fn read(
    input: File,
    accept: impl FnOnce(&Summary, &[u8]) -> Result<()>,
    mut create: impl FnMut(&str) -> Result<File>,
) -> Result<Summary> {
    let mut tar = tar::Archive::new(BufReader::new(input));
    // Raw, so that no extended header is read into memory, or renames a file.
    let mut entries = tar.entries()?.raw(true);
    let mut checksum = Checksum::new();
    let mut small = |expected: &str| {
        let (name, entry) = next(&mut entries)?;
        ensure!(name == expected, "it has \"{}\" in place of {expected}", abridged(&name));
        let (size, bytes) = (entry.size(), disk::read_limited(entry)?);
        checksum.pass((&name, size), bytes.as_slice(), |_| Ok(()))?;
        Ok(bytes)
    };
    let foreign = "it is not what `tenderstake backup` writes; if it is compressed, decompress it";
    let summary = small(SUMMARY).map_err(|_| bad_input(foreign))?;
    let summary = parse_summary(&summary).or_bad_input()?;
    accept(&summary, &small(GENESIS).or_bad_input()?).or_bad_input()?;

    loop {
        let (name, entry) = next(&mut entries).or_bad_input()?;
        if name == CHECKSUM {
            let (recorded, expected) = (disk::read_limited(entry)?, checksum.0.to_string());
            let end = recorded.len() as u64 + io::copy(&mut tar.into_inner(), &mut io::sink())?;
            return match (end >= END_BYTES, recorded == expected.as_bytes()) {
                (false, _) => Err(bad_input("it is cut short")),
                (_, false) => Err(bad_input("it is damaged: its checksum does not match")),
                _ => Ok(summary),
            };
        }
        let mut file = create(&name)?;
        let unwritten = || format!("cannot write {name}");
        checksum.pass((&name, entry.size()), entry, |piece| {
            file.write_all(piece).with_context(unwritten)
        })?;
        file.sync_all().with_context(unwritten)?;
    }
}

fn next<'a, R: Read>(entries: &mut tar::Entries<'a, R>) -> Result<(String, tar::Entry<'a, R>)> {
    let entry = entries.next().context("it is cut short")?.context("it is damaged or cut short")?;
    let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
    ensure!(entry.header().entry_type().is_file(), "\"{}\" is not a plain file", abridged(&name));
    Ok((name, entry))
}

fn parse_summary(bytes: &[u8]) -> Result<Summary> {
    let value = json::parse(bytes).context("it is damaged")?;
    if let Some(format) = value["format"].as_u64().filter(|&format| format != FORMAT) {
        bail!("it has format {format}, and this release reads {FORMAT}; use a newer tenderstake");
    }
    json::read(&value).context("it is damaged")
}
