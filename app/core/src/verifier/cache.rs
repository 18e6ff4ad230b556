use std::collections::HashMap;
use std::hash::Hash;

/// A map that forgets the older half of what it holds when the newer half is full.
pub(super) struct SignatureCache<K, V> {
    newer: HashMap<K, V>,
    older: HashMap<K, V>,
    weight: usize,
    capacity: usize,
}

impl<K: Hash + Eq, V: Default> SignatureCache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { newer: HashMap::new(), older: HashMap::new(), weight: 0, capacity }
    }

    pub fn get(&self, key: &K) -> impl Iterator<Item = &V> {
        self.newer.get(key).into_iter().chain(self.older.get(key))
    }

    /// The place for `weight` more things under `key`; `None` if they can never fit.
    pub fn entry(&mut self, key: K, weight: usize) -> Option<&mut V> {
        if weight > self.capacity {
            return None;
        }
        if self.weight + weight > self.capacity {
            self.older = std::mem::take(&mut self.newer);
            self.weight = 0;
        }
        self.weight += weight;
        Some(self.newer.entry(key).or_default())
    }
}
