//! What one webhook has been told, and what it is still owed. Both are in one file that is replaced
//! whole, so no crash can mark an alert as fired without queueing it.

use std::collections::VecDeque;
use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use tenderstake_support::atomic;

use super::alert::{Event, Status, Topic};
use super::conditions::Conditions;
use super::tracker::Tracker;
use crate::Error;

/// Past this, the oldest alert that has both fired and cleared is dropped.
const LONGEST_QUEUE: usize = 1000;

pub struct Journal {
    path: PathBuf,
    contents: Contents,
    /// Whether the file lags the contents, because a write failed.
    unsaved: bool,
    _lock: File,
}

#[derive(Default, Serialize, Deserialize)]
struct Contents {
    /// Stands for a monitor without a `--name`. Nothing else differs between two on default flags.
    #[serde(default)]
    id: String,
    fired: Tracker,
    queue: VecDeque<Event>,
    /// Set by the receiver's `Retry-After`.
    quiet_until: Option<SystemTime>,
}

impl Journal {
    pub fn open(directory: &Path, name: &str) -> Result<Self, Error> {
        let path = directory.join(format!("{name}.json"));
        let fault = |cause: String| Error::State { path: path.clone(), cause };
        let lock =
            fs::create_dir_all(directory).and_then(|()| File::create(path.with_extension("lock")));
        let lock = lock.map_err(|error| fault(format!("{error}; choose another --state-dir")))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => {
                fault("another monitor uses it; give each its own --state-dir".into())
            }
            TryLockError::Error(error) => fault(error.to_string()),
        })?;
        let mut contents: Contents = match fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| {
                fault(format!("it is damaged ({error}); remove it, and every alert fires anew"))
            })?,
            Err(error) if error.kind() == ErrorKind::NotFound => Contents::default(),
            Err(error) => return Err(fault(error.to_string())),
        };
        if contents.id.is_empty() {
            contents.id = format!("{:012X}", RandomState::new().hash_one(&path) >> 16);
        }
        Ok(Self { path, contents, unsaved: false, _lock: lock })
    }

    pub fn queue(&self) -> &VecDeque<Event> {
        &self.contents.queue
    }

    pub fn quiet_until(&self) -> Option<SystemTime> {
        self.contents.quiet_until
    }

    /// Queues whatever is new in the conditions, and says whether anything was.
    pub fn update(&mut self, conditions: &Conditions, monitor: Option<&str>) -> bool {
        let events = self.contents.fired.update(conditions, monitor.or(Some(&self.contents.id)));
        let news = !events.is_empty();
        self.contents.queue.extend(events);
        while self.contents.queue.len() > LONGEST_QUEUE && self.drop_a_finished_alert().is_some() {}
        if news || self.unsaved {
            self.save();
        }
        news
    }

    pub fn delivered(&mut self, event: &Event) {
        self.contents.queue.retain(|queued| queued.id != event.id);
        self.save();
    }

    /// Lets other alerts pass this one. Its own events keep their order.
    pub fn postpone(&mut self, event: &Event) {
        let queue = self.contents.queue.make_contiguous();
        queue.sort_by_key(|queued| queued.alert.key == event.alert.key);
    }

    pub fn keep_quiet(&mut self, until: SystemTime) {
        self.contents.quiet_until = Some(until);
        self.save();
    }

    /// The head of the queue is spared, as it may be on its way.
    fn drop_a_finished_alert(&mut self) -> Option<()> {
        let queue = &mut self.contents.queue;
        let (fired, cleared) = (1..queue.len()).find_map(|i| {
            let Event { status, alert, .. } = &queue[i];
            let clears = *status == Status::Firing && alert.topic != Topic::Slash;
            let next = || (i + 1..queue.len()).find(|&j| queue[j].alert.key == alert.key);
            Some((i, clears.then(next)??))
        })?;
        queue.remove(cleared);
        queue.remove(fired).map(drop)
    }

    /// A full disk must not silence alerts, so a failure is only logged, and tried again.
    fn save(&mut self) {
        let outcome = self.write();
        if let (Err(error), false) = (&outcome, self.unsaved) {
            let path = self.path.display();
            tracing::error!("cannot write {path}: {error}; a restart may repeat alerts");
        }
        self.unsaved = outcome.is_err();
    }

    fn write(&self) -> io::Result<()> {
        atomic::write(&self.path, &serde_json::to_vec(&self.contents)?)
    }
}
