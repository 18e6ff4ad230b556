use std::path::PathBuf;

use anyhow::Result;
use tenderstake_client::Chain;
use tenderstake_node::watcher::scan;
use tenderstake_node::{Home, disk};

use super::report::Report;
use crate::exit::OrBadInput;
use crate::output::{Output, note};

#[derive(clap::Args)]
pub struct Args {
    /// The stopped node's home
    home: PathBuf,
    /// Also write the evidence to this file, for `evidence submit`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

/// Its JSON is an evidence file.
pub fn run(args: &Args, output: &Output) -> Result<()> {
    let home = Home::open(&args.home).or_bad_input()?;
    let scan = scan(&home, &home.log)?;
    note(format!("Read {} messages in {}.", scan.messages, home.log.display()));
    let evidence: Vec<_> = scan.findings.into_iter().map(|finding| finding.evidence).collect();
    if let Some(path) = &args.out {
        disk::write(path, serde_json::to_string_pretty(&evidence)? + "\n")?;
    }
    let chain = Chain::new(scan.ledger, scan.height);
    let texts = evidence.iter().map(|piece| Ok(Report::from(chain.assess(piece)?).text()));
    let texts = texts.collect::<Result<Vec<_>>>()?;
    output.show(&evidence, || {
        if texts.is_empty() { "No deviation found.".into() } else { texts.join("\n\n") }
    })
}
