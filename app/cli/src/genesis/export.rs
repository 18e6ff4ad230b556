//! `tenderstake genesis export`.

use std::io::IsTerminal;
use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, Result};
use serde_json::json;
use tenderstake_core::Rules;
use tenderstake_core::account::Account;
use tenderstake_core::genesis::{GenesisError, GenesisFile, GenesisValidator, Validator};
use tenderstake_core::staking::BOND_DENOM;
use tenderstake_core::text::{abridged, printable};
use tenderstake_core::{Height, Timestamp};
use tenderstake_node::signer::Signer;
use tenderstake_node::{App, Export, Home, Modules, disk};

use super::{check, sha256};
use crate::exit::{OrBadInput, bad_input};
use crate::keys::Keyring;
use crate::options::{HomeOption, StakingOptions};
use crate::output::{Output, brief, note};

#[derive(clap::Args)]
pub struct Args {
    /// The new chain's; under the old id, what validators sign on both would be evidence
    #[arg(long, value_name = "ID")]
    chain_id: String,
    #[command(flatten)]
    home: HomeOption,
    /// The state after this block [default: the node's latest]
    #[arg(long, value_name = "H")]
    height: Option<Height>,
    /// Who owns the stake of a validator that has no operator: an address, a key's name, or `none`
    /// to leave it bonded for good; repeatable
    #[arg(long, value_name = "VALIDATOR=ACCOUNT")]
    operator: Vec<String>,
    /// When the new chain starts; all who export must give the same [default: now]
    #[arg(long, value_name = "TIME")]
    time: Option<Timestamp>,
    /// The height of its first block [default: the one after the exported]
    #[arg(long, value_name = "H")]
    initial_height: Option<Height>,
    #[command(flatten)]
    staking: StakingOptions,
    #[command(flatten)]
    keyring: Keyring,
}

pub fn run(args: &Args, file: &Path, modules: &Modules, output: &Output) -> Result<()> {
    let home = Home::open(&args.home.path()).or_bad_input()?;
    let old = home.genesis_file().or_bad_input()?;
    if args.chain_id == old.chain_id {
        return Err(bad_input(
            "the new chain needs a new --chain-id: under the old one, what validators signed on the \
             two chains would be evidence against them",
        ));
    }
    let Export { mut state, chain_id, height, rounding_cost, paid_out, warnings, .. } =
        tenderstake_node::export(&home, modules, args.height)?;
    args.staking.apply(state.staking.as_mut())?;
    set_operators(args, &mut state.validators, !Rules::of(old.app_state.protocol).has_staking())?;

    let time = args.time.unwrap_or(SystemTime::now().into());
    let first = args.initial_height.unwrap_or((height + 1).max(old.initial_height));
    let signed = Signer::of(&home, &old.check()?)?.position().map_or(0, |it| it.height());
    if signed >= first {
        note(format!(
            "warning: this node's key has signed at height {signed}, and its signer will not sign that \
             height again. To keep the signers' states, give an --initial-height above them all"
        ));
    }
    let mut document = GenesisFile::new(&args.chain_id, time, first, state);
    document.grow_blocks();
    // What more validators would cure is no reason to withhold the file that they go in.
    let fault = match App::check_genesis_file(&document, modules) {
        Ok(_) => check::launch(&document).err().map(|error| format!("{error:#}")),
        Err(error) => match error.downcast_ref() {
            Some(GenesisError::Count(_) | GenesisError::Majority(..)) => Some(format!(
                "{error:#}\nAdd validators with `tenderstake genesis add-validator CARD --stake N`, \
                 until none holds a half; under a third is safer."
            )),
            _ => return Err(bad_input(error.context("nothing was written"))),
        },
    };
    disk::write(file, document.to_json())?;

    warnings.iter().for_each(|warning| note(format!("warning: {warning}")));
    let json = json!({
        "chain_id": args.chain_id,
        "sha256": sha256(&document),
        "height": height,
        "rounding_cost": rounding_cost,
        "unbonding_paid_out": paid_out.to_string(),
    });
    output.show(&json, || {
        format!(
            "Wrote {}: {} after block {height}, as {}, with SHA-256 {}.\n\
             Rounding stakes down to whole tokens cost {}{BOND_DENOM}.\n\
             {paid_out}{BOND_DENOM} that was unbonding is paid out.",
            file.display(),
            printable(&chain_id),
            args.chain_id,
            sha256(&document),
            brief(&rounding_cost)
        )
    })?;
    fault.map_or(Ok(()), |fault| {
        Err(bad_input(format!("{} would not pass `genesis check` yet: {fault}", file.display())))
    })
}

/// With `needed`, every validator must get an answer: a chain of protocol 1 has no operators.
fn set_operators(args: &Args, validators: &mut [GenesisValidator], needed: bool) -> Result<()> {
    let account = |text: &str| -> Result<Option<Account>> {
        (text != "none").then(|| args.keyring.account(text)).transpose()
    };
    let mut answered = vec![!needed; validators.len()];
    for pair in &args.operator {
        let (name, text) =
            pair.rsplit_once('=').context("write --operator like node0=cosmos1…").or_bad_input()?;
        let is_named = |it: &GenesisValidator| {
            it.name == name || name.parse() == Ok(Validator::from(it).address())
        };
        let Some(index) = validators.iter().position(is_named) else {
            note(format!("warning: no validator with stake is named \"{}\"", abridged(name)));
            continue;
        };
        if let Some(operator) = validators[index].operator {
            return Err(bad_input(format!(
                "{} has the operator {operator} already",
                printable(name)
            )));
        }
        (validators[index].operator, answered[index]) = (account(text)?, true);
    }

    let open = validators.iter_mut().zip(answered).filter(|(_, answered)| !answered);
    let mut open: Vec<_> = open.map(|(validator, _)| validator).collect();
    if !open.is_empty() && !std::io::stdin().is_terminal() {
        let flags: Vec<_> =
            open.iter().map(|it| format!("--operator {}=ACCOUNT", printable(&it.name))).collect();
        return Err(bad_input(format!(
            "each validator needs an operator, the account that will own its stake. Ask its owner for \
             one, never its reporter key, and add: {}\nWith `none`, its stake stays bonded for good.",
            flags.join(" ")
        )));
    }
    for validator in &mut open {
        note(format!(
            "The operator of {} (an address, a key's name, or none):",
            printable(&validator.name)
        ));
        let mut answer = String::new();
        std::io::stdin().read_line(&mut answer)?;
        validator.operator = account(answer.trim())?;
    }
    Ok(())
}
