//! A durable, versioned Merkle store: a Jellyfish Merkle tree on redb, whose root is the app hash.
//!
//! The tree gets a new version only when a block changes it, so an empty block stores nothing and
//! keeps the app hash.

mod import;
mod overlay;
mod rollback;
mod tables;
mod view;
mod write;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
pub use import::{Import, ImportError};
pub use overlay::Overlay;
use parking_lot::{Mutex, RwLock};
use redb::{
    Database, DatabaseError, Durability, ReadTransaction, ReadableDatabase, StorageError,
    TableError, WriteTransaction,
};
use tables::{
    FLOOR, FORMAT, GENESIS_FILE, HEIGHT, LAST_BLOCK, META, NANOS, SECONDS, STALE, VERSIONS,
};
use tenderstake_core::{Hash, Height, Timestamp};
use tenderstake_support::atomic;
pub use view::{Update, View, verify_proof};

/// The layout that this release writes, and the newest that it reads.
pub const FORMAT_VERSION: u64 = 1;

const CACHE_BYTES: usize = 16 << 20;

/// New values by key; `None` deletes.
pub type Writes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

/// The last block that the store holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tip {
    /// 0 before the first block.
    pub height: Height,
    /// The time from which the grace runs; usually that in the block's header.
    pub time: Timestamp,
}

/// Every state that is not pruned, in one file, which one process at a time can open.
pub struct Store {
    db: RwLock<Database>,
    /// What an import replaced. It stays open, since views of it may still be in use.
    replaced: Mutex<Option<Database>>,
    path: PathBuf,
}

impl Store {
    /// Opens the store at `path`, or makes an empty one.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            if !path.exists() {
                Self::create(path)?;
            }
            let store = Self::new(open_file(path)?, path);
            std::fs::remove_file(import::path_beside(path)?).ok();
            match store.meta(FORMAT)? {
                Some(FORMAT_VERSION) => Ok(store),
                Some(other) => bail!(
                    "it has format version {other}, and this release reads format version \
                     {FORMAT_VERSION}; use a newer tenderstake"
                ),
                None => bail!("it has no format version, so it is not a Tenderstake store"),
            }
        };
        open().with_context(|| format!("cannot open the store {}", path.display()))
    }

    fn new(db: Database, path: &Path) -> Self {
        Self { db: db.into(), replaced: Mutex::default(), path: path.into() }
    }

    /// Made under another name, so that a crash cannot leave half a store.
    fn create(path: &Path) -> Result<()> {
        std::fs::create_dir_all(path.parent().unwrap_or(path))?;
        atomic::replace(path, "tmp", |draft| {
            let db = Database::create(draft)?;
            let transaction = db.begin_write()?;
            write::reset(&transaction)?;
            Ok(transaction.commit()?)
        })
    }

    /// An empty store in memory.
    pub fn scratch() -> Result<Self> {
        let db = Database::builder().create_with_backend(redb::backends::InMemoryBackend::new())?;
        let store = Self::new(db, Path::new("in memory"));
        store.transact(|transaction| write::reset(transaction))?;
        Ok(store)
    }

    /// `None` while the store is empty.
    pub fn tip(&self) -> Result<Option<Tip>> {
        let (Some(height), Some(seconds), Some(nanos)) =
            (self.meta(HEIGHT)?, self.meta(SECONDS)?, self.meta(NANOS)?)
        else {
            return Ok(None);
        };
        Ok(Some(Tip { height, time: Timestamp::new(seconds.cast_signed(), nanos.try_into()?)? }))
    }

    /// The state after the block at `height`, or else the oldest height that is not pruned.
    pub fn view(&self, height: Height) -> Result<Result<View, Height>> {
        let transaction = self.begin_read()?;
        let floor = transaction.open_table(META)?.get(FLOOR)?.map_or(0, |floor| floor.value());
        if height < floor {
            return Ok(Err(floor));
        }
        let version =
            transaction.open_table(VERSIONS)?.range(..=height)?.next_back().transpose()?;
        Ok(Ok(View::new(&transaction, version.map(|(_, version)| version.value()))?))
    }

    /// The state after the last block that was stored.
    pub fn latest(&self) -> Result<View> {
        self.view(Height::MAX)?.ok().context("the latest state is pruned")
    }

    /// A view of no state at all, from which [`Self::replace`] starts.
    pub fn blank(&self) -> Result<View> {
        View::new(&self.begin_read()?, None)
    }

    /// Durably records a block and its changes, and drops the states below `floor`.
    pub fn commit(&self, tip: Tip, update: Option<&Update>, floor: Height) -> Result<()> {
        self.commit_block(tip, None, update, floor)
    }

    /// As [`Self::commit`], and keeps the block's hash until the next.
    pub(crate) fn commit_block(
        &self,
        tip: Tip,
        hash: Option<Hash>,
        update: Option<&Update>,
        floor: Height,
    ) -> Result<()> {
        self.transact(|transaction| {
            write::block(transaction, tip, update)?;
            write::block_hash(transaction, tip.height, hash)?;
            write::prune(transaction, floor)
        })
    }

    /// Records a block for the views that follow. A crash loses it, until the next [`Self::commit`].
    pub(crate) fn commit_unsynced(
        &self,
        tip: Tip,
        hash: Option<Hash>,
        update: &Update,
    ) -> Result<()> {
        self.transact(|transaction| {
            transaction.set_durability(Durability::None)?;
            write::block(transaction, tip, Some(update))?;
            write::block_hash(transaction, tip.height, hash)
        })
    }

    /// The hash of the block at `height`, if that is the tip and came with one.
    pub(crate) fn block_hash(&self, height: Height) -> Result<Option<Hash>> {
        match self.begin_read()?.open_table(LAST_BLOCK) {
            Err(TableError::TableDoesNotExist(_)) => Ok(None),
            table => Ok(table?.get(height)?.map(|hash| Hash(hash.value()))),
        }
    }

    /// Durably replaces everything with one version, such as a genesis.
    pub fn replace(&self, tip: Tip, update: &Update) -> Result<()> {
        self.transact(|transaction| {
            write::reset(transaction)?;
            write::block(transaction, tip, Some(update))?;
            write::prune(transaction, tip.height)
        })
    }

    /// Whether states below the floor are still to be dropped. Each commit drops a few.
    pub(crate) fn has_pruning_backlog(&self) -> Result<bool> {
        let (floor, transaction) = (self.floor()?, self.begin_read()?);
        let oldest = transaction.open_table(VERSIONS)?.range(..=floor)?.next_back().transpose()?;
        let Some((_, oldest)) = oldest.filter(|_| floor > 0) else { return Ok(false) };
        Ok(transaction.open_table(STALE)?.range(..=oldest.value())?.next().is_some())
    }

    /// The summary of the genesis file, if the file with this identity is known to be the store's.
    pub(crate) fn genesis_summary(&self, file: Hash) -> Result<Option<String>> {
        match self.begin_read()?.open_table(GENESIS_FILE) {
            Err(TableError::TableDoesNotExist(_)) => Ok(None),
            table => Ok(table?.get(file.0)?.map(|summary| summary.value())),
        }
    }

    pub(crate) fn set_genesis_summary(&self, identities: &[Hash], summary: String) -> Result<()> {
        self.transact(|transaction| {
            transaction.delete_table(GENESIS_FILE)?;
            let mut table = transaction.open_table(GENESIS_FILE)?;
            for identity in identities {
                table.insert(identity.0, &summary)?;
            }
            Ok(())
        })
    }

    fn begin_read(&self) -> Result<ReadTransaction> {
        Ok(self.db.read().begin_read()?)
    }

    fn transact(&self, change: impl FnOnce(&mut WriteTransaction) -> Result<()>) -> Result<()> {
        let attempt = || {
            let mut transaction = begin_write(&self.db.read())?;
            change(&mut transaction)?;
            anyhow::Ok(transaction.commit()?)
        };
        attempt().with_context(|| format!("cannot write the store {}", self.path.display()))
    }

    /// The oldest height whose state is kept.
    fn floor(&self) -> Result<Height> {
        Ok(self.meta(FLOOR)?.unwrap_or(0))
    }

    fn meta(&self, key: &str) -> Result<Option<u64>> {
        Ok(self.begin_read()?.open_table(META)?.get(key)?.map(|value| value.value()))
    }
}

fn open_file(path: &Path) -> Result<Database> {
    let mut builder = Database::builder();
    builder.set_cache_size(CACHE_BYTES).set_repair_callback(|repair| {
        tracing::warn!("repairing the store: {:.0}% done", repair.progress() * 100.0);
    });
    // redb asserts on some files that are cut short.
    match catch_unwind(AssertUnwindSafe(|| builder.open(path))) {
        Err(_) | Ok(Err(DatabaseError::Storage(StorageError::Corrupted(_)))) => {
            bail!("it is damaged; `tenderstake restore` or `tenderstake reset` replaces it")
        }
        Ok(Err(DatabaseError::DatabaseAlreadyOpen)) => {
            bail!("a running node holds it; stop that first")
        }
        Ok(db) => Ok(db?),
    }
}

/// Every commit records which pages are free. Otherwise a start after anything but a clean close
/// reads the whole file to find out.
fn begin_write(db: &Database) -> Result<WriteTransaction> {
    let mut transaction = db.begin_write()?;
    transaction.set_quick_repair(true);
    Ok(transaction)
}
