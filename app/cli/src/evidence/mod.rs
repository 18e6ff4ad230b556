//! `tenderstake evidence`.

mod fork;
mod list;
mod report;
mod scan;
mod staked;
mod submit;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use report::Report;
use tenderstake_client::{Chain, Client};
use tenderstake_core::AnyEvidence;
use tenderstake_core::evidence::read_any;

use crate::exit::{Exit, OrBadInput};
use crate::options::{NodeOption, node_advice, read_input};
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    node: NodeOption,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Say what evidence proves, without sending it
    Verify {
        /// Evidence, or a saved reply that holds some; `-` is standard input
        file: PathBuf,
    },
    /// Send guilty evidence, and wait for the block that holds it
    Submit(submit::Args),
    /// List the chain's convictions
    List,
    /// Find deviations in the log of a stopped node
    Scan(scan::Args),
    /// Find a fork among running nodes or stopped homes, and who caused it
    ///
    /// Give a --node or a home from each side. Homes add their WALs, which tell each round. It
    /// submits nothing.
    Fork(fork::Args),
}

pub async fn run(Args { command, node, output }: Args) -> Result<Exit> {
    match command {
        Command::Verify { file } => {
            let client = node.client()?;
            let (chain, pieces) = assess(&client, &file).await?;
            let mut reports = Vec::from_iter(pieces.into_iter().map(|(_, report)| report));
            for report in &mut reports {
                report.check_reach(&client, &chain).await?;
            }
            report::show(&output, &reports)
        }
        Command::Submit(args) => submit::run(&args, &node.client()?, &output).await,
        Command::List => list::run(&node.client()?, &output).await.map(|()| Exit::Done),
        Command::Scan(args) => scan::run(&args, &output).map(|()| Exit::Done),
        Command::Fork(args) => fork::run(&args, &output).await.map(|()| Exit::Done),
    }
}

/// Judges every piece in a file, as the chain's next block would.
async fn assess(client: &Client, file: &Path) -> Result<(Chain, Vec<(AnyEvidence, Report)>)> {
    let name = || file.display().to_string();
    let pieces = read_any(&read_input(file)?).with_context(name).or_bad_input()?;
    let chain = client.chain().await.map_err(node_advice)?;
    let judged = pieces.into_iter().map(|evidence| {
        let assessment = chain.assess_any(&evidence).with_context(name).or_bad_input()?;
        Ok((evidence, Report::from(assessment)))
    });
    let judged = judged.collect::<Result<_>>()?;
    Ok((chain, judged))
}
