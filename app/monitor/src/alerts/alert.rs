//! An alert, and the two events in its life.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use tenderstake_core::{Address, Hash, Height, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Topic {
    Slash,
    LargeShare,
    MissedBlocks,
    ChainStalled,
    NodeUnreachable,
    /// A validator named on the command line is not in the genesis, so nobody is watching it.
    UnknownValidator,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Critical,
    Warning,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Alert {
    /// The same for as long as one condition lasts, across restarts too.
    pub key: String,
    #[serde(rename = "alert")]
    pub topic: Topic,
    pub severity: Severity,
    /// Like `detail`, one printable line.
    pub summary: String,
    pub detail: String,
    pub chain_id: Option<String>,
    pub height: Option<Height>,
    pub validator: Option<String>,
    pub address: Option<Address>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Firing,
    Resolved,
}

/// Serializes as the body of a plain webhook.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// The same in every attempt at delivery, so that a receiver can drop a repeat.
    pub id: String,
    pub status: Status,
    pub time: Timestamp,
    #[serde(flatten)]
    pub alert: Alert,
}

impl Event {
    pub fn now(status: Status, alert: Alert) -> Self {
        let time = Timestamp::from(SystemTime::now());
        Self { id: Hash::of(format!("{} {time}", alert.key)).to_string(), status, time, alert }
    }

    pub fn headline(&self) -> String {
        let chain = self.alert.chain_id.as_ref().map(|id| format!("[{id}] ")).unwrap_or_default();
        let prefix = if self.status == Status::Resolved { "Resolved: " } else { "" };
        format!("{prefix}{chain}{}", self.alert.summary)
    }

    /// For a chat. The detail tells of the trouble, so it is left out once that is over.
    pub fn text(&self) -> String {
        match self.status {
            Status::Firing => format!("{}\n{}", self.headline(), self.alert.detail),
            Status::Resolved => self.headline(),
        }
    }
}
