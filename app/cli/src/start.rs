//! `tenderstake start`. Nothing here can make a node misbehave.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use tenderstake_core::text;
use tenderstake_node::{App, Home, Modules, disk, serve};

use crate::exit::OrBadInput;
use crate::options::HomeOption;
use crate::{engine, process};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    home: HomeOption,
    /// Also run `cometbft start` on this home, and stop when it does
    #[arg(long)]
    with_engine: bool,
    /// The engine's binary, for --with-engine [default: as for the devnet]
    #[arg(long, value_name = "PATH", env = "TENDERSTAKE_COMETBFT")]
    cometbft: Option<PathBuf>,
}

pub async fn run(args: Args, modules: Modules) -> Result<()> {
    let home = Home::open(&args.home.path()).or_bad_input()?;
    check(&home, &modules).or_bad_input()?;
    let binary =
        if args.with_engine { Some(engine::find(args.cometbft.as_deref()).await?) } else { None };
    let app = App::open(home.clone(), modules)?;
    let Some(binary) = binary else { return serve(app.clone(), app).await };

    let mut child = None;
    let run_engine = async {
        process::until_open(&home.abci).await;
        let mut command = process::tethered(&binary)?;
        command.arg("start").arg("--home").arg(&home.root);
        let status = child.insert(command.spawn()?).wait().await?;
        bail!("the engine stopped ({status})")
    };
    let outcome = tokio::select! {
        outcome = serve(app.clone(), app) => outcome,
        outcome = run_engine => outcome,
    };
    process::stop(child).await;
    outcome
}

/// The faults that are the operator's to mend, before anything is opened.
fn check(home: &Home, modules: &Modules) -> Result<()> {
    let path = home.genesis.display();
    ensure!(
        home.genesis.exists(),
        "{path} is missing; install it with `tenderstake init --genesis FILE`"
    );
    App::check_genesis(&home.read_genesis()?, modules).with_context(|| path.to_string())?;
    let bytes = disk::read(&home.genesis)?;
    if text::decode(&bytes)?.as_bytes() != bytes {
        tracing::warn!("the engine reads only plain UTF-8; `tenderstake init` rewrites {path} so");
    }
    home.check_log()
}
