//! `--evidence` and `--jail`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tenderstake_core::evidence::{AnyEvidence, read_any};
use tenderstake_core::{Height, json};
use tenderstake_node::{Export, ExportOptions, Home};

use crate::exit::{OrBadInput, bad_input};
use crate::options::read_input;
use crate::output::note;

#[derive(clap::Args)]
pub struct Penalties {
    /// Burn the stake of those whom this file, or each file in this directory, proves guilty. If it
    /// shows a fork, the block before that is exported; repeatable
    #[arg(long, value_name = "FILE")]
    evidence: Vec<PathBuf>,
    /// Start this validator jailed, so that the new chain runs without it; repeatable
    #[arg(long, value_name = "NAME")]
    jail: Vec<String>,
}

impl Penalties {
    /// Whether the old chain has halted or forked, as far as these tell.
    pub fn are_given(&self) -> bool {
        !self.evidence.is_empty() || !self.jail.is_empty()
    }

    pub fn read(&self) -> Result<ExportOptions> {
        let mut options = ExportOptions::default();
        options.jail = self.jail.clone();
        for path in &self.evidence {
            for file in files(path).or_bad_input()? {
                let bytes = read_input(&file)?;
                let (pieces, fork) =
                    parse(&bytes).with_context(|| file.display().to_string()).or_bad_input()?;
                options.evidence.extend(pieces);
                if let Some((one, other)) =
                    options.fork.zip(fork).filter(|(one, other)| one != other)
                {
                    return Err(bad_input(format!(
                        "{} names a fork at height {other}, and another file one at {one}; write the \
                         evidence again with `tenderstake evidence fork --out FILE`",
                        file.display()
                    )));
                }
                options.fork = options.fork.or(fork);
            }
        }
        Ok(options)
    }

    /// The new chain cannot judge what was signed on the old one, so this is the last chance.
    pub fn check_held(&self, home: &Home, export: &Export) -> Result<()> {
        if export.unpunished.is_empty() {
            return Ok(());
        }
        let (offenders, directory) = (export.unpunished.join(", "), home.outbox());
        let held = format!(
            "this node holds evidence against {offenders} that no exported block has. Burn their stake \
             with --evidence {}, and give all who export the same files",
            directory.display()
        );
        if self.evidence.is_empty() {
            return Err(bad_input(format!(
                "nothing was written: {held}.\nTo pay them all the same, move that directory away."
            )));
        }
        note(format!("warning: {held}"));
        Ok(())
    }
}

fn files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let list =
        || fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>();
    let mut files = list().with_context(|| format!("cannot read {}", path.display()))?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "json"));
    files.sort();
    anyhow::ensure!(!files.is_empty(), "{} holds no .json file", path.display());
    Ok(files)
}

/// What `evidence fork` and the monitor write beside the pieces.
#[derive(serde::Deserialize)]
struct NamedFork {
    #[serde(with = "json::number")]
    height: Height,
    is_first: Option<bool>,
}

fn parse(bytes: &[u8]) -> Result<(Vec<AnyEvidence>, Option<Height>)> {
    let pieces = read_any(bytes)?;
    // Pieces that stand one after another are no single JSON value, and name no fork.
    let named = json::parse(bytes).map(|file| file["fork"].clone()).unwrap_or_default();
    let fork: Option<NamedFork> = json::read(&named).context("fork")?;
    anyhow::ensure!(
        fork.as_ref().is_none_or(|fork| fork.is_first != Some(false)),
        "the fork began at or before the height that this file names, so the sides may differ on the \
         block before it. Run `tenderstake evidence fork` with a node of each side that has older blocks"
    );
    Ok((pieces, fork.map(|fork| fork.height)))
}
