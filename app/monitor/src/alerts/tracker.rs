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
    pub fn update(&mut self, conditions: &Conditions, monitor: Option<&str>) -> Vec<Event> {
        let mut events = Vec::new();
        for alert in &conditions.firing {
            let known = self.0.get(&alert.key);
            let monitor = known.map_or(monitor.map(String::from), |known| known.monitor.clone());
            let alert = Alert { monitor, ..alert.clone() };
            if self.0.insert(alert.key.clone(), alert.clone()).is_none() {
                events.push(Event::now(Status::Firing, alert));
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
