//! Connections, and the limits that every request meets, whichever protocol it speaks.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::Method;
use axum::response::Response;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::admission::Admission;
use super::gateway::Gateway;
use super::limits::{
    CONNECTION_AGE, MAX_CONNECTIONS, MAX_HEADER_BYTES, MAX_STREAMS, REFUSAL_DELAY, REQUEST_TIMEOUT,
};
use super::{Settings, grpc, rest, status};

pub fn router(gateway: Arc<Gateway>, settings: &Settings) -> Router {
    let router = Router::new().fallback(handle).with_state((gateway, Arc::new(Admission::new())));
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
    builder
        .http2()
        .max_header_list_size(MAX_HEADER_BYTES as u32)
        .max_concurrent_streams(MAX_STREAMS);
    let service = TowerToHyperService::new(router);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
    if timeout(CONNECTION_AGE, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        timeout(2 * REQUEST_TIMEOUT, connection).await.ok();
    }
}

async fn handle(
    State((gateway, admission)): State<(Arc<Gateway>, Arc<Admission>)>,
    request: Request,
) -> Response {
    let is_grpc = grpc::is_grpc(request.headers());
    let refuse = if is_grpc { grpc::refuse } else { rest::refuse };
    let kind = if is_grpc { grpc::kind } else { rest::kind };
    let Some(kind) = kind(&gateway, &request) else { return refuse(status::unimplemented()) };
    let permit = match admission.admit(kind) {
        Ok(permit) => permit,
        Err(status) => {
            tokio::time::sleep(REFUSAL_DELAY).await;
            return refuse(status);
        }
    };
    let answer = async {
        match is_grpc {
            true => grpc::answer(gateway, request).await,
            false => rest::answer(gateway, request).await,
        }
    };
    let response = timeout(REQUEST_TIMEOUT, answer).await.map_err(|_| status::timed_out());
    response.and_then(|response| admission.hold(response, permit)).unwrap_or_else(refuse)
}
