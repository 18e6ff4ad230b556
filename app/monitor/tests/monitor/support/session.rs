//! A running monitor, and requests to it.

use std::time::Duration;

use clap::{Command, FromArgMatches};
use reqwest::{Method, RequestBuilder};
use serde_json::Value;
use tempfile::TempDir;
use tenderstake_core::Height;
use tenderstake_monitor::{Args, Monitor};

use super::{FakeNode, eventually};

/// Ignores the environment, in which a developer's own webhooks may be set.
pub fn parse(flags: &[&str]) -> Result<Args, clap::Error> {
    let command = <Args as clap::Args>::augment_args(Command::new("monitor").no_binary_name(true));
    Args::from_arg_matches(&command.mut_args(|flag| flag.env(None)).try_get_matches_from(flags)?)
}

pub struct Session {
    pub state: TempDir,
    monitor: Monitor,
    args: Args,
    http: reqwest::Client,
}

impl Session {
    pub async fn start(nodes: &[&FakeNode], flags: &[&str]) -> Self {
        let state = TempDir::new().unwrap();
        let urls: Vec<_> = nodes.iter().map(|node| node.url()).collect();
        let mut all =
            vec!["--listen", "127.0.0.1:0", "--state-dir", state.path().to_str().unwrap()];
        all.extend(urls.iter().flat_map(|url| ["--node", url]).chain(flags.iter().copied()));
        let args = parse(&all).unwrap();
        let monitor = Monitor::start(args.clone()).await.unwrap();
        let http = reqwest::Client::builder().no_proxy().tls_built_in_root_certs(false);
        Self { state, monitor, args, http: http.build().unwrap() }
    }

    pub async fn restart(self, meanwhile: impl AsyncFnOnce()) -> Self {
        self.monitor.stop().await;
        meanwhile().await;
        Self { monitor: Monitor::start(self.args.clone()).await.unwrap(), ..self }
    }

    /// Waits until the monitor has compared the blocks of its nodes from start to end. Of the nodes
    /// that are not in use, only a comparison asks for commits.
    pub async fn compared(&self, standby: &FakeNode) {
        for _ in 0..2 {
            let served = || standby.disk.lock().commits_served;
            let before = served();
            eventually("a comparison", async || (served() > before).then_some(())).await;
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.monitor.address())
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, self.url() + path)
    }

    pub async fn get(&self, path: &str) -> (u16, String) {
        let response = self.request(Method::GET, path).send().await.unwrap();
        (response.status().as_u16(), response.text().await.unwrap())
    }

    pub async fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.get(path).await.1).unwrap()
    }

    /// `action` is "verify" or "submit".
    pub async fn upload(&self, action: &str, file: impl Into<reqwest::Body>) -> (u16, Value) {
        let request = self.request(Method::POST, &format!("/api/evidence/{action}")).body(file);
        let response = request.send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap())
    }

    /// The first overview in which the value at `pointer` is `wanted`.
    pub async fn until(&self, pointer: &str, wanted: impl Into<Value>) -> Value {
        let wanted = wanted.into();
        let found = async || {
            Some(self.json("/api/overview").await)
                .filter(|all| all.pointer(pointer) == Some(&wanted))
        };
        eventually(&format!("{pointer} to be {wanted}"), found).await
    }

    /// The chain's report, once the strips have caught up with `height`.
    pub async fn at(&self, height: Height) -> Value {
        self.until("/chain/strip_end", height - 1).await["chain"].take()
    }

    /// The value of the sample whose line starts with `tenderstake_` and `start`.
    pub async fn metric(&self, start: &str) -> f64 {
        let (text, start) = (self.get("/metrics").await.1, format!("tenderstake_{start}"));
        let line = text.lines().find(|line| line.starts_with(&start));
        line.unwrap_or_else(|| panic!("no {start} in {text}"))
            .rsplit(' ')
            .next()
            .unwrap()
            .parse()
            .unwrap()
    }
}
