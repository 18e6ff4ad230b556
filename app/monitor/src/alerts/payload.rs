//! The body that each service expects. In all of them a validator's name stays plain text.

use serde_json::{Value, json};
use tenderstake_core::Hash;

use super::alert::{Event, Status, Topic};

/// Discord's flag for "show no preview of links".
const SUPPRESS_EMBEDS: u32 = 1 << 2;

pub enum PayloadFormat {
    Plain,
    Slack,
    Discord,
    Telegram { chat: String },
    PagerDuty { routing_key: String },
}

impl PayloadFormat {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Plain => "webhook",
            Self::Slack => "slack",
            Self::Discord => "discord",
            Self::Telegram { .. } => "telegram",
            Self::PagerDuty { .. } => "pagerduty",
        }
    }

    /// What tells two receivers at one URL apart.
    pub fn addressee(&self) -> &str {
        match self {
            Self::Telegram { chat } => chat,
            Self::PagerDuty { routing_key } => routing_key,
            _ => "",
        }
    }

    pub fn body(&self, event: &Event) -> Value {
        match self {
            Self::Plain => json!(event),
            Self::Slack => {
                let text =
                    event.text().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
                json!({"text": text, "mrkdwn": false, "unfurl_links": false})
            }
            Self::Discord => json!({
                "content": clip(&without_markdown(&event.text()), 2000),
                "allowed_mentions": {"parse": []},
                "flags": SUPPRESS_EMBEDS,
            }),
            Self::Telegram { chat } => json!({
                "chat_id": chat,
                "text": clip(&event.text(), 4096),
                "link_preview_options": {"is_disabled": true},
            }),
            Self::PagerDuty { routing_key } => pagerduty(routing_key, event),
        }
    }
}

fn pagerduty(routing_key: &str, event: &Event) -> Value {
    let alert = &event.alert;
    // Whoever holds a key can resolve its incident, so monitors share one only if it never resolves.
    let dedup_key = match alert.monitor.as_ref().filter(|_| alert.topic != Topic::Slash) {
        Some(monitor) => format!("{}/{}", alert.key, Hash::of(monitor).short()),
        None => alert.key.clone(),
    };
    json!({
        "routing_key": routing_key,
        "event_action": if event.status == Status::Firing { "trigger" } else { "resolve" },
        "dedup_key": dedup_key,
        "payload": {
            "summary": clip(&event.headline(), 1024),
            "source": alert.chain_id.as_deref().unwrap_or("tenderstake"),
            "severity": alert.severity,
            "timestamp": event.time,
            "class": alert.topic,
            "custom_details": alert,
        },
    })
}

/// Marks that count only at the start of a line are left alone: no name starts one.
fn without_markdown(text: &str) -> String {
    let escaped =
        text.chars().flat_map(|c| "\\*_~`|[]<".contains(c).then_some('\\').into_iter().chain([c]));
    escaped.collect()
}

/// At most `bytes` long, which meets a limit in characters however a service counts them.
fn clip(text: &str, bytes: usize) -> &str {
    let end = (0..=bytes.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    &text[..end.unwrap_or(0)]
}
