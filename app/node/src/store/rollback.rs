//! Returning to the state after an earlier block.

use anyhow::{Context, Result, ensure};
use redb::{ReadableTable, WriteTransaction};
use tenderstake_core::Height;

use super::tables::{HEIGHT, HISTORY, LAST_BLOCK, META, NODES, PREIMAGES, STALE, VALUES, VERSIONS};
use super::{Store, write};

impl Store {
    /// Refuses a height whose state the store does not have, and names the oldest that it has.
    pub(crate) fn check_rollback(&self, height: Height) -> Result<()> {
        let oldest = self.floor()?;
        ensure!(
            height >= oldest,
            "cannot roll back to height {height}: the oldest state in {} is that of height \
             {oldest}, and earlier ones were pruned or predate a state sync",
            self.path.display()
        );
        Ok(())
    }

    /// Durably and atomically returns to the state after block `height`. A store that is not past
    /// that block stays as it is.
    ///
    /// The tip keeps its time until the next block. That is no earlier than the time of block
    /// `height`, so an abstainer waits at least as long as its peers expect.
    pub fn rollback(&self, height: Height) -> Result<()> {
        self.check_rollback(height)?;
        if self.tip()?.is_none_or(|tip| tip.height <= height) {
            return Ok(());
        }
        self.transact(|transaction| undo_after(transaction, height))
    }
}

fn undo_after(transaction: &WriteTransaction, height: Height) -> Result<()> {
    transaction.open_table(META)?.insert(HEIGHT, height)?;
    transaction.delete_table(LAST_BLOCK)?;
    let (mut versions, mut stale) =
        (transaction.open_table(VERSIONS)?, transaction.open_table(STALE)?);
    let (mut values, mut history) =
        (transaction.open_table(VALUES)?, transaction.open_table(HISTORY)?);
    let (mut nodes, mut preimages) =
        (transaction.open_table(NODES)?, transaction.open_table(PREIMAGES)?);
    while versions.last()?.is_some_and(|(made_at, _)| made_at.value() > height) {
        let version = versions.pop_last()?.context("a version is missing")?.1.value();
        let (_, written) = write::take_stale(&mut stale, version)?;
        for key in written.iter().map(Vec::as_slice) {
            match history.remove((key, version))? {
                Some(old) => values.insert(key, old.value())?,
                // Nothing comes before version 0.
                None => values.insert(key, None)?,
            };
            write::drop_if_deleted(&mut values, &mut preimages, &history, key)?;
        }
        while nodes.last()?.is_some_and(|(key, _)| key.value().starts_with(&version.to_be_bytes()))
        {
            nodes.pop_last()?;
        }
    }
    Ok(())
}
