use std::path::PathBuf;

use anyhow::Result;
use tenderstake_client::{Client, Submission};
use tenderstake_core::tx;

use super::report::{self, Committed};
use crate::exit::{Exit, bad_input};
use crate::keys::Keyring;
use crate::options::Patience;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// One piece of evidence, a list, or a saved `block` RPC reply; `-` is standard input
    file: PathBuf,
    /// Sign with this key (a name or a key file); by default none is needed
    #[arg(long, value_name = "KEY")]
    from: Option<String>,
    /// Send a MsgSlash, which stakes the validator whose reporter key --from names
    #[arg(long, requires = "from")]
    staked: bool,
    #[command(flatten)]
    keyring: Keyring,
    #[command(flatten)]
    patience: Patience,
}

pub async fn run(args: &Args, client: &Client, output: &Output) -> Result<Exit> {
    let key = args.from.as_deref().map(|name| args.keyring.find(name)?.key()).transpose()?;
    let (mut chain, pieces) = super::assess(client, &args.file).await?;
    let reporter = key.as_ref().filter(|_| args.staked);
    if let Some(key) =
        reporter.filter(|key| chain.genesis().find_reporter(&key.account()).is_none())
    {
        return Err(bad_input(format!(
            "{} is no validator's reporter; leave out --staked",
            key.account()
        )));
    }

    let mut reports = Vec::new();
    for (evidence, mut report) in pieces {
        // An earlier piece may have convicted the same offender.
        report.assessment = chain.assess(&evidence)?;
        if let Some(offender) =
            report.assessment.offender.as_ref().filter(|who| who.convicted.is_none())
        {
            let chain_id = chain.genesis().chain_id();
            let tx = match reporter {
                Some(reporter) => tx::slash(chain_id, &evidence, reporter),
                None => tx::submit_evidence(chain_id, &evidence, key.as_ref()),
            };
            let Submission { chain: later, conviction, tx_hash } =
                client.convict(&chain, offender.index, &tx, args.patience.timeout).await?;
            report.committed = Some(Committed {
                height: conviction.height,
                tx_hash,
                spared: conviction.spared,
                stake_burnt: later.ledger.burnt(&conviction),
                reward_per_block: later.ledger.reward(conviction.height),
            });
            chain = later;
        }
        reports.push(report);
    }
    report::show(output, &reports)
}
