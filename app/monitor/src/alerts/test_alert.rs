//! `--test-alert`.

use std::io::{Write, stdout};
use std::time::SystemTime;

use futures_util::future::join_all;
use tenderstake_core::{Hash, Timestamp};
use tokio::time::sleep;

use super::alert::{Alert, Event, Status, Topic};
use super::endpoint::DeliveryError;
use super::heartbeat::Heartbeat;
use super::webhook::Webhook;
use crate::{Args, Error};

/// Fires and resolves one alert at each receiver, and sends one heartbeat. It touches no journal, so
/// it can run beside a monitor.
pub async fn send_test_alert(args: &Args) -> Result<(), Error> {
    let (webhooks, heartbeat) = (Webhook::all(&args.webhooks)?, Heartbeat::new(&args.webhooks)?);
    if webhooks.is_empty() && heartbeat.is_none() {
        let flags = "--webhook, --slack, --discord, --telegram, --pagerduty or --heartbeat";
        return Err(Error::Usage(format!("--test-alert has nowhere to send; give {flags}")));
    }
    let key = format!("test/{}", Hash::of(Timestamp::from(SystemTime::now()).to_string()).short());
    let summary = "This is a test of the monitor's alerts".into();
    let alert = Alert::new(key, Topic::Test, summary, "Nothing is wrong.".into());
    let alert = Alert { monitor: args.monitor_name(), ..alert };

    let tests = webhooks.iter().map(async |one| (one.name(), fire_and_resolve(one, &alert).await));
    let mut outcomes = join_all(tests).await;
    if let Some(heartbeat) = heartbeat {
        outcomes.push(("heartbeat".into(), heartbeat.endpoint.get().await));
    }
    let mut failures = Vec::new();
    for (name, outcome) in outcomes {
        match outcome {
            Ok(()) => drop(writeln!(stdout(), "{name}: delivered")),
            Err(error) => failures.push(format!("{name}: {}", error.why)),
        }
    }
    match failures.is_empty() {
        true => Ok(()),
        false => Err(Error::system("deliver the test alert", failures.join("; "))),
    }
}

async fn fire_and_resolve(webhook: &Webhook, alert: &Alert) -> Result<(), DeliveryError> {
    let pause = webhook.send(&Event::now(Status::Firing, alert.clone())).await?;
    sleep(pause).await;
    webhook.send(&Event::now(Status::Resolved, alert.clone())).await.map(drop)
}
