//! `tenderstake signer`.

use anyhow::Result;
use tenderstake_core::{Hash, Height};
use tenderstake_node::Home;
use tenderstake_node::signer::{self, Recovery, Restored};

use crate::exit::OrBadInput;
use crate::maintenance::{Layout, Stopped};
use crate::options::HomeOption;
use crate::output::print;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Move priv_validator_state.json past all that the key may have signed
    ///
    /// For a node that refuses to start after a reset, a restore, or a signature from another
    /// machine. Stop every other machine with this key first. After a clean stop the node goes on
    /// exactly where it was; otherwise it skips the heights that are in doubt.
    Restore {
        #[command(flatten)]
        home: HomeOption,
        /// Sign nothing through height H, which the chain had not passed when the key last ran
        #[arg(long, value_name = "H", value_parser = clap::value_parser!(u64).range(..i64::MAX as u64))]
        after_height: Option<Height>,
        /// Skip nothing: take the latest signature that this home knows of as the key's last. Only
        /// for a chain that cannot move without this validator; a later one can cost the stake
        #[arg(long, conflicts_with = "after_height")]
        trust_mark: bool,
        /// Change no state, but say on which parent the key precommitted at its last height: the
        /// hash of the block before, on the node where the key last ran. Only for a chain that cannot
        /// move without this validator; after a fork, a wrong one costs the stake
        #[arg(long, value_name = "HASH", conflicts_with_all = ["after_height", "trust_mark"])]
        parent: Option<Hash>,
    },
}

pub fn run(args: &Args) -> Result<()> {
    let Command::Restore { home, after_height, trust_mark, parent } = &args.command;
    let layout = Home::open(&home.path()).and_then(|home| Layout::of(&home)).or_bad_input()?;
    let (_stopped, home) = (Stopped::claim(&layout)?, &layout.home);
    let genesis = home.genesis_file().and_then(|it| Ok(it.check()?)).or_bad_input()?;
    let recovery = match after_height {
        Some(height) => Recovery::AfterHeight(*height),
        None if *trust_mark => Recovery::TrustMark,
        None => parent.map_or(Recovery::Safe, Recovery::Parent),
    };
    let done = match signer::restore(home, &genesis, recovery)? {
        Restored::Unchanged(position) => {
            format!("The signer's state needs no change: it stands at {position}.")
        }
        Restored::After(position) => format!("The key goes on after {position}."),
        Restored::From(height) => format!(
            "The key will sign nothing before height {height}. If the chain cannot get there \
             without this validator, run this again with --trust-mark."
        ),
        Restored::Parent(parent) => format!("The key may precommit children of block {parent}."),
        _ => "The remote signer keeps its own state.".into(),
    };
    let root = home.root.display();
    print(format!("{done}\nStart the node with: tenderstake start --home {root} --with-engine"))
}
