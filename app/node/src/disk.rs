//! Reading files within a limit, and writing them so that a crash leaves the old or the new.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result};
use tenderstake_core::limits::MAX_FILE_BYTES;
use tenderstake_core::text;

/// Reads one byte past the limit at most, so that the parser can name the limit.
pub fn read_limited(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    File::open(path)
        .and_then(read_limited)
        .with_context(|| format!("cannot read {}", path.display()))
}

/// Reads text in any encoding that an editor saves.
pub fn read_text(path: &Path) -> Result<String> {
    text::decode(&read(path)?).with_context(|| path.display().to_string())
}

/// Replaces a file whole and durably, making its directory if need be.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_with_mode(path, bytes.as_ref(), 0o666)
}

/// As [`write`], for a file that its owner alone may read.
pub fn write_secret(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_with_mode(path, bytes.as_ref(), 0o600)
}

fn write_with_mode(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    let draft = path.with_added_extension("tmp");
    let directory =
        path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
    let attempt = || {
        fs::create_dir_all(directory)?;
        fs::remove_file(&draft).ok();
        let mut file = OpenOptions::new().write(true).create_new(true).mode(mode).open(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&draft, path)?;
        File::open(directory)?.sync_all()
    };
    attempt()
        .inspect_err(|_| drop(fs::remove_file(&draft)))
        .with_context(|| format!("cannot write {}", path.display()))
}
