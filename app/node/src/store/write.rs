//! The steps of a write transaction.

use anyhow::Result;
use jmt::KeyHash;
use redb::{ReadableTable, WriteTransaction};
use sha2::Sha256;
use tenderstake_core::Height;

use super::tables::{
    FLOOR, FORMAT, HEIGHT, HISTORY, META, NANOS, NODES, PREIMAGES, SECONDS, STALE, Stale, VALUES,
    VERSIONS, node_key,
};
use super::{FORMAT_VERSION, Tip, Update};

/// So that turning pruning on for a long chain holds up no single commit.
const VERSIONS_PRUNED_AT_ONCE: usize = 16;

/// Leaves an empty store.
pub fn reset(transaction: &WriteTransaction) -> Result<()> {
    for table in transaction.list_tables()?.collect::<Vec<_>>() {
        transaction.delete_table(table)?;
    }
    transaction.open_table(VERSIONS)?;
    transaction.open_table(NODES)?;
    transaction.open_table(VALUES)?;
    transaction.open_table(HISTORY)?;
    transaction.open_table(PREIMAGES)?;
    transaction.open_table(META)?.insert(FORMAT, FORMAT_VERSION)?;
    Ok(())
}

pub fn block(transaction: &WriteTransaction, tip: Tip, update: Option<&Update>) -> Result<()> {
    let mut meta = transaction.open_table(META)?;
    meta.insert(HEIGHT, tip.height)?;
    meta.insert(SECONDS, tip.time.seconds().cast_unsigned())?;
    meta.insert(NANOS, u64::from(tip.time.nanos()))?;
    let Some(Update { version, batch, writes, .. }) = update else { return Ok(()) };

    transaction.open_table(VERSIONS)?.insert(tip.height, version)?;
    let mut nodes = transaction.open_table(NODES)?;
    for (key, node) in batch.node_batch.nodes() {
        nodes.insert(node_key(key)?.as_slice(), borsh::to_vec(node)?.as_slice())?;
    }
    let (mut values, mut preimages) =
        (transaction.open_table(VALUES)?, transaction.open_table(PREIMAGES)?);
    let mut history = transaction.open_table(HISTORY)?;
    for (key, value) in writes {
        let old = values.insert(key.as_slice(), value.as_deref())?;
        if old.is_none() {
            preimages.insert(KeyHash::with::<Sha256>(key).0, key.as_slice())?;
        }
        // Nothing comes before version 0.
        if *version > 0 {
            history.insert((key.as_slice(), *version), old.as_ref().and_then(|old| old.value()))?;
        }
    }
    let obsolete = batch.stale_node_index_batch.iter().map(|stale| node_key(&stale.node_key));
    let stale: Stale = (obsolete.collect::<Result<_, _>>()?, writes.keys().cloned().collect());
    transaction.open_table(STALE)?.insert(version, borsh::to_vec(&stale)?.as_slice())?;
    Ok(())
}

/// Drops what only the states below `floor` need.
pub fn prune(transaction: &WriteTransaction, floor: Height) -> Result<()> {
    let mut meta = transaction.open_table(META)?;
    if floor <= meta.get(FLOOR)?.map_or(0, |floor| floor.value()) {
        return Ok(());
    }
    meta.insert(FLOOR, floor)?;
    let mut versions = transaction.open_table(VERSIONS)?;
    let oldest = versions.range(..=floor)?.next_back().transpose()?;
    let Some((height, oldest)) = oldest.map(|(height, version)| (height.value(), version.value()))
    else {
        return Ok(());
    };
    versions.retain_in(..height, |_, _| false)?;

    let (mut nodes, mut history) =
        (transaction.open_table(NODES)?, transaction.open_table(HISTORY)?);
    let mut stale = transaction.open_table(STALE)?;
    for entry in stale.extract_from_if(..=oldest, |_, _| true)?.take(VERSIONS_PRUNED_AT_ONCE) {
        let (version, lists) = entry?;
        let (obsolete, written): Stale = borsh::from_slice(lists.value())?;
        for key in obsolete {
            nodes.remove(key.as_slice())?;
        }
        for key in written {
            history.remove((key.as_slice(), version.value()))?;
        }
    }
    Ok(())
}
