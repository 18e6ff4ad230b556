//! The home's genesis file. Checking it means running it, so the store remembers the file that
//! passed. A later start hashes it, unless the file system shows that nobody has touched it.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};
use tenderstake_core::genesis::{EngineReports, GenesisFile};
use tenderstake_core::{Genesis, Hash, Height, Timestamp};

use super::block::MIN_RETAINED;
use crate::state::State;
use crate::store::Store;
use crate::{App, Home, Modules, disk};

/// A file system's clock is coarse, so a file younger than this can change and keep its times.
const SETTLED_SECONDS: i64 = 2;

/// A genesis file that passed the full check.
pub(super) struct CheckedGenesis {
    pub genesis: Genesis,
    /// The hash of its bytes, and its [`stamp`] from before they were read.
    identities: Vec<Hash>,
    summary: Summary,
}

/// What a start needs of the file, and the state does not hold.
#[derive(Deserialize, Serialize)]
struct Summary {
    /// The modules that it names.
    modules: Vec<String>,
    reports: EngineReports,
}

impl CheckedGenesis {
    /// Parses and runs the whole file.
    pub fn check(home: &Home, modules: &Modules) -> Result<Self> {
        let path = home.genesis.display();
        ensure!(
            home.genesis.exists(),
            "{path} is missing; install it with `tenderstake init --genesis FILE`"
        );
        let stamp = stamp(home);
        let bytes = disk::read(&home.genesis)?;
        let document = GenesisFile::parse(&bytes).with_context(|| path.to_string())?;
        let state = &document.app_state;
        Ok(Self {
            genesis: App::check_genesis_file(&document, modules)
                .with_context(|| path.to_string())?,
            identities: stamp.into_iter().chain([Hash::of(&bytes)]).collect(),
            summary: Summary {
                modules: state.modules.keys().chain(state.module_state.keys()).cloned().collect(),
                reports: EngineReports::of(&document.consensus_params),
            },
        })
    }

    /// Refuses a file that is not the genesis of the store's blocks.
    pub fn check_against(
        home: &Home,
        modules: &Modules,
        store: &Store,
        state: &State,
    ) -> Result<Self> {
        let known = |identity: Option<Hash>| -> Result<_> {
            let text = identity.map(|it| store.genesis_summary(it)).transpose()?.flatten();
            let summary = text.and_then(|text| serde_json::from_str::<Summary>(&text).ok());
            Ok(summary.filter(|summary| has_modules(modules, &summary.modules)))
        };
        let stored =
            |identities, summary| Self { genesis: state.genesis().clone(), identities, summary };
        let stamp = stamp(home);
        if let Some(summary) = known(stamp)? {
            return Ok(stored(Vec::from_iter(stamp), summary));
        }
        let hash = hash_file(home).ok();
        if let Some(summary) = known(hash)? {
            let file = stored(stamp.into_iter().chain(hash).collect(), summary);
            if stamp.is_some() {
                file.remember(store, state)?;
            }
            return Ok(file);
        }
        let file = Self::check(home, modules)?;
        ensure!(
            state.tip.height == 0 || *state.genesis() == file.genesis,
            "{} is not the genesis of the chain in {}",
            home.genesis.display(),
            home.store().display()
        );
        file.remember(store, state)?;
        Ok(file)
    }

    /// Spares later starts the full check, if the store holds this genesis.
    pub fn remember(&self, store: &Store, state: &State) -> Result<()> {
        if *state.genesis() == self.genesis {
            store.set_genesis_summary(&self.identities, serde_json::to_string(&self.summary)?)?;
        }
        Ok(())
    }

    /// What a node that keeps so many blocks leaves behind on this chain; 0 keeps all.
    pub fn pruning_warning(&self, retain_blocks: Height) -> Option<String> {
        let retained = Some(retain_blocks).filter(|&blocks| blocks > 0)?.max(MIN_RETAINED);
        self.summary.reports.pruning_warning(retained)
    }
}

/// Changes with any write to the file, since no program can set an inode's change time.
fn stamp(home: &Home) -> Option<Hash> {
    let now = Timestamp::from(SystemTime::now()).seconds();
    let file = fs::metadata(&home.genesis).ok().filter(|it| it.ctime() + SETTLED_SECONDS < now)?;
    let times = [file.ctime(), file.ctime_nsec(), file.mtime(), file.mtime_nsec()];
    Some(Hash::of(format!("{} {} {} {times:?}", file.dev(), file.ino(), file.len())))
}

fn hash_file(home: &Home) -> std::io::Result<Hash> {
    let mut hasher = Sha256::new();
    std::io::copy(&mut File::open(&home.genesis)?, &mut hasher)?;
    Ok(Hash(hasher.finalize().into()))
}

/// Whether this binary, which may not be the one that checked the file, takes a genesis that names
/// these modules and gives them nothing.
fn has_modules(modules: &Modules, names: &[String]) -> bool {
    let empty = names.iter().map(|name| (name.clone(), Value::Null)).collect();
    Modules::guarded(|| Ok(modules.check_genesis(&empty).is_ok())).unwrap_or(false)
}
