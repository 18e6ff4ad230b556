//! What `genesis check` shows: all that an operator approves.

use std::time::{Duration, SystemTime};

use anyhow::Result;
use humantime::format_duration;
use serde_json::{Map, json};
use tenderstake_core::genesis::{EngineReports, GenesisFile};
use tenderstake_core::text::printable;
use tenderstake_core::{Genesis, Hash, Ledger, Timestamp};
use tenderstake_node::bank;

use crate::output::{Output, note, table};

/// The hash of the file that `init` installs, however this copy was saved.
pub fn sha256(document: &GenesisFile) -> String {
    Hash::of(document.to_json()).to_string().to_lowercase()
}

pub fn show(document: &GenesisFile, genesis: &Genesis, output: &Output) -> Result<()> {
    let mut modules = document.app_state.modules.clone();
    let bank = bank::Genesis::read(&modules.shift_remove(bank::NAME).unwrap_or_default())?;
    let fee = &bank.minimum_fee;
    if !fee.is_empty() && !bank.accounts.iter().any(|account| account.coins.covers(fee)) {
        note(format!("warning: no account can pay the minimum fee, {fee}"));
    }
    for warning in EngineReports::of(&document.consensus_params).warnings(genesis.protocol()) {
        note(format!("warning: {warning}"));
    }

    let holdings = Ledger::new(genesis.clone().into()).statement(0).validators;
    let reporters = || genesis.validators().iter().map(|validator| validator.reporter);
    let mut validators = json!(holdings);
    for (entry, reporter) in validators.as_array_mut().into_iter().flatten().zip(reporters()) {
        entry["reporter"] = json!(reporter);
    }
    let sha256 = sha256(document);
    let json = json!({
        "chain_id": genesis.chain_id(),
        "sha256": sha256,
        "protocol": genesis.protocol(),
        "genesis_time": document.genesis_time,
        "initial_height": genesis.initial_height(),
        "reward": genesis.reward(),
        "grace": format_duration(genesis.grace()).to_string(),
        "minimum_fee": fee,
        "consensus_params": document.consensus_params,
        "validators": validators,
        "accounts": bank.accounts,
        "modules": modules,
    });
    output.show(&json, || {
        let validators = holdings.iter().zip(reporters()).map(|(holding, reporter)| {
            [
                holding.name.clone(),
                holding.address.to_string(),
                holding.stake.to_places(0),
                holding.share.percent(),
                reporter.map_or("none".into(), |account| account.to_string()),
            ]
        });
        let accounts =
            bank.accounts.iter().map(|it| [it.address.to_string(), it.coins.to_string()]);
        [
            format!("A valid genesis for {}, with SHA-256 {sha256}", genesis.chain_id()),
            terms(document, genesis, &bank, &modules),
            table(["VALIDATOR", "ADDRESS", ">STAKE", ">SHARE", "REPORTER"], validators),
            if bank.accounts.is_empty() {
                "No account is funded.".into()
            } else {
                table(["ACCOUNT", ">COINS"], accounts)
            },
        ]
        .join("\n\n")
    })
}

fn terms(
    document: &GenesisFile,
    genesis: &Genesis,
    bank: &bank::Genesis,
    modules: &Map<String, serde_json::Value>,
) -> String {
    let (time, fee) = (document.genesis_time, &bank.minimum_fee);
    let reward = genesis.reward().to_string();
    let reward = reward.trim_end_matches('0').trim_end_matches('.');
    let mut lines = vec![
        format!("Protocol      {}", genesis.protocol()),
        format!("Start         {time} ({})", from_now(time)),
        format!("First height  {}", genesis.initial_height()),
        format!("Total stake   {}", genesis.total_stake()),
        format!("Reward        {reward} a block"),
        format!("Grace         {}", format_duration(genesis.grace())),
        format!("Minimum fee   {}", if fee.is_empty() { "none".into() } else { fee.to_string() }),
    ];
    for (label, section) in [("Blocks      ", "block"), ("Evidence    ", "evidence")] {
        let fields = document.consensus_params[section].as_object().into_iter().flatten();
        let fields: Vec<_> = fields.map(|(name, value)| format!("{name} {value}")).collect();
        lines.push(format!("{label}  {}", fields.join(", ").replace('"', "")));
    }
    lines.extend(modules.iter().map(|(name, config)| format!("Module        {name} {config}")));
    lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n")
}

fn from_now(time: Timestamp) -> String {
    match u64::try_from(time.seconds() - Timestamp::from(SystemTime::now()).seconds()) {
        Ok(0) | Err(_) => "passed: as soon as the validators are online".into(),
        Ok(seconds) => format!("in {}", format_duration(Duration::from_secs(seconds))),
    }
}
