//! The steps of a write transaction.

use anyhow::{Context, Result};
use jmt::storage::TreeUpdateBatch;
use jmt::{KeyHash, Version};
use redb::{ReadableTable, Table, WriteTransaction};
use sha2::Sha256;
use tenderstake_core::{Hash, Height};

use super::tables::{
    Bytes, FLOOR, FORMAT, HEIGHT, HISTORY, LAST_BLOCK, META, NANOS, NODES, PREIMAGES, SECONDS,
    STALE, Stale, VALUES, VERSIONS, node_key,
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
    nodes(&mut transaction.open_table(NODES)?, batch)?;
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

pub fn block_hash(
    transaction: &WriteTransaction,
    height: Height,
    hash: Option<Hash>,
) -> Result<()> {
    let Some(hash) = hash else { return Ok(()) };
    let mut table = transaction.open_table(LAST_BLOCK)?;
    table.pop_first()?;
    table.insert(height, hash.0)?;
    Ok(())
}

pub fn nodes(table: &mut Table<'_, Bytes, Bytes>, batch: &TreeUpdateBatch) -> Result<()> {
    for (key, node) in batch.node_batch.nodes() {
        table.insert(node_key(key)?.as_slice(), borsh::to_vec(node)?.as_slice())?;
    }
    Ok(())
}

/// Raises the floor, and drops some of what only the states below it need.
pub fn prune(transaction: &WriteTransaction, floor: Height) -> Result<()> {
    let mut meta = transaction.open_table(META)?;
    let floor = floor.max(meta.get(FLOOR)?.map_or(0, |floor| floor.value()));
    if floor == 0 {
        return Ok(());
    }
    meta.insert(FLOOR, floor)?;
    let mut versions = transaction.open_table(VERSIONS)?;
    let oldest = versions.range(..=floor)?.next_back().transpose()?;
    let Some((height, oldest)) = oldest.map(|(height, version)| (height.value(), version.value()))
    else {
        return Ok(());
    };

    let (mut values, mut history) =
        (transaction.open_table(VALUES)?, transaction.open_table(HISTORY)?);
    let (mut nodes, mut preimages) =
        (transaction.open_table(NODES)?, transaction.open_table(PREIMAGES)?);
    let mut stale = transaction.open_table(STALE)?;
    for _ in 0..VERSIONS_PRUNED_AT_ONCE {
        if versions.first()?.is_some_and(|(made_at, _)| made_at.value() < height) {
            versions.pop_first()?;
        }
        let Some(version) = stale.range(..=oldest)?.next().transpose()?.map(|(v, _)| v.value())
        else {
            break;
        };
        let (obsolete, written) = take_stale(&mut stale, version)?;
        for key in obsolete {
            nodes.remove(key.as_slice())?;
        }
        for key in written {
            history.remove((key.as_slice(), version))?;
            drop_if_deleted(&mut values, &mut preimages, &history, &key)?;
        }
    }
    Ok(())
}

pub fn take_stale(stale: &mut Table<'_, Version, Bytes>, version: Version) -> Result<Stale> {
    let lists = stale.remove(version)?.with_context(|| format!("version {version} is missing"))?;
    Ok(borsh::from_slice(lists.value())?)
}

/// Forgets a deleted key once no kept state holds it.
pub fn drop_if_deleted(
    values: &mut Table<'_, Bytes, Option<Bytes>>,
    preimages: &mut Table<'_, [u8; 32], Bytes>,
    history: &Table<'_, (Bytes, Version), Option<Bytes>>,
    key: &[u8],
) -> Result<()> {
    if values.get(key)?.is_some_and(|value| value.value().is_none())
        && history.range((key, 0)..=(key, Version::MAX))?.next().is_none()
    {
        values.remove(key)?;
        preimages.remove(KeyHash::with::<Sha256>(key).0)?;
    }
    Ok(())
}
