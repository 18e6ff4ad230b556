//! A webhook that records what it is sent, and fails on cue.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Bytes;
use axum::extract::RawQuery;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::any;
use parking_lot::Mutex;
use serde_json::Value;
use tokio::net::TcpListener;

use super::eventually;

/// From a body and the number of attempts before it, a refusal if there is to be one.
type Policy = Box<dyn Fn(&Value, usize) -> Option<Response> + Send>;

pub struct Receiver {
    pub url: String,
    inbox: Arc<Mutex<Inbox>>,
}

struct Inbox {
    policy: Policy,
    attempts: Vec<(Instant, Value)>,
    accepted: Vec<Value>,
    queries: Vec<String>,
}

impl Receiver {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/hooks/s3cret", listener.local_addr().unwrap());
        let (attempts, accepted, queries) = Default::default();
        let inbox = Inbox { policy: Box::new(|_, _| None), attempts, accepted, queries };
        let inbox = Arc::new(Mutex::new(inbox));
        let shared = inbox.clone();
        let take = async move |RawQuery(query): RawQuery, body: Bytes| {
            let body: Value = serde_json::from_slice(&body).unwrap_or_default();
            let mut inbox = shared.lock();
            inbox.queries.extend(query);
            let refusal = (inbox.policy)(&body, inbox.attempts.len());
            inbox.attempts.push((Instant::now(), body.clone()));
            refusal.unwrap_or_else(|| {
                inbox.accepted.push(body);
                StatusCode::NO_CONTENT.into_response()
            })
        };
        let router = Router::new().route("/hooks/s3cret", any(take));
        tokio::spawn(async { axum::serve(listener, router).await });
        Self { url, inbox }
    }

    pub fn refuse(&self, policy: impl Fn(&Value, usize) -> Option<Response> + Send + 'static) {
        self.inbox.lock().policy = Box::new(policy);
    }

    pub fn attempts(&self) -> Vec<(Instant, Value)> {
        self.inbox.lock().attempts.clone()
    }

    pub fn queries(&self) -> Vec<String> {
        self.inbox.lock().queries.clone()
    }

    /// Everything accepted, once that is at least `count` bodies.
    pub async fn accepted(&self, count: usize) -> Vec<Value> {
        let enough = async || Some(self.inbox.lock().accepted.clone()).filter(|a| a.len() >= count);
        eventually(&format!("{count} alerts"), enough).await
    }

    /// Plain alerts in brief, such as "firing slash node1".
    pub async fn story(&self, count: usize) -> Vec<String> {
        let brief = |body: &Value| {
            let words = ["status", "alert", "validator"].map(|field| body[field].as_str());
            words.into_iter().flatten().collect::<Vec<_>>().join(" ")
        };
        self.accepted(count).await.iter().map(brief).collect()
    }
}
