//! `tenderstake devnet misbehave`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::{Value, json};
use tendermint_rpc::Client as _;
use tenderstake_client::Client;
use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::{Height, Kind, Ledger, ValidatorIndex};
use tenderstake_node::{Home, disk};

use super::byzantine::{STAGED_ROUND, check_index, parse_index};
use super::layout::Devnet;
use crate::output::{self, note};

#[derive(clap::Args)]
pub struct Args {
    /// The validator: its name, like node3, or its index from 0
    #[arg(value_parser = parse_index)]
    index: ValidatorIndex,
    /// The deviation
    #[arg(value_parser = PossibleValuesParser::new(Kind::ALL.map(Kind::name)).try_map(|name| name.parse::<Kind>()))]
    kind: Kind,
    /// The evidence file to write; `-` is standard output
    #[arg(long, value_name = "FILE", default_value = "-")]
    out: PathBuf,
}

pub async fn run(&Args { index, kind, ref out }: &Args, dir: &Path) -> Result<()> {
    let devnet = Devnet::open(dir)?;
    check_index(index, &devnet.spec)?;
    let validators = devnet.test_validators()?;
    let (ledger, height, time) = match latest(&devnet, &validators).await {
        Some(latest) => latest,
        None => {
            let time = Home::open(&devnet.home(0))?.genesis_file()?.genesis_time.to_string();
            (Ledger::new(validators.genesis.clone()), validators.genesis.initial_height(), time)
        }
    };
    let set = ledger.engine_set(height);
    // A broken lock needs a polka, whose prevotes must not contradict what the others really signed.
    let round = if kind == Kind::BrokenLock { STAGED_ROUND } else { 0 };
    let mut file = json!(validators.stage(index, kind, &set, round).evidence);
    if kind == Kind::DoubleVote {
        add_engine_fields(&mut file["value"], &set, index, time);
    }

    let text = format!("{file:#}\n");
    if out == Path::new("-") {
        return output::write(text.as_bytes());
    }
    match out.metadata() {
        Ok(existing) if !existing.is_file() => std::fs::write(out, text)?,
        _ => disk::write(out, text)?,
    }
    note(format!("Wrote evidence of {kind} by node{index} to {}.", out.display()));
    Ok(())
}

/// The ledger, height and block time of the devnet, if it is running.
async fn latest(devnet: &Devnet, validators: &TestValidators) -> Option<(Ledger, Height, String)> {
    let client = Client::new(&devnet.ports(0).url()).ok()?;
    let chain = client.chain().await.ok().filter(|chain| *chain.genesis() == validators.genesis)?;
    let commit =
        client.rpc().commit(tendermint::block::Height::try_from(chain.height).ok()?).await.ok()?;
    Some((chain.ledger, chain.height, commit.signed_header.header.time.to_rfc3339()))
}

/// What the engine's own `broadcast_evidence` asks for besides the votes.
fn add_engine_fields(
    value: &mut Value,
    set: &ValidatorSet<'_>,
    offender: ValidatorIndex,
    time: String,
) {
    let position = set.members().position(|member| member == offender).unwrap_or(0);
    for vote in ["vote_a", "vote_b"] {
        value[vote]["validator_index"] = json!(position);
    }
    value["TotalVotingPower"] = json!(set.total_power().to_string());
    value["ValidatorPower"] = json!(set.power(offender).to_string());
    value["Timestamp"] = json!(time);
}
