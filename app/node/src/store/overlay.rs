use std::collections::BTreeMap;
use std::sync::Arc;

use super::{View, Writes};
use crate::halt;

/// Writes that are not committed, over a view. The newest of them can still be undone.
///
/// A node that cannot read its store stops: to go on would be to compute another state.
pub struct Overlay {
    base: Arc<View>,
    kept: Writes,
    tentative: Writes,
}

impl Overlay {
    /// Starts with no writes, so that it reads as `base` does.
    pub fn new(base: Arc<View>) -> Self {
        Self { base, kept: Writes::new(), tentative: Writes::new() }
    }

    /// The newest write to a key, or else its value in the view.
    pub fn get(&self, key: &[u8]) -> Option<Vec<u8>> {
        match self.tentative.get(key).or_else(|| self.kept.get(key)) {
            Some(written) => written.clone(),
            None => self
                .base
                .get(key)
                .unwrap_or_else(|error| halt(error.context("cannot read the store"))),
        }
    }

    /// The entries under a prefix.
    pub fn scan(&self, prefix: &[u8]) -> BTreeMap<Vec<u8>, Vec<u8>> {
        let mut entries = BTreeMap::new();
        let scanned = self.base.scan(prefix, |key, value| {
            entries.insert(key, value);
            Ok(())
        });
        scanned.unwrap_or_else(|error| halt(error.context("cannot read the store")));
        for layer in [&self.kept, &self.tentative] {
            for (key, value) in
                layer.range(prefix.to_vec()..).take_while(|(key, _)| key.starts_with(prefix))
            {
                match value {
                    Some(value) => entries.insert(key.clone(), value.clone()),
                    None => entries.remove(key),
                };
            }
        }
        entries
    }

    /// `None` deletes the key.
    pub fn set(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.tentative.insert(key, value);
    }

    /// Runs `change`, and keeps its writes only if it succeeds.
    pub fn atomically<T, E>(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        self.kept.extend(std::mem::take(&mut self.tentative));
        change(self).inspect_err(|_| self.tentative.clear())
    }

    /// All that was not undone, for [`View::update`].
    pub fn into_writes(mut self) -> Writes {
        self.kept.extend(self.tentative);
        self.kept
    }
}
