//! Forks on disk: a folder `fork-FINGERPRINT` in the state directory for each chain that has one.

use std::path::PathBuf;
use std::{fs, io};

use tenderstake_support::atomic;

use super::record::ForkRecord;
use crate::Error;

const FOLDER_PREFIX: &str = "fork-";
const RECORD: &str = "fork.json";
const EVIDENCE: &str = "evidence.json";

/// It writes nothing until there is a fork, so a monitor without receivers still starts with no
/// directory that it can use.
pub struct ForkStore {
    directory: Result<PathBuf, Error>,
}

impl ForkStore {
    pub fn new(directory: Result<PathBuf, Error>) -> Self {
        Self { directory }
    }

    pub fn load(&self) -> Result<Vec<ForkRecord>, Error> {
        let entries = self.directory.iter().flat_map(fs::read_dir).flatten().flatten();
        let folders =
            entries.filter(|it| it.file_name().to_string_lossy().starts_with(FOLDER_PREFIX));
        let files = folders.map(|folder| folder.path().join(RECORD)).filter(|path| path.exists());
        let read = |path: PathBuf| {
            let record = fs::read(&path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
            record.map_err(|error| {
                let cause = format!(
                    "this record of a fork cannot be read ({error}); move its folder elsewhere"
                );
                Error::State { path, cause }
            })
        };
        files.map(read).collect()
    }

    /// Returns the folder. The record comes last, so that it never names evidence that is not there.
    pub fn save(&self, record: &ForkRecord) -> Result<PathBuf, String> {
        let directory = self.directory.as_ref().map_err(Error::to_string)?;
        let folder = directory.join(format!("{FOLDER_PREFIX}{}", record.fingerprint.short()));
        let write = || -> io::Result<()> {
            if let Some(evidence) = &record.evidence {
                atomic::write(&folder.join(EVIDENCE), evidence.as_bytes())?;
            }
            atomic::write(&folder.join(RECORD), &serde_json::to_vec_pretty(record)?)
        };
        write().map_err(|error| format!("{}: {error}", folder.display()))?;
        Ok(folder)
    }
}
