//! gRPC. A method's path is its query's path, and its messages pass through as bytes.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, HeaderName};
use axum::response::Response;
use futures_util::future::BoxFuture;
use prost::bytes::{Buf, BufMut, Bytes};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::server::{Grpc, UnaryService};

use super::admission::{AnswerSize, Kind};
use super::gateway::{Gateway, HEIGHT, asked_height};
use super::limits::MAX_REQUEST_BYTES;
use super::reflection;

pub fn is_grpc(headers: &HeaderMap) -> bool {
    let content = headers.get(CONTENT_TYPE);
    content.is_some_and(|it| it == "application/grpc" || it == "application/grpc+proto")
}

pub fn kind(gateway: &Gateway, request: &Request) -> Option<Kind> {
    let path = request.uri().path();
    if reflection::serves(path) {
        Some(Kind::Reflection)
    } else {
        gateway.load(path).map(Kind::Query)
    }
}

pub fn refuse(status: Status) -> Response {
    status.into_http()
}

pub async fn answer(gateway: Arc<Gateway>, request: Request) -> Response {
    let path = request.uri().path().to_owned();
    if reflection::serves(&path) {
        return reflection::answer(gateway, request).await;
    }
    let call = match asked_height(request.headers(), &[HeaderName::from_static(HEIGHT)]) {
        Ok(height) => Call { gateway, path, height },
        Err(status) => return refuse(status),
    };
    let mut grpc = Grpc::new(Verbatim).max_decoding_message_size(MAX_REQUEST_BYTES);
    grpc.unary(call, request).await.map(Body::new)
}

#[derive(Clone)]
struct Call {
    gateway: Arc<Gateway>,
    path: String,
    height: i64,
}

impl UnaryService<Bytes> for Call {
    type Response = Bytes;
    type Future = BoxFuture<'static, Result<tonic::Response<Bytes>, Status>>;

    fn call(&mut self, request: tonic::Request<Bytes>) -> Self::Future {
        let Self { gateway, path, height } = self.clone();
        let (queue, data) = (path.clone(), request.into_inner());
        Box::pin(async move {
            let answer = gateway.queue(&queue, move |it| it.query(&path, data, height)).await?;
            let size = AnswerSize(answer.value.len());
            let mut response = tonic::Response::new(answer.value);
            response.extensions_mut().insert(size);
            response.metadata_mut().insert(HEIGHT, answer.height.into());
            Ok(response)
        })
    }
}

struct Verbatim;

impl Codec for Verbatim {
    type Encode = Bytes;
    type Decode = Bytes;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Verbatim {
    type Item = Bytes;
    type Error = Status;

    fn encode(&mut self, message: Bytes, output: &mut EncodeBuf<'_>) -> Result<(), Status> {
        output.put(message);
        Ok(())
    }
}

impl Decoder for Verbatim {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, input: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        Ok(Some(input.copy_to_bytes(input.remaining())))
    }
}
