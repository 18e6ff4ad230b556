//! `tenderstake genesis`: builds one genesis from operators' public cards.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use serde_json::{Map, json};
use tenderstake_core::account::Account;
use tenderstake_core::genesis::{AppState, Document, GenesisError, ValidatorEntry};
use tenderstake_core::{Amount, Genesis, Hash, Height, Timestamp};
use tenderstake_node::bank::{self, Coins, Funding};
use tenderstake_node::{App, Modules, disk};

use crate::exit::{OrBadInput, bad_input};
use crate::init::Card;
use crate::options::{duration, read_input};
use crate::output::{Output, note, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    /// The genesis file
    #[arg(long, global = true, value_name = "FILE", default_value = "genesis.json")]
    file: PathBuf,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Start a genesis file
    New {
        /// Never reuse one: what validators signed under it stays evidence
        #[arg(long, value_name = "ID")]
        chain_id: String,
        /// What a block earns, shared by all validators
        #[arg(long, value_name = "AMOUNT")]
        reward: Amount,
        /// When the chain starts, like 2027-01-31T12:00:00Z [default: now]
        #[arg(long, value_name = "TIME")]
        time: Option<Timestamp>,
        /// How long a stalled height insists on proofs; at least four block times
        #[arg(long, value_name = "DURATION", default_value = "20s", value_parser = duration)]
        grace: Duration,
        /// The height of the first block
        #[arg(long, value_name = "H", default_value = "1")]
        initial_height: Height,
        /// What every transaction but evidence must pay, like 1token
        #[arg(long, value_name = "AMOUNT")]
        minimum_fee: Option<Coins>,
    },
    /// Add a validator from the card that its `init` wrote
    AddValidator {
        /// The validator's config/validator.json
        card: PathBuf,
        /// Whole tokens
        #[arg(long, value_name = "N")]
        stake: u64,
    },
    /// Fund an account
    AddAccount {
        address: Account,
        /// Like 1000token
        coins: Coins,
    },
    /// Check the file, and print its shares and its hash for operators to compare
    Check,
}

pub fn run(Args { command, file, output }: Args, modules: &Modules) -> Result<()> {
    let mut document;
    match command {
        Command::Check => return check(&file, modules, &output),
        Command::New { .. } if file.exists() => {
            return Err(bad_input(format!(
                "{} exists already; choose another with --file",
                file.display()
            )));
        }
        Command::New { chain_id, reward, time, grace, initial_height, minimum_fee } => {
            let state = AppState { reward, grace, validators: Vec::new(), modules: Map::new() };
            document = Document::new(
                &chain_id,
                time.unwrap_or(SystemTime::now().into()),
                initial_height,
                state,
            );
            edit_bank(&mut document, |bank| bank.minimum_fee = minimum_fee.unwrap_or_default())?;
        }
        Command::AddValidator { card, stake } => {
            let Card { name, pub_key, reporter, .. } = Card::read(&card)?;
            document = read(&file)?.0;
            document.app_state.validators.push(ValidatorEntry { name, pub_key, stake, reporter });
        }
        Command::AddAccount { address, coins } => {
            document = read(&file)?.0;
            edit_bank(&mut document, |bank| bank.accounts.push(Funding { address, coins }))?;
        }
    }
    // A genesis under construction may still lack validators; any other fault is refused now.
    let text = document.to_json();
    match Document::parse(text.as_bytes())?.check() {
        Ok(_) | Err(GenesisError::Count(0) | GenesisError::Majority(..)) => {}
        Err(error) => return Err(bad_input(error)),
    }
    App::check_modules(&document, modules).or_bad_input()?;
    disk::write(&file, text)
}

pub fn edit_bank(document: &mut Document, edit: impl FnOnce(&mut bank::Genesis)) -> Result<()> {
    let config = document.app_state.modules.entry(bank::NAME).or_insert(json!(null));
    let mut genesis =
        bank::Genesis::read(config).context("app_state.modules.bank").or_bad_input()?;
    edit(&mut genesis);
    *config = json!(genesis);
    Ok(())
}

fn read(path: &Path) -> Result<(Document, Vec<u8>)> {
    let bytes = read_input(path)?;
    Ok((Document::parse(&bytes).with_context(|| path.display().to_string()).or_bad_input()?, bytes))
}

/// Reads a genesis file and checks it as a node would, printing any warnings.
pub fn read_checked(path: &Path, modules: &Modules) -> Result<(Document, Genesis, Vec<u8>)> {
    let (document, bytes) = read(path)?;
    let genesis = App::check_genesis(&document, modules)
        .with_context(|| path.display().to_string())
        .or_bad_input()?;
    genesis.warnings().iter().for_each(|warning| note(format!("warning: {warning}")));
    Ok((document, genesis, bytes))
}

fn check(path: &Path, modules: &Modules, output: &Output) -> Result<()> {
    let (_, genesis, bytes) = read_checked(path, modules)?;
    let sha256 = Hash::of(bytes).to_string().to_lowercase();
    let statement = tenderstake_core::Ledger::new(genesis.clone().into()).statement(0);
    let json = json!({"chain_id": genesis.chain_id(), "sha256": sha256, "validators": statement.validators});
    output.show(&json, || {
        let rows = statement.validators.iter().map(|holding| {
            [
                holding.name.clone(),
                holding.address.to_string(),
                holding.stake.to_places(0),
                holding.share.percent(),
            ]
        });
        let table = table(["VALIDATOR", "ADDRESS", ">STAKE", ">SHARE"], rows);
        format!("A valid genesis for {}, with SHA-256 {sha256}\n\n{table}", genesis.chain_id())
    })
}
