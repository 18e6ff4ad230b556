//! The home's genesis file. Checking it means running it, so the store remembers the file that
//! passed, and a later start only hashes it.

use std::fs::File;
use std::io::BufReader;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::Value;
use sha2::{Digest, Sha256};
use tenderstake_core::genesis::{EngineReports, GenesisFile};
use tenderstake_core::{Genesis, Hash};

use super::block::MIN_RETAINED;
use crate::state::State;
use crate::store::Store;
use crate::{App, Home, Modules, disk};

/// A genesis file that passed the full check.
pub(super) struct CheckedGenesis {
    pub genesis: Genesis,
    hash: Hash,
    /// The modules that it names.
    modules: Vec<String>,
}

impl CheckedGenesis {
    /// Parses and runs the whole file.
    pub fn check(home: &Home, modules: &Modules) -> Result<Self> {
        let path = home.genesis.display();
        ensure!(
            home.genesis.exists(),
            "{path} is missing; install it with `tenderstake init --genesis FILE`"
        );
        let bytes = disk::read(&home.genesis)?;
        let document = GenesisFile::parse(&bytes).with_context(|| path.to_string())?;
        let state = &document.app_state;
        Ok(Self {
            genesis: App::check_genesis_file(&document, modules)
                .with_context(|| path.to_string())?,
            hash: Hash::of(&bytes),
            modules: state.modules.keys().chain(state.module_state.keys()).cloned().collect(),
        })
    }

    /// Refuses a file that is not the genesis of the store's blocks.
    pub fn check_against(
        home: &Home,
        modules: &Modules,
        store: &Store,
        state: &State,
    ) -> Result<Self> {
        if let Ok(hash) = hash_file(home)
            && let Some(names) = store.genesis_modules(hash)?
            && has_modules(modules, &names)
        {
            return Ok(Self { genesis: state.genesis().clone(), hash, modules: names });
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
            store.set_genesis_file(self.hash, &self.modules)?;
        }
        Ok(())
    }
}

/// What pruning leaves behind on this chain. It keeps none of the file but the engine's parameters.
pub(super) fn pruning_warning(home: &Home) -> Option<String> {
    #[derive(Deserialize)]
    struct Parameters {
        #[serde(default)]
        consensus_params: Value,
    }
    let retained = Some(home.settings.retain_blocks).filter(|&blocks| blocks > 0)?;
    let file = BufReader::new(File::open(&home.genesis).ok()?);
    let Parameters { consensus_params } = serde_json::from_reader(file).ok()?;
    EngineReports::of(&consensus_params).pruning_warning(retained.max(MIN_RETAINED))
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
