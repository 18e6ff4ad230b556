//! `tenderstake evidence fork`.

mod report;
mod text;

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Result, bail};
use report::ForkReport;
use serde::Serialize;
use tenderstake_core::Evidence;
use tenderstake_node::home::ENGINE_CONFIG;
use tenderstake_node::watcher::{ForkScan, UnfitHomes, scan_for_fork};
use tenderstake_node::{Home, disk};

use super::scan::open_home;
use crate::exit::bad_input;
use crate::output::{Output, note};

#[derive(clap::Args)]
pub struct Args {
    /// The homes of stopped nodes, from both sides of the fork
    #[arg(value_name = "HOME", required = true)]
    homes: Vec<PathBuf>,
    /// Write the evidence to this file, for `evidence submit`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

/// It is an evidence file too.
#[derive(Serialize)]
struct Outcome<'a> {
    fork: Option<ForkReport>,
    evidence: Vec<&'a Evidence>,
}

pub fn run(args: &Args, output: &Output) -> Result<()> {
    let mut seen = BTreeSet::new();
    let roots =
        args.homes.iter().filter(|root| root.canonicalize().map_or(true, |it| seen.insert(it)));
    let homes = roots.map(|root| open_home(root)).collect::<Result<Vec<_>>>()?;
    let scan = scan_for_fork(&homes)
        .map_err(|error| if error.is::<UnfitHomes>() { bad_input(error) } else { error })?;
    check_coverage(&homes, &scan)?;

    let mut findings = Vec::new();
    if let Some(fork) = &scan.fork {
        // A side may have no quorum left once the largest offender is gone, so that one comes last.
        let set = scan.ledger.engine_set(fork.height);
        findings.extend(&fork.findings);
        findings.sort_by_key(|finding| set.power(finding.guilt.offender));
    }
    let outcome = Outcome {
        fork: scan.fork.as_ref().map(|fork| ForkReport::new(&scan.ledger, fork)),
        evidence: findings.iter().map(|finding| &finding.evidence).collect(),
    };
    let next_step = match &args.out {
        _ if outcome.evidence.is_empty() => "There is no evidence to write.".into(),
        None => "Write the evidence with --out FILE, for `tenderstake evidence submit`.".into(),
        Some(path) => {
            disk::write(path, serde_json::to_string_pretty(&outcome.evidence)? + "\n")?;
            let path = path.display();
            format!("Wrote the evidence to {path}. `tenderstake evidence submit` sends it.")
        }
    };
    output.show(&outcome, || match &outcome.fork {
        Some(fork) => text::explain(fork),
        None => "No fork found: no height has two commits in these WALs.".into(),
    })?;
    note(next_step);
    Ok(())
}

/// Says what was read, and fails where "no fork" would claim more than that.
fn check_coverage(homes: &[Home], scan: &ForkScan) -> Result<()> {
    for (home, heights) in homes.iter().zip(&scan.heights) {
        let wal = home.log.display();
        let Some(heights) = heights else {
            let fault = match home.log.exists() {
                true => "holds no vote of this chain",
                false => "does not exist",
            };
            return Err(bad_input(format!(
                "the WAL {wal} {fault}; see consensus.wal_file in {ENGINE_CONFIG}, or leave that \
                 home out"
            )));
        };
        note(format!("Read heights {} to {} in {wal}.", heights.start(), heights.end()));
    }
    let ranges = || scan.heights.iter().flatten();
    let last = ranges().map(|heights| *heights.end()).max().unwrap_or(0);
    if scan.fork.is_some() {
        if last > scan.horizon {
            note(format!("No store here can judge the heights above {}.", scan.horizon));
        }
        return Ok(());
    }
    if last > scan.horizon {
        bail!(
            "there is no fork through height {}, and no store here can judge the WALs from there \
             to {last}; add the home of a node that is further along",
            scan.horizon
        );
    }
    let latest_start = ranges().map(|heights| *heights.start()).max();
    if homes.len() == 1 || ranges().map(|heights| *heights.end()).min() < latest_start {
        note("warning: a fork shows only at a height that the WALs of both sides cover.");
    }
    Ok(())
}
