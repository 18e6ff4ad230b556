//! `tenderstake reset`.
//!
//! Evidence that waits for a block stays: it is as true after a reset, and may exist nowhere else.

use anyhow::Result;
use serde_json::json;
use tenderstake_node::home::ENGINE_CONFIG;

use super::KEPT;
use super::layout::Layout;
use super::lock::Stopped;
use crate::options::HomeOption;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    home: HomeOption,
    #[command(flatten)]
    output: Output,
}

pub fn run(args: &Args) -> Result<()> {
    let layout = Layout::open(&args.home)?;
    Stopped::claim(&layout)?.replace_data()?;
    let report = json!({"height": 0, "trust_height": layout.trust_height()});
    args.output.show(&report, || {
        format!("Removed the blocks, the state and the WAL. {KEPT}\n{}", how_it_syncs(&layout))
    })
}

/// What an empty node does next, and what it may need for that.
pub(super) fn how_it_syncs(layout: &Layout) -> String {
    let init = layout.command("init --state-sync URL --trust-height H --trust-hash HASH");
    match layout.trust_height() {
        Some(height) => format!(
            "The node will join from a snapshot, trusting block {height}, which may be too old by \
             now. Give it a recent one with {init}, or turn statesync.enable off in {ENGINE_CONFIG}."
        ),
        None => format!(
            "The node will fetch every block from its peers. If they prune, join from a snapshot \
             with {init}."
        ),
    }
}
