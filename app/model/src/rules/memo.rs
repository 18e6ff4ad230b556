use std::collections::HashMap;
use std::hash::{BuildHasher, Hash, RandomState};

use parking_lot::Mutex;

/// Core's answers, since very many states ask it the same. Like the checker, it tells questions
/// apart by 64-bit fingerprints.
pub struct Memo<V> {
    hasher: RandomState,
    known: Mutex<HashMap<u64, V>>,
}

impl<V> Default for Memo<V> {
    fn default() -> Self {
        Self { hasher: RandomState::new(), known: Mutex::default() }
    }
}

impl<V: Clone> Memo<V> {
    pub fn get(&self, question: impl Hash, ask: impl FnOnce() -> V) -> V {
        let key = self.hasher.hash_one(question);
        let known = self.known.lock().get(&key).cloned();
        known.unwrap_or_else(|| {
            let answer = ask();
            self.known.lock().insert(key, answer.clone());
            answer
        })
    }
}
