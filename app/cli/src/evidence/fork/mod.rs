//! `tenderstake evidence fork`.

mod coverage;
mod next_step;
mod report;
mod search;
mod sources;
mod text;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Result;
use coverage::OtherParts;
use report::ForkReport;
use serde::Serialize;
use serde_json::json;
use sources::Nodes;
use tenderstake_core::fork::Fork;
use tenderstake_core::{AnyEvidence, Ledger};
use tenderstake_node::disk;

use super::scan::open_home;
use crate::exit::bad_input;
use crate::output::{Output, note};

#[derive(clap::Args)]
pub struct Args {
    /// The homes of stopped nodes
    #[arg(value_name = "HOME")]
    homes: Vec<PathBuf>,
    #[command(flatten)]
    nodes: Nodes,
    /// Write the evidence to this file, for `evidence submit` and `genesis export`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

/// It is an evidence file too.
#[derive(Serialize)]
struct Outcome<'a> {
    fork: Option<ForkReport>,
    evidence: Vec<&'a AnyEvidence>,
    #[serde(skip_serializing_if = "Option::is_none")]
    other_parts: Option<OtherParts>,
}

pub async fn run(args: &Args, output: &Output) -> Result<()> {
    let mut seen = BTreeSet::new();
    let roots =
        args.homes.iter().filter(|root| root.canonicalize().map_or(true, |it| seen.insert(it)));
    let homes = roots.map(|root| open_home(root)).collect::<Result<Vec<_>>>()?;
    let nodes = args.nodes.clients()?;
    if homes.is_empty() && nodes.len() < 2 {
        return Err(bad_input(
            "a fork has two sides: give a --node URL, or a stopped node's HOME, from each",
        ));
    }
    let search = search::search(&homes, nodes).await?;
    coverage::check(&homes, &search)?;

    let (ledger, fork) = (&search.chain.ledger, search.fork.as_ref());
    let outcome = Outcome {
        fork: fork.map(|fork| ForkReport::new(ledger, fork)),
        evidence: fork.map(|fork| evidence(ledger, fork)).unwrap_or_default(),
        other_parts: OtherParts::find(&search),
    };
    let file = args.out.as_deref().filter(|_| !outcome.evidence.is_empty());
    file.map_or(Ok(()), |path| outcome.write(path))?;
    output.show(&outcome, || outcome.text())?;
    if let Some(fork) = &outcome.fork {
        note(next_step::advise(fork, ledger.rules(fork.height + 1), !homes.is_empty(), file));
    }
    Ok(())
}

/// A side may have no quorum left once the largest offender is gone, so that one comes last.
fn evidence<'a>(ledger: &Ledger, fork: &'a Fork) -> Vec<&'a AnyEvidence> {
    let (set, mut findings) = (ledger.engine_set(fork.height), Vec::from_iter(&fork.guilty));
    findings.sort_by_key(|finding| set.power(finding.guilt.offender));
    findings.into_iter().map(|finding| &finding.evidence).collect()
}

impl Outcome<'_> {
    /// The file names the fork's height, from which an export knows where to stop.
    fn write(&self, path: &Path) -> Result<()> {
        let fork =
            self.fork.as_ref().map(|it| json!({"height": it.height, "is_first": it.is_first}));
        disk::write(path, format!("{:#}\n", json!({"fork": fork, "evidence": self.evidence})))?;
        note(format!("Wrote the evidence to {}.", path.display()));
        Ok(())
    }

    fn text(&self) -> String {
        let none = || "No fork found: no height has commits of two blocks here.".into();
        let fork = self.fork.as_ref().map_or_else(none, text::explain);
        let parts = [fork].into_iter().chain(self.other_parts.as_ref().map(OtherParts::explain));
        Vec::from_iter(parts).join("\n\n")
    }
}
