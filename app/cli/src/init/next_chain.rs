//! A home that moves on to another chain, as after `genesis export`.

use std::path::Path;

use anyhow::{Context, Result};
use tenderstake_core::Genesis;
use tenderstake_node::Home;
use tenderstake_node::home::LOCAL_SIGNALS;
use tenderstake_node::signer::Signer;

use crate::homes::Config;
use crate::output::note;

/// Takes away the settings that speak of the old chain, and would keep the new one from starting.
pub fn leave_old_chain(root: &Path, genesis: &Genesis, joins_by_state_sync: bool) -> Result<()> {
    let mut config = Config::engine(root)?;
    let syncs = config.get("statesync.enable").and_then(|value| value.as_bool()) == Some(true);
    if syncs && !joins_by_state_sync {
        config.set("statesync.enable", false);
        config.save()?;
        note("Turned statesync.enable off, since its trusted block is the old chain's.");
    }
    let signals = root.join(LOCAL_SIGNALS);
    if signals.exists() {
        let aside = signals.with_extension("toml.old");
        std::fs::rename(&signals, &aside)
            .with_context(|| format!("cannot move {}", signals.display()))?;
        note(format!("Moved the old chain's signals to {}.", aside.display()));
    }
    let signed = Signer::of(&Home::open(root)?, genesis)?.position().map_or(0, |it| it.height());
    if signed >= genesis.initial_height() {
        note(format!(
            "warning: this key has signed at height {signed}, so it signs nothing until the new chain is \
             past that. If the chain needs it to start, export again with a higher --initial-height"
        ));
    }
    Ok(())
}
