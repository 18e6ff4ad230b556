use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use anyhow::{Context as _, Result, ensure};
use serde_json::{Map, Value};
use tenderstake_core::genesis::GenesisState;
use tenderstake_core::primitives::from_hex;
use tenderstake_core::text::abridged;
use tenderstake_core::tx::{SLASH, SUBMIT_EVIDENCE};

use super::{AbciError, Code, Module, Storage, unknown_path};
use crate::store::{Overlay, Store};

/// `app_state.module_state`.
type RawState = BTreeMap<String, BTreeMap<String, String>>;

/// The modules of a chain. Every node must run the same ones. The default is the bank alone.
#[derive(Clone)]
pub struct Modules(Vec<Arc<dyn Module>>);

impl Modules {
    pub(crate) fn none() -> Self {
        Self(Vec::new())
    }

    /// Adds a module. A name, message or query that two claim is refused with the genesis.
    #[must_use]
    pub fn with(mut self, module: impl Module) -> Self {
        self.0.push(Arc::new(module));
        self
    }

    /// Checks `app_state.modules` by running it on a scratch store.
    pub fn check_genesis(&self, config: &Map<String, Value>) -> Result<()> {
        self.genesis(&mut scratch()?, config, &RawState::new())
    }

    /// As [`Self::check_genesis`], with `app_state.module_state` too.
    pub fn check_genesis_state(&self, state: &GenesisState) -> Result<()> {
        self.genesis(&mut scratch()?, &state.modules, &state.module_state)
    }

    /// Checks the modules and their part of a genesis, and writes their first state.
    pub(crate) fn genesis(
        &self,
        overlay: &mut Overlay,
        config: &Map<String, Value>,
        raw: &RawState,
    ) -> Result<()> {
        let mut claimed = BTreeSet::from([SUBMIT_EVIDENCE, SLASH]);
        for module in &self.0 {
            let name = module.name();
            let plain =
                |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_';
            ensure!(
                !name.is_empty() && name.bytes().all(plain),
                "{name:?} is no name for a module"
            );
            for claim in [&[name], module.messages(), module.queries()].concat() {
                ensure!(claimed.insert(claim), "the module {name} claims {claim}, which is taken");
            }
            let mut storage = Storage::new(overlay, name);
            let Some(entries) = raw.get(name) else {
                module
                    .genesis(&mut storage, config.get(name).unwrap_or(&Value::Null))
                    .with_context(|| format!("app_state.modules.{name}"))?;
                continue;
            };
            ensure!(
                !config.contains_key(name),
                "app_state has {name} in both modules and module_state"
            );
            for (key, value) in entries {
                let entry = from_hex(key).and_then(|key| Ok((key, from_hex(value)?)));
                let (key, value) =
                    entry.with_context(|| format!("app_state.module_state.{name}"))?;
                storage.set(&key, value);
            }
        }
        for name in config.keys().chain(raw.keys()) {
            let known = self.0.iter().any(|module| module.name() == name);
            ensure!(
                known,
                "app_state.modules names \"{}\", which this binary does not have",
                abridged(name)
            );
        }
        Ok(())
    }

    /// Writes each module's state into a genesis.
    pub(crate) fn export(&self, overlay: &mut Overlay, state: &mut GenesisState) -> Result<()> {
        for module in &self.0 {
            let (name, storage) = (module.name(), Storage::new(overlay, module.name()));
            let exported = Self::guarded(|| module.export_genesis(&storage));
            if let Some(config) = exported.with_context(|| format!("the module {name}"))? {
                state.modules.insert(name.into(), config);
            } else {
                let entries = storage.scan(&[]).into_iter();
                let entries = entries.map(|(key, value)| (hex::encode(key), hex::encode(value)));
                state.module_state.insert(name.into(), entries.collect());
            }
        }
        Ok(())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &dyn Module> {
        self.0.iter().map(AsRef::as_ref)
    }

    pub(crate) fn for_message(&self, type_url: &str) -> Option<&dyn Module> {
        let module = self.0.iter().find(|module| module.messages().contains(&type_url));
        module.map(AsRef::as_ref)
    }

    pub(crate) fn for_query(&self, path: &str) -> Result<&dyn Module, AbciError> {
        let module = self.0.iter().find(|module| module.queries().contains(&path));
        module.map(AsRef::as_ref).ok_or_else(|| unknown_path(path))
    }

    /// Runs a module's code. A panic in it fails the one request, not the chain.
    pub(crate) fn guarded<T>(run: impl FnOnce() -> Result<T, AbciError>) -> Result<T, AbciError> {
        match catch_unwind(AssertUnwindSafe(run)) {
            // Code 0 would tell the engine that the request succeeded.
            Ok(Err(error)) if error.code.number == 0 => Err(Code::INTERNAL.because(error)),
            Ok(outcome) => outcome,
            Err(_) => Err(Code::PANIC.because("the module panicked")),
        }
    }
}

fn scratch() -> Result<Overlay> {
    Ok(Overlay::new(Store::scratch()?.blank()?.into()))
}
