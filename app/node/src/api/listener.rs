//! Connections, and the limits that every request meets, whichever protocol it speaks.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::Method;
use axum::response::Response;
use http_body_util::BodyExt;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;
use tonic::Status;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::gateway::Gateway;
use super::limits::{
    CONNECTION_AGE, MAX_CONNECTIONS, MAX_HEADER_BYTES, MAX_REQUESTS, REFUSAL_DELAY, REQUEST_TIMEOUT,
};
use super::{Settings, grpc, rest};

pub fn router(gateway: Arc<Gateway>, settings: &Settings) -> Router {
    let requests = Arc::new(Semaphore::new(MAX_REQUESTS));
    let router = Router::new().fallback(handle).with_state((gateway, requests));
    let origins = match settings.cors_allowed_origins.as_slice() {
        [] => return router,
        origins if origins.iter().any(|origin| origin == "*") => AllowOrigin::any(),
        origins => AllowOrigin::list(origins.iter().filter_map(|origin| origin.parse().ok())),
    };
    let cors = CorsLayer::new().allow_origin(origins).allow_methods([Method::GET, Method::POST]);
    router.layer(cors.allow_headers(AllowHeaders::mirror_request()).expose_headers(rest::HEIGHTS))
}

/// Connections past the limit wait in the system's queue.
pub async fn serve(socket: TcpListener, router: Router) {
    let connections = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(permit) = connections.clone().acquire_owned().await {
        match socket.accept().await {
            Ok((stream, _)) => drop(tokio::spawn(converse(stream, router.clone(), permit))),
            Err(error) => {
                tracing::warn!("cannot accept a connection for gRPC or REST: {error}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

async fn converse(stream: TcpStream, router: Router, _permit: OwnedSemaphorePermit) {
    stream.set_nodelay(true).ok();
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().timer(TokioTimer::new()).max_buf_size(MAX_HEADER_BYTES);
    builder.http2().max_header_list_size(MAX_HEADER_BYTES as u32);
    let service = TowerToHyperService::new(router);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
    if timeout(CONNECTION_AGE, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        timeout(2 * REQUEST_TIMEOUT, connection).await.ok();
    }
}

async fn handle(
    State((gateway, requests)): State<(Arc<Gateway>, Arc<Semaphore>)>,
    request: Request,
) -> Response {
    let is_grpc = grpc::is_grpc(request.headers());
    let refuse = if is_grpc { grpc::refuse } else { rest::refuse };
    let Ok(permit) = requests.try_acquire_owned() else {
        tokio::time::sleep(REFUSAL_DELAY).await;
        let why = format!("this node is serving {MAX_REQUESTS} requests already; try again soon");
        return refuse(Status::resource_exhausted(why));
    };
    let answer = async {
        match is_grpc {
            true => grpc::answer(gateway, request).await,
            false => rest::answer(gateway, request).await,
        }
    };
    match timeout(REQUEST_TIMEOUT, answer).await {
        Ok(response) => hold_until_written(response, permit),
        Err(_) => refuse(Status::deadline_exceeded(format!(
            "the request took over {} s",
            REQUEST_TIMEOUT.as_secs()
        ))),
    }
}

/// Else a client that reads slowly could pile up any number of answers in memory.
fn hold_until_written(response: Response, permit: OwnedSemaphorePermit) -> Response {
    let permit = Arc::new(permit);
    let hold = move |bytes| Bytes::from_owner(Held { bytes, _permit: permit.clone() });
    response.map(|body| Body::new(body.map_frame(move |frame| frame.map_data(&hold))))
}

struct Held {
    bytes: Bytes,
    _permit: Arc<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Held {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
