//! Takes a stopped node's app back to an earlier block.

use anyhow::{Result, ensure};
use tenderstake_core::{Height, Verifier};

use crate::state::State;
use crate::store::Store;
use crate::{Home, snapshot};

/// Returns a stopped node's app to its state after block `height`, and removes its later snapshots.
/// It leaves the engine's files, the signer's state and the locks alone.
///
/// Returns the height at which the app will start. That is lower than `height` if the store was
/// behind, and the engine then replays the rest. If this is interrupted, the store is whole, and it
/// can be run again.
pub fn rollback(home: &Home, height: Height) -> Result<Height> {
    ensure!(home.store().exists(), "there is no store at {} to roll back", home.store().display());
    let store = Store::open(&home.store())?;
    let Some(state) = State::load(&store, Verifier::new)? else { return Ok(0) };
    // Before a chain's first block the app is at height 0, whatever that block's number.
    let height = if height < state.genesis().initial_height() { 0 } else { height };
    store.check_rollback(height)?;
    snapshot::remove_above(&home.snapshots(), height)?;
    store.rollback(height)?;
    Ok(height.min(state.tip.height))
}
