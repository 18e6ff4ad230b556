use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use tenderstake_client::Chain;
use tenderstake_node::home::ENGINE_CONFIG;
use tenderstake_node::watcher::scan_with_coverage;
use tenderstake_node::{Home, disk};

use super::report::Report;
use crate::exit::{OrBadInput, bad_input};
use crate::options::HomeOption;
use crate::output::{Output, note};

#[derive(clap::Args)]
pub struct Args {
    /// The stopped node's home [default: --home]
    #[arg(value_name = "HOME")]
    directory: Option<PathBuf>,
    /// Also write the evidence to this file, for `evidence submit`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    home: HomeOption,
}

/// Its JSON is an evidence file.
pub fn run(args: &Args, output: &Output) -> Result<()> {
    let root = args.directory.clone().unwrap_or_else(|| args.home.path());
    let home = open_home(&root)?;
    let (scan, coverage) = scan_with_coverage(&home, &home.log)?;
    let wal = home.log.display();
    match &coverage.heights {
        Some(heights) => note(format!(
            "Read {} messages in {wal}, and judged heights {} to {}.",
            scan.messages,
            heights.start(),
            heights.end()
        )),
        None if coverage.findings.is_empty() && coverage.beyond_store.is_none() => {
            let fault = match home.log.exists() {
                true => "holds no vote of this chain",
                false => "does not exist",
            };
            return Err(bad_input(format!(
                "nothing was checked: the engine's log {wal} {fault}; see consensus.wal_file in \
                 {ENGINE_CONFIG}, or scan a node that has followed consensus"
            )));
        }
        None => {}
    }
    if let Some(last) = coverage.beyond_store {
        let gap = format!(
            "the log reaches height {last}, and this node's store can judge only through {}; let \
             the node catch up, and scan again",
            scan.height
        );
        if coverage.findings.is_empty() {
            bail!(gap);
        }
        note(format!("warning: {gap}"));
    }
    let evidence: Vec<_> = coverage.findings.into_iter().map(|finding| finding.evidence).collect();
    if let Some(path) = &args.out {
        disk::write(path, serde_json::to_string_pretty(&evidence)? + "\n")?;
        note(format!("Wrote what was found to {}.", path.display()));
    }
    let chain = Chain::new(scan.ledger, scan.height);
    let texts = evidence.iter().map(|piece| Ok(Report::from(chain.assess_any(piece)?).text()));
    let texts = texts.collect::<Result<Vec<_>>>()?;
    output.show(&evidence, || {
        if texts.is_empty() { "No deviation found.".into() } else { texts.join("\n\n") }
    })
}

pub(super) fn open_home(root: &Path) -> Result<Home> {
    if !root.join(ENGINE_CONFIG).exists() {
        return Err(bad_input(format!(
            "{} is not a node's home: it has no {ENGINE_CONFIG}; name the directory that holds a \
             node's config and data, like devnet/node0",
            root.display()
        )));
    }
    Home::open(root).or_bad_input()
}
