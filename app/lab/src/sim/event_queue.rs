//! What is yet to happen, in order of time and then of scheduling.

use std::collections::{BTreeMap, VecDeque};

use crate::scenario::Millis;

pub(super) struct EventQueue<T>(BTreeMap<Millis, VecDeque<T>>);

impl<T> EventQueue<T> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub fn add(&mut self, time: Millis, item: T) {
        self.0.entry(time).or_default().push_back(item);
    }

    pub fn pop(&mut self) -> Option<(Millis, T)> {
        loop {
            let mut first = self.0.first_entry()?;
            match first.get_mut().pop_front() {
                Some(item) => return Some((*first.key(), item)),
                None => first.remove(),
            };
        }
    }
}
