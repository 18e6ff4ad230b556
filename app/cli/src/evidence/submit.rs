use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, anyhow};
use tenderstake_client::{Chain, Client, Offender, SendError, Submission};
use tenderstake_core::account::AccountKey;
use tenderstake_core::text::printable;
use tenderstake_core::{Evidence, Hash, tx};

use super::report::{self, Committed, Report};
use super::staked::{Reporter, TrustOptions};
use crate::exit::Exit;
use crate::keys::Keyring;
use crate::options::Patience;
use crate::output::{Output, note};

#[derive(clap::Args)]
pub struct Args {
    /// Evidence, or a saved reply that holds some; `-` is standard input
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
    #[command(flatten)]
    trust: TrustOptions,
}

enum Signer {
    Unstaked(Option<AccountKey>),
    Staked(Reporter),
}

pub async fn run(args: &Args, client: &Client, output: &Output) -> Result<Exit> {
    let key = args.from.as_deref().map(|name| args.keyring.find(name)?.key()).transpose()?;
    let (mut chain, pieces) = super::assess(client, &args.file).await?;
    let signer = match (key, &args.from) {
        (Some(key), Some(from)) if args.staked => {
            Signer::Staked(Reporter::new(key, from, &args.trust, client, &chain).await?)
        }
        (key, _) => Signer::Unstaked(key),
    };

    let mut reports = Vec::new();
    for (evidence, _) in pieces {
        match submit(client, &mut chain, &signer, &evidence, args.patience.timeout).await {
            Ok(report) => reports.push(report),
            Err(error) => {
                // What the earlier pieces did stands.
                reports.iter().for_each(|report| note(report.text()));
                return Err(error);
            }
        }
    }
    report::show(output, &reports)
}

/// Sends one piece if it convicts someone new, and brings `chain` up to that conviction.
async fn submit(
    client: &Client,
    chain: &mut Chain,
    signer: &Signer,
    evidence: &Evidence,
    patience: Duration,
) -> Result<Report> {
    let assessment = chain.assess(evidence)?;
    let Some(offender) = assessment.offender.as_ref().filter(|who| who.convicted.is_none()) else {
        return Ok(assessment.into());
    };
    let tx = match signer {
        Signer::Unstaked(key) => {
            tx::submit_evidence(chain.genesis().chain_id(), evidence, key.as_ref())
        }
        Signer::Staked(reporter) => match reporter.sign(evidence)? {
            Ok(tx) => tx,
            Err(verified) => return Ok(verified.into()),
        },
    };
    let hash = Hash::of(&tx);
    note(format!("Sending transaction {hash} ..."));
    let sent = client.accuse(chain, offender.index, &tx, patience).await;
    let Submission { chain: later, conviction, tx_hash } =
        sent.map_err(|error| explain(error, offender, hash))?;
    *chain = later;
    let committed = Committed {
        height: conviction.height,
        tx_hash,
        spared: conviction.spared,
        stake_burnt: chain.ledger.burnt(&conviction),
        reward_per_block: chain.ledger.reward(conviction.height),
    };
    Ok(Report { assessment, committed: Some(committed) })
}

fn explain(error: SendError, offender: &Offender, hash: Hash) -> anyhow::Error {
    let name = printable(&offender.name);
    match error {
        SendError::NotSent(cause) => anyhow!(
            "the evidence against {name} was not taken: {cause}\nSubmit it again, or to another \
             node with --node."
        ),
        other => anyhow!(
            "transaction {hash} may still convict {name}: {}\nSee `tenderstake evidence list`; to \
             submit it again does no harm.",
            other.into_cause()
        ),
    }
}
