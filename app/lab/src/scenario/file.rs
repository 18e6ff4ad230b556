//! Scenario files: TOML whose keys are the flags. Every error names its line.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use tenderstake_core::text::{abridged, decode, printable};
use toml::Spanned;

use super::resolve::Invalid;
use super::{Scenario, Settings};
use crate::Error;

const MAX_SCENARIO_BYTES: usize = 256 * 1024;

impl Settings {
    /// The scenario of these flags, with the rest taken from `file` and then from the defaults.
    pub fn resolve(self, file: Option<&Path>) -> Result<Scenario, Error> {
        let of_flag = |Invalid { key, why }| Error::Input(format!("--{key}: {why}"));
        let Some(path) = file else { return self.check().map_err(of_flag) };

        let place = printable(&path.display().to_string());
        let bytes = read(path, MAX_SCENARIO_BYTES).map_err(Error::Input)?;
        let text = decode(&bytes).map_err(|error| Error::Input(format!("{place}: {error}")))?;
        // Old Mac editors end lines with a lone carriage return, which TOML forbids.
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let at = |offset: usize, why: &str| {
            let line = text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
            let quote = abridged(text.lines().nth(line).unwrap_or_default().trim());
            Error::Input(format!("{place}, line {}: {why}\n    {quote}", line + 1))
        };
        let syntax = |error: toml::de::Error| {
            let why = error.message().trim().replace('\n', "; ");
            let why: String = printable(&why).chars().take(800).collect();
            at(error.span().map_or(0, |span| span.start), &why)
        };
        let mut written: Settings = toml::from_str(&text).map_err(syntax)?;
        let keys: BTreeMap<Spanned<String>, toml::Value> = toml::from_str(&text).map_err(syntax)?;
        if keys.is_empty() {
            return Err(Error::Input(format!(
                "{place} sets nothing; leave it out for the defaults"
            )));
        }
        let beside = path.parent().unwrap_or(Path::new(""));
        written.genesis = written.genesis.map(|genesis| beside.join(genesis));

        let (merged, flagged) = self.over(written);
        merged.check().map_err(|invalid| {
            let written = keys
                .get_key_value(invalid.key)
                .filter(|_| !flagged.contains(&invalid.key.replace('-', "_")));
            match written {
                Some((key, _)) => {
                    at(key.span().start, &format!("{}: {}", invalid.key, invalid.why))
                }
                None => of_flag(invalid),
            }
        })
    }

    /// These settings where they are given, and `file`'s elsewhere; and the fields that were given.
    fn over(self, mut file: Self) -> (Self, Vec<String>) {
        if self.stakes.is_some() || self.genesis.is_some() {
            (file.stakes, file.genesis) = (None, None);
        }
        let mut given = Vec::new();
        macro_rules! merge {
            ($($field:ident)*) => {
                Self { $($field: self.$field.inspect(|_| given.push(stringify!($field).into())).or(file.$field)),* }
            };
        }
        let merged = merge!(
            name stakes genesis reward coalition strategies rules seed seeds duration start signatures
            disable min_delay max_delay stable_after partition peers scheduler timeout timeout_step
            build_time
        );
        (merged, given)
    }
}

/// Reads no further than the limit, so that an endless file is refused at once.
pub(super) fn read(path: &Path, limit: usize) -> Result<Vec<u8>, String> {
    let (mut bytes, place) = (Vec::new(), printable(&path.display().to_string()));
    let read =
        File::open(path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes));
    match read {
        Err(error) => Err(format!("cannot read {place}: {error}")),
        Ok(size) if size > limit => {
            Err(format!("{place} is over the limit of {} KiB", limit >> 10))
        }
        Ok(_) => Ok(bytes),
    }
}
