//! `tenderstake start`. Nothing here can make a node misbehave.

mod child;

use std::future::pending;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use child::ChildEngine;
use tenderstake_core::{Height, text};
use tenderstake_node::{App, Home, Modules, disk, serve_until, shutdown_signal};

use crate::exit::{OrBadInput, bad_input};
use crate::options::HomeOption;
use crate::{engine, maintenance};

/// How long the engine gets to record the last block before the halt height stops the app.
const LAST_BLOCK: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    home: HomeOption,
    /// Also run `cometbft start` on this home, and stop when it does. A validator first catches up
    /// without its key, and stops if the key is in use elsewhere
    #[arg(long)]
    with_engine: bool,
    /// The engine's binary, for --with-engine and for undoing a missed switch [default: as for the devnet]
    #[arg(long, value_name = "PATH", env = "TENDERSTAKE_COMETBFT")]
    cometbft: Option<PathBuf>,
    /// Stop, with exit code 0, once this block is committed
    #[arg(long, value_name = "H", value_parser = clap::value_parser!(u64).range(1..))]
    halt_height: Option<Height>,
}

pub async fn run(mut args: Args, modules: Modules) -> Result<()> {
    let home = Home::open(&args.home.path()).or_bad_input()?;
    check(&home).or_bad_input()?;
    args.halt_height = halt_height(&home, args.halt_height).or_bad_input()?;
    let mut child = None;
    if args.with_engine {
        let binary = engine::find(args.cometbft.as_deref()).await?;
        child = Some(ChildEngine::new(binary, &home).or_bad_input()?);
    }
    maintenance::follow_switch(&home, args.cometbft.as_deref()).await?;
    let _running = maintenance::recover(&home, args.with_engine)?;
    let app = open(home, modules)?;
    let height = app.height();
    match args.halt_height {
        Some(halt) if halt < height => {
            return Err(bad_input(format!(
                "--halt-height {halt} has passed: this node has committed block {height}"
            )));
        }
        Some(halt) if halt == height => {
            tracing::info!(
                "block {halt} is committed already; start without --halt-height to go on"
            );
            return Ok(());
        }
        _ => {}
    }

    let stop = stop_condition(&app, args.halt_height)?;
    let run = async {
        let Some(mut child) = child else {
            stop.await;
            return Ok(());
        };
        let outcome = tokio::select! {
            () = stop => Ok(()),
            outcome = child.run(&app) => outcome,
        };
        // The engine goes first, so that the app records the last that it signed.
        child.stop().await;
        app.engine_stopped();
        outcome
    };
    serve_until(app.clone(), app.clone(), run).await
}

/// One from before the first block is left over from the chain that this one was exported from.
fn halt_height(home: &Home, given: Option<Height>) -> Result<Option<Height>> {
    let Some(halt) = given else { return Ok(None) };
    let first = home.genesis_file()?.initial_height;
    if halt < first {
        tracing::warn!("ignoring --halt-height {halt}: this chain begins at {first}");
    }
    Ok(given.filter(|_| halt >= first))
}

/// Completes at a signal, or at the halt height.
fn stop_condition(app: &App, halt: Option<Height>) -> Result<impl Future<Output = ()> + use<>> {
    let (signal, halt) = (shutdown_signal()?, halt.map(|height| (height, app.halt_at(height))));
    let halted = async move {
        let Some((height, committed)) = halt else { return pending().await };
        committed.await;
        tracing::info!("reached the halt height {height}; stopping");
        tokio::time::sleep(LAST_BLOCK).await;
    };
    Ok(async move {
        tokio::select! {
            () = signal => {}
            () = halted => {}
        }
    })
}

/// Opening checks the genesis too, but a fault in that is the operator's to mend, and is told apart.
fn open(home: Home, modules: Modules) -> Result<App> {
    let path = home.genesis.display();
    App::open(home.clone(), modules.clone()).or_else(|error| {
        let checked = App::check_genesis_file(&home.genesis_file().or_bad_input()?, &modules);
        let genesis = checked.with_context(|| path.to_string()).or_bad_input()?;
        App::check_settings(&home, &genesis).or_bad_input()?;
        Err(error)
    })
}

/// The faults that are the operator's to mend, before anything is opened.
fn check(home: &Home) -> Result<()> {
    let path = home.genesis.display();
    ensure!(
        home.genesis.exists(),
        "{path} is missing; install it with `tenderstake init --genesis FILE`"
    );
    if !home.store().exists() {
        let bytes = disk::read(&home.genesis)?;
        if text::decode(&bytes).with_context(|| path.to_string())?.as_bytes() != bytes {
            tracing::warn!(
                "the engine reads only plain UTF-8; `tenderstake init` rewrites {path} so"
            );
        }
    }
    tenderstake_node::api::Settings::read(&home.root)?;
    home.check_wal()
}
