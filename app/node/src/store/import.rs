//! Builds a store from a stream of entries, in a file of its own, which replaces the node's store
//! only once its root is the expected one.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use jmt::storage::{LeafNode, Node, NodeKey, TreeReader};
use jmt::{KeyHash, Sha256Jmt, Version};
use redb::backends::FileBackend;
use redb::{Database, ReadableTable, Table, WriteTransaction};
use sha2::Sha256;
use tenderstake_core::Hash;
use tenderstake_support::atomic;

use super::tables::{Bytes, FLOOR, META, NODES, PREIMAGES, VALUES, VERSIONS, node_key};
use super::{Store, Tip, begin_write, open_file, write};

/// The operating system's cache does most of the work.
const CACHE_BYTES: usize = 2 << 20;

/// How much goes into the tree at a time, and how often the file's size is checked.
const BATCH_ENTRIES: usize = 512;
const BATCH_BYTES: usize = 1 << 20;

/// Why an import was given up, though the disk works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImportError {
    /// The file outgrew its limit.
    TooLarge,
    /// The entries are not the expected state.
    WrongRoot,
}

/// A store under construction. Dropping it removes its file, and so does the next [`Store::open`]
/// after a crash.
#[non_exhaustive]
pub struct Import {
    transaction: WriteTransaction,
    db: Database,
    file: ImportFile,
}

struct ImportFile {
    path: PathBuf,
    max_bytes: u64,
}

impl ImportFile {
    fn is_too_large(&self) -> Result<bool> {
        Ok(fs::metadata(&self.path)?.blocks() * 512 > self.max_bytes)
    }
}

impl Drop for ImportFile {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

/// Beside the store itself, which may be on another disk than a link to it.
pub(super) fn path_beside(store: &Path) -> Result<PathBuf> {
    Ok(store.canonicalize()?.with_added_extension("import"))
}

impl Store {
    /// Begins an import, which is given up once it takes over `max_bytes` of disk. There can be
    /// only one at a time.
    pub fn import(&self, max_bytes: u64) -> Result<Import> {
        let path = path_beside(&self.path)?;
        let created =
            File::create_new(&path).with_context(|| format!("cannot create {}", path.display()))?;
        let file = ImportFile { path, max_bytes };
        let db = Database::builder()
            .set_cache_size(CACHE_BYTES)
            .create_with_backend(FileBackend::new(created)?)?;
        let transaction = begin_write(&db)?;
        write::reset(&transaction)?;
        Ok(Import { transaction, db, file })
    }

    /// Durably and atomically replaces everything with what was imported, if its root is `root`.
    pub fn install(&self, import: Import, tip: Tip, root: Hash) -> Result<Result<(), ImportError>> {
        match import.build_tree()? {
            Ok(built) if built == Some(root) => {}
            Ok(_) => return Ok(Err(ImportError::WrongRoot)),
            Err(error) => return Ok(Err(error)),
        }
        write::block(&import.transaction, tip, None)?;
        import.transaction.open_table(VERSIONS)?.insert(tip.height, 0)?;
        import.transaction.open_table(META)?.insert(FLOOR, tip.height)?;
        import.transaction.commit()?;
        drop(import.db);

        // Opened before it is renamed, so that the store is never without its lock.
        let (db, path) = (open_file(&import.file.path)?, self.path.canonicalize()?);
        atomic::rename(&import.file.path, &path)?;
        *self.replaced.lock() = Some(std::mem::replace(&mut self.db.write(), db));
        Ok(Ok(()))
    }
}

impl Import {
    /// Adds entries, in any order. A key that comes twice keeps its last value.
    pub fn extend(
        &mut self,
        entries: impl IntoIterator<Item = (Vec<u8>, Vec<u8>)>,
    ) -> Result<Result<(), ImportError>> {
        let mut values = self.transaction.open_table(VALUES)?;
        let mut preimages = self.transaction.open_table(PREIMAGES)?;
        for (count, (key, value)) in entries.into_iter().enumerate() {
            if count % BATCH_ENTRIES == 0 && self.file.is_too_large()? {
                return Ok(Err(ImportError::TooLarge));
            }
            values.insert(key.as_slice(), Some(value.as_slice()))?;
            preimages.insert(KeyHash::with::<Sha256>(&key).0, key.as_slice())?;
        }
        Ok(Ok(()))
    }

    /// Builds version 0 from the stored values, so the two cannot differ, and returns its root.
    /// In the order of the key hashes, each batch rewrites only the tree's right edge.
    fn build_tree(&self) -> Result<Result<Option<Hash>, ImportError>> {
        let values = self.transaction.open_table(VALUES)?;
        let preimages = self.transaction.open_table(PREIMAGES)?;
        let mut tree = PartialTree(self.transaction.open_table(NODES)?);
        let (mut keys, mut root) = (preimages.iter()?.peekable(), None);
        while keys.peek().is_some() {
            let (mut batch, mut size) = (Vec::new(), 0);
            while batch.len() < BATCH_ENTRIES
                && size < BATCH_BYTES
                && let Some((hash, key)) = keys.next().transpose()?
            {
                let value = values.get(key.value())?.context("a value is missing")?;
                let value = value.value().unwrap_or_default().to_vec();
                size += value.len();
                batch.push((KeyHash(hash.value()), value));
            }
            root = Some(tree.insert(batch)?);
            if self.file.is_too_large()? {
                return Ok(Err(ImportError::TooLarge));
            }
        }
        Ok(Ok(root))
    }
}

/// Version 0 so far. jmt builds that version on a "pre-genesis" root if it finds one, so it is
/// shown the present root as such. Each node that it changes then has the key of the one it replaces.
struct PartialTree<'a>(Table<'a, Bytes, Bytes>);

impl PartialTree<'_> {
    fn insert(&mut self, entries: Vec<(KeyHash, Vec<u8>)>) -> Result<Hash> {
        let (mut roots, batch) =
            Sha256Jmt::new(self).batch_put_value_sets(vec![entries], None, 0)?;
        write::nodes(&mut self.0, &batch)?;
        Ok(Hash(roots.pop().context("the batch has no root")?.0))
    }
}

impl TreeReader for PartialTree<'_> {
    fn get_node_option(&self, key: &NodeKey) -> Result<Option<Node>> {
        let key = node_key(&NodeKey::new(0, key.nibble_path().clone()))?;
        Ok(self.0.get(key.as_slice())?.map(|node| borsh::from_slice(node.value())).transpose()?)
    }

    fn get_value_option(&self, _: Version, _: KeyHash) -> Result<Option<Vec<u8>>> {
        bail!("inserting reads no value")
    }

    fn get_rightmost_leaf(&self) -> Result<Option<(NodeKey, LeafNode)>> {
        bail!("inserting does not ask for the rightmost leaf")
    }
}
