//! One receiver of alerts. Its URL is a secret, and never leaves this file.

use std::error::Error as _;
use std::time::{Duration, SystemTime};

use reqwest::header::RETRY_AFTER;
use reqwest::{Response, StatusCode, Url, redirect};
use serde_json::Value;
use tenderstake_core::Hash;
use tenderstake_core::text::abridged;

use super::alert::Event;
use super::payload::PayloadFormat;
use crate::Error;
use crate::args::{Secret, Webhooks};

const TIMEOUT: Duration = Duration::from_secs(10);

pub struct Webhook {
    format: PayloadFormat,
    url: Url,
    http: reqwest::Client,
}

pub struct DeliveryError {
    pub why: String,
    /// How long the receiver asked to be left alone.
    pub retry_after: Option<Duration>,
    /// The receiver objects to this very message, and may take others.
    pub rejected: bool,
}

impl Webhook {
    pub fn all(flags: &Webhooks) -> Result<Vec<Self>, Error> {
        let mut wanted: Vec<(PayloadFormat, &Secret)> = Vec::new();
        wanted.extend(flags.webhook.iter().map(|url| (PayloadFormat::Plain, url)));
        wanted.extend(flags.slack.iter().map(|url| (PayloadFormat::Slack, url)));
        wanted.extend(flags.discord.iter().map(|url| (PayloadFormat::Discord, url)));
        let bot = flags.telegram.as_ref().filter(|url| url.expose().is_some());
        match (bot, flags.telegram_chat.clone().filter(|chat| !chat.is_empty())) {
            (Some(url), Some(chat)) => wanted.push((PayloadFormat::Telegram { chat }, url)),
            (None, None) => {}
            _ => return Err(Error::Usage("--telegram and --telegram-chat go together".into())),
        }
        if let Some(key) = flags.pagerduty.as_ref().and_then(Secret::expose) {
            wanted
                .push((PayloadFormat::PagerDuty { routing_key: key.into() }, &flags.pagerduty_url));
        }
        let given = wanted.into_iter().filter_map(|(format, url)| Some((format, url.expose()?)));
        given.map(|(format, url)| Self::new(format, url)).collect()
    }

    fn new(format: PayloadFormat, url: &str) -> Result<Self, Error> {
        let url = Url::parse(url).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let url = url.ok_or_else(|| {
            Error::Usage(format!(
                "the URL for --{} is not an http:// or https:// URL",
                format.name()
            ))
        })?;
        // A redirect would turn the POST into a GET, and lose the alert with a 200.
        let mut http = reqwest::Client::builder()
            .redirect(redirect::Policy::none())
            .timeout(TIMEOUT)
            .user_agent(concat!("tenderstake/", env!("CARGO_PKG_VERSION")))
            .tls_built_in_root_certs(url.scheme() == "https");
        if matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            http = http.no_proxy();
        }
        let http = http.build().map_err(|error| Error::system("set up a webhook", error))?;
        Ok(Self { format, url, http })
    }

    /// Stands for the receiver in logs, metrics and file names.
    pub fn name(&self) -> String {
        let digest = Hash::of(format!("{} {}", self.url, self.format.addressee()));
        format!("{}-{}", self.format.name(), digest.short())
    }

    pub async fn send(&self, event: &Event) -> Result<(), DeliveryError> {
        let request = self.http.post(self.url.clone()).json(&self.format.body(event));
        let response = request.send().await.map_err(|error| DeliveryError {
            why: root_cause(&error.without_url()),
            retry_after: None,
            rejected: false,
        })?;
        let status = response.status();
        if status.is_success() {
            return Ok(());
        }
        let rejections = [
            StatusCode::BAD_REQUEST,
            StatusCode::PAYLOAD_TOO_LARGE,
            StatusCode::UNPROCESSABLE_ENTITY,
        ];
        Err(DeliveryError {
            why: format!("it answered {status}"),
            retry_after: retry_after(response).await,
            rejected: rejections.contains(&status),
        })
    }
}

fn root_cause(error: &reqwest::Error) -> String {
    let deepest = std::iter::successors(error.source(), |&cause| cause.source()).last();
    abridged(&deepest.unwrap_or(error).to_string())
}

/// The header, as seconds or a date; or else the field in which Telegram or Discord says the same.
async fn retry_after(mut response: Response) -> Option<Duration> {
    let seconds = match response.headers().get(RETRY_AFTER) {
        Some(header) => {
            let text = header.to_str().ok()?.trim();
            if let Ok(date) = httpdate::parse_http_date(text) {
                return date.duration_since(SystemTime::now()).ok();
            }
            text.parse().ok()?
        }
        None => {
            let body: Value = serde_json::from_slice(&response.chunk().await.ok()??).ok()?;
            body.get("parameters").unwrap_or(&body).get("retry_after")?.as_f64()?
        }
    };
    Duration::try_from_secs_f64(seconds).ok()
}
