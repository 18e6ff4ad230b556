//! An alert, and the two events in its life.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use tenderstake_core::{Address, Hash, Height, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Topic {
    Fork,
    Slash,
    LargeShare,
    MissedBlocks,
    Abstaining,
    NearJailing,
    Jailed,
    OutOfSet,
    ChainStalled,
    NodeUnreachable,
    NodeIsolated,
    NodeBehind,
    NodeLeftBehind,
    MonitorOutdated,
    ReceiverFailing,
    /// No validator goes by a name on the command line, so nobody is watching the one meant.
    UnknownValidator,
    Test,
}

impl Topic {
    pub fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().into()
    }

    /// Whether it tells of this monitor or its nodes, and not of the chain.
    pub fn is_local(self) -> bool {
        matches!(
            self,
            Self::NodeUnreachable
                | Self::NodeIsolated
                | Self::NodeBehind
                | Self::NodeLeftBehind
                | Self::MonitorOutdated
                | Self::ReceiverFailing
                | Self::Test
        )
    }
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
    /// Which monitor raised it. An alert from a journal without this field keeps none, so that it is
    /// resolved under the key with which it fired.
    #[serde(default)]
    pub monitor: Option<String>,
}

impl Alert {
    pub fn new(key: String, topic: Topic, summary: String, detail: String) -> Self {
        let grave =
            matches!(topic, Topic::Fork | Topic::Slash | Topic::ChainStalled | Topic::Jailed);
        let severity = if grave { Severity::Critical } else { Severity::Warning };
        let (chain_id, height, validator, address, monitor) = Default::default();
        Self {
            key,
            topic,
            severity,
            summary,
            detail,
            chain_id,
            height,
            validator,
            address,
            monitor,
        }
    }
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
        let monitor = self.alert.monitor.as_ref().filter(|_| self.alert.topic.is_local());
        let monitor = monitor.map(|name| format!(" (monitor {name})")).unwrap_or_default();
        format!("{prefix}{chain}{}{monitor}", self.alert.summary)
    }

    /// For a chat. The detail tells of the trouble, so it is left out once that is over.
    pub fn text(&self) -> String {
        match self.status {
            Status::Firing => format!("{}\n{}", self.headline(), self.alert.detail),
            Status::Resolved => self.headline(),
        }
    }
}
