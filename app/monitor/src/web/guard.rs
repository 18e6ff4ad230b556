//! Keeps other sites out. A page elsewhere can make a browser post to the monitor, or point its own
//! DNS name at it; the first shows in `Origin` and the second in `Host`.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tenderstake_core::text::abridged;

use super::error::ApiError;

const POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Guard {
    /// On loopback even reading needs a known host. Elsewhere Prometheus may use any name.
    private: bool,
    allowed_hosts: Vec<String>,
}

pub async fn screen(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let mut response = match guard.check(&request) {
        Ok(()) => next.run(request).await,
        Err(why) => ApiError::new(StatusCode::FORBIDDEN, why).into_response(),
    };
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

impl Guard {
    pub fn new(address: SocketAddr, allowed_hosts: &[String]) -> Self {
        let allowed_hosts = allowed_hosts.iter().map(|name| hostname(name)).collect();
        Self { private: address.ip().is_loopback(), allowed_hosts }
    }

    fn check(&self, request: &Request) -> Result<(), String> {
        let header = |name| request.headers().get(name).map(|v| v.to_str().unwrap_or_default());
        let (host, submits) = (header("host"), !request.method().is_safe());
        if let Some(name) = host.map(hostname).filter(|name| !self.answers_to(name))
            && (submits || self.private)
        {
            let name = abridged(&name);
            return Err(format!("to use the name \"{name}\", start the monitor with --allow-host"));
        }
        // A script sends neither header. A proxy may rewrite `Host`, but not `Origin`.
        let own_site = header("sec-fetch-site").is_none_or(|site| site == "same-origin");
        let own_origin = header("origin").is_none_or(|origin| {
            origin.split_once("://").is_some_and(|(_, authority)| {
                Some(authority) == host || self.allowed_hosts.contains(&hostname(authority))
            })
        });
        if submits && !(own_site && own_origin) {
            return Err("a submission from another site is refused".into());
        }
        Ok(())
    }

    fn answers_to(&self, name: &String) -> bool {
        name == "localhost"
            || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || self.allowed_hosts.contains(name)
    }
}

fn hostname(authority: &str) -> String {
    let parsed = authority.parse::<Authority>();
    parsed.as_ref().map_or(authority, Authority::host).to_ascii_lowercase()
}
