//! Gives the validators of a chain of protocol 1 their operators.

use std::io::IsTerminal;

use anyhow::{Context, Result};
use tenderstake_core::account::Account;
use tenderstake_core::genesis::{GenesisValidator, Validator};
use tenderstake_core::text::{abridged, printable};

use crate::exit::{OrBadInput, bad_input};
use crate::keys::Keyring;
use crate::output::note;

#[derive(clap::Args)]
pub struct Operators {
    /// Who owns the stake of a validator that has no operator: an address, a key's name, or `none`
    /// to leave it bonded for good; repeatable
    #[arg(long, value_name = "VALIDATOR=ACCOUNT")]
    operator: Vec<String>,
    #[command(flatten)]
    keyring: Keyring,
}

/// With `needed`, every validator must get an answer: a chain of protocol 1 has no operators.
pub fn set_operators(
    args: &Operators,
    validators: &mut [GenesisValidator],
    needed: bool,
) -> Result<()> {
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
