//! Makes each alert fire once and clear once.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::alert::{Alert, Event, Status};
use super::conditions::Conditions;

/// The alerts that have fired and not cleared, by key.
#[derive(Default, Serialize, Deserialize)]
pub struct Tracker(BTreeMap<String, Alert>);

impl Tracker {
    pub fn firing(&self) -> impl Iterator<Item = &Alert> {
        self.0.values()
    }

    /// What has changed since the last conditions.
    pub fn update(&mut self, conditions: &Conditions) -> Vec<Event> {
        let mut events = Vec::new();
        for alert in &conditions.firing {
            if self.0.insert(alert.key.clone(), alert.clone()).is_none() {
                events.push(Event::now(Status::Firing, alert.clone()));
            }
        }
        self.0.retain(|_, alert| {
            let over = conditions.clears(alert);
            events.extend(over.then(|| Event::now(Status::Resolved, alert.clone())));
            !over
        });
        events
    }
}
