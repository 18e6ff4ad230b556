//! Brings the app back in step with an engine that was rolled back or reset by its own commands.
//!
//! The engine replays blocks to an app that is behind it, and stops if the app is ahead.

use anyhow::{Result, bail, ensure};
use tenderstake_core::Height;
use tenderstake_node::Home;

use super::engine_db::EngineTip;
use super::layout::{Layout, remove};
use super::lock::{Running, Stopped};
use super::{replace, reset};
use crate::exit::OrBadInput;

/// Call it before the app opens, and keep the result while the node runs. `with_engine` says that
/// the engine is certain to use this home's `config.toml`.
pub fn recover(home: &Home, with_engine: bool) -> Result<Running> {
    let layout = Layout::of(home)?;
    let running = claim(&layout)?;
    replace::discard(&layout)?;
    if layout.check_backend().is_err() {
        return Ok(running);
    }

    let app = layout.app_height()?;
    match EngineTip::read(&layout) {
        Ok(Some(engine)) if engine.newest_block > 0 || engine.state > 0 => {
            follow(&layout, app, engine).or_bad_input()?;
        }
        Ok(_) if app == 0 => {}
        Ok(engine) if engine.is_some() || with_engine || was_reset(home) => {
            empty(&layout, app).or_bad_input()?
        }
        Ok(_) => tracing::warn!(
            "{}. If the engine was reset, stop this and run {}",
            mismatch(&layout, app),
            layout.command("reset")
        ),
        Err(error) => tracing::warn!(
            "{error:#}. If the engine cannot either, run {} or {}",
            layout.command("restore BACKUP"),
            layout.command("reset")
        ),
    }
    Ok(running)
}

/// Keeps commands off the home's data, once that is whole.
pub(super) fn claim(layout: &Layout) -> Result<Running> {
    loop {
        let running = Running::claim(layout)?;
        if !replace::is_unfinished(layout) {
            return Ok(running);
        }
        drop(running);
        tracing::warn!("finishing a reset or a restore that was interrupted");
        Stopped::claim(layout)?;
    }
}

/// Refuses data from which the engine could not start, whatever the app did.
pub(super) fn check_runnable(layout: &Layout, app: Height, engine: EngineTip) -> Result<()> {
    let initial_height = || anyhow::Ok(layout.home.genesis_file()?.initial_height);
    let EngineTip { newest_block, state, .. } = engine;
    ensure!(
        newest_block > 0 || engine.is_bootstrapped,
        "the engine has a state of height {state} and no block: it was stopped right after a state \
         sync, or its blockstore.db is lost or not mounted. {}",
        way_back(layout)
    );
    ensure!(
        newest_block <= state + 1 || newest_block == initial_height()?,
        "the engine has blocks up to {newest_block}, and a state of height {state}: its state.db is \
         lost or not mounted. {}",
        way_back(layout)
    );
    let first_needed = if app == 0 { initial_height()? } else { app + 1 };
    ensure!(
        engine.oldest_block <= first_needed.max(1),
        "the app is at height {app}, and the engine's blocks begin at {}, so it cannot replay \
         those between. {}",
        engine.oldest_block,
        way_back(layout)
    );
    Ok(())
}

/// Rolls the app back to the engine's state, if it is ahead.
fn follow(layout: &Layout, app: Height, engine: EngineTip) -> Result<()> {
    check_runnable(layout, app, engine)?;
    if app <= engine.state {
        return Ok(());
    }
    match tenderstake_node::rollback(&layout.home, engine.state) {
        Ok(_) => tracing::warn!(
            "rolled the app back from {app} to {}, the engine's height",
            engine.state
        ),
        // Stopping between the app's commit and its own leaves this too, and the engine mends it.
        Err(_) if app == engine.newest_block => {}
        Err(error) => bail!("the engine is behind the app: {error:#}. {}", way_back(layout)),
    }
    Ok(())
}

/// What to do where rolling back is impossible.
pub(super) fn way_back(layout: &Layout) -> String {
    let (restore, reset) = (layout.command("restore BACKUP"), layout.command("reset"));
    format!("Run {restore}, or run {reset} and sync again")
}

/// An engine has run here, and its WAL is gone too. One that merely has its databases elsewhere, by
/// a flag, keeps its WAL.
fn was_reset(home: &Home) -> bool {
    let has_run = home.last_signed_height() > 0 || home.root.join("config/addrbook.json").exists();
    has_run && !home.log.exists()
}

fn empty(layout: &Layout, app: Height) -> Result<()> {
    let home = &layout.home;
    // Blocks on another disk may only be out of reach, and a pruned store cannot be made again.
    // The engine's own resets remove its WAL too.
    let is_link =
        home.store().is_symlink() || layout.parts().iter().any(|part| part.directory.is_symlink());
    ensure!(
        home.store().parent().and_then(|directory| directory.parent()) == Some(&layout.db_dir)
            && !is_link
            && !home.log.exists(),
        "{}. If they are elsewhere, correct db_dir or mount their disk. If the engine was reset, run {}",
        mismatch(layout, app),
        layout.command("reset")
    );
    remove(&home.snapshots())?;
    remove(&home.store())?;
    tracing::warn!(
        "{}, so the app starts over too. {}",
        mismatch(layout, app),
        reset::how_it_syncs(layout)
    );
    Ok(())
}

fn mismatch(layout: &Layout, app: Height) -> String {
    format!(
        "the app is at height {app}, but the engine has no blocks in {}",
        layout.db_dir.display()
    )
}
