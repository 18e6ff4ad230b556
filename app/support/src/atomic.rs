//! Writing a file so that a crash leaves the old or the new.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

/// Replaces a file with `bytes`, making its directory if need be.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_with_mode(path, bytes, 0o666)
}

/// As [`write()`], for a file that its owner alone may read.
pub fn write_secret(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_with_mode(path, bytes, 0o600)
}

fn write_with_mode(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    fs::create_dir_all(directory_of(path))?;
    replace(path, "tmp", |draft| {
        let mut file = OpenOptions::new().write(true).create_new(true).mode(mode).open(draft)?;
        file.write_all(bytes)?;
        file.sync_all()
    })
}

/// Replaces a file with the one that `make` creates, and syncs, at the path that it is given: `path`
/// with `extension` added. That draft is removed after a failure, as is one that a crash left.
pub fn replace<T, E: From<io::Error>>(
    path: &Path,
    extension: &str,
    make: impl FnOnce(&Path) -> Result<T, E>,
) -> Result<T, E> {
    let draft = path.with_added_extension(extension);
    fs::remove_file(&draft).ok();
    make(&draft)
        .and_then(|made| Ok(rename(&draft, path).map(|()| made)?))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Moves a file to `to`, on the same file system, durably.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    sync_directory(directory_of(to))
}

/// Makes durable the names that were added to a directory, or removed from it.
pub fn sync_directory(directory: &Path) -> io::Result<()> {
    File::open(directory)?.sync_all()
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_draft() -> io::Result<()> {
        let directory = tempfile::tempdir()?;
        let path = directory.path().join("new/file");
        write(&path, b"old")?;
        let outcome: io::Result<()> = replace(&path, "tmp", |draft| {
            fs::write(draft, "half")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(outcome.is_err());
        assert_eq!(fs::read(&path)?, b"old");
        assert_eq!(fs::read_dir(directory_of(&path))?.count(), 1);
        Ok(())
    }

    #[test]
    fn a_secret_does_not_take_the_mode_of_a_draft_that_a_crash_left() -> io::Result<()> {
        let directory = tempfile::tempdir()?;
        let path = directory.path().join("key");
        fs::write(path.with_added_extension("tmp"), "a longer draft")?;
        write_secret(&path, b"secret")?;
        assert_eq!(fs::read(&path)?, b"secret");
        assert_eq!(fs::metadata(&path)?.permissions().mode() & 0o777, 0o600);
        Ok(())
    }
}
