//! gRPC reflection. tonic's own server drops the descriptors' options, in which the Cosmos SDK's
//! tools find a message's signer and a method's route.

use std::collections::BTreeSet;
use std::future::{Ready, ready};
use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt, TryStreamExt};
use prost_reflect::{DescriptorPool, FileDescriptor};
use tokio::time::{Instant, timeout_at};
use tonic::codec::ProstCodec;
use tonic::server::{Grpc, StreamingService};
use tonic::{Status, Streaming};
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;
use tonic_reflection::pb::v1::{self as pb, ServerReflectionRequest, ServerReflectionResponse};

use super::gateway::Gateway;
use super::limits::{MAX_HEADER_BYTES, REQUEST_TIMEOUT};
use super::status;

/// The two have the same messages.
const SERVICES: [&str; 2] =
    ["grpc.reflection.v1.ServerReflection", "grpc.reflection.v1alpha.ServerReflection"];

pub fn serves(path: &str) -> bool {
    let service = path.strip_prefix('/').and_then(|it| it.strip_suffix("/ServerReflectionInfo"));
    service.is_some_and(|service| SERVICES.contains(&service))
}

pub async fn answer(gateway: Arc<Gateway>, request: Request) -> Response {
    let mut grpc = Grpc::new(ProstCodec::default()).max_decoding_message_size(MAX_HEADER_BYTES);
    grpc.streaming(Reflection(gateway), request).await.map(Body::new)
}

struct Reflection(Arc<Gateway>);

impl StreamingService<ServerReflectionRequest> for Reflection {
    type Response = ServerReflectionResponse;
    type ResponseStream = BoxStream<'static, Result<Self::Response, Status>>;
    type Future = Ready<Result<tonic::Response<Self::ResponseStream>, Status>>;

    fn call(&mut self, asked: tonic::Request<Streaming<ServerReflectionRequest>>) -> Self::Future {
        let gateway = self.0.clone();
        let answers = until_timeout(asked.into_inner()).map_ok(move |request| {
            let found = request.message_request.as_ref().and_then(|it| look_up(&gateway, it));
            ServerReflectionResponse {
                valid_host: request.host.clone(),
                original_request: Some(request),
                message_response: found.or(Some(MessageResponse::ErrorResponse(
                    pb::ErrorResponse {
                        error_code: tonic::Code::NotFound.into(),
                        error_message: "no descriptor has that name".into(),
                    },
                ))),
            }
        });
        ready(Ok(tonic::Response::new(answers.boxed())))
    }
}

/// The listener's own timeout ends with a response's headers, which a stream sends at once.
fn until_timeout(
    requests: Streaming<ServerReflectionRequest>,
) -> impl Stream<Item = Result<ServerReflectionRequest, Status>> {
    let deadline = Instant::now() + REQUEST_TIMEOUT;
    stream::try_unfold(requests, move |mut requests| async move {
        match timeout_at(deadline, requests.message()).await {
            Ok(request) if Instant::now() < deadline => Ok(request?.map(|it| (it, requests))),
            _ => Err(status::timed_out()),
        }
    })
}

fn look_up(gateway: &Gateway, request: &MessageRequest) -> Option<MessageResponse> {
    let pool = &gateway.pool;
    let file = match request {
        MessageRequest::ListServices(_) => {
            let served = gateway.methods.keys().filter_map(|path| path.split('/').nth(1));
            let names: BTreeSet<_> = served.chain(SERVICES).collect();
            let service = names.into_iter().map(|name| pb::ServiceResponse { name: name.into() });
            let list = pb::ListServiceResponse { service: service.collect() };
            return Some(MessageResponse::ListServicesResponse(list));
        }
        MessageRequest::AllExtensionNumbersOfType(name) => {
            let message = pool.get_message_by_name(name)?;
            let numbers = message.extensions().map(|it| it.number().cast_signed());
            return Some(MessageResponse::AllExtensionNumbersResponse(
                pb::ExtensionNumberResponse {
                    base_type_name: name.clone(),
                    extension_number: numbers.collect(),
                },
            ));
        }
        MessageRequest::FileByFilename(name) => pool.get_file_by_name(name)?,
        // A method, a field or an enum's value is in the file of what holds it.
        MessageRequest::FileContainingSymbol(name) => {
            file_of(pool, name).or_else(|| file_of(pool, name.rsplit_once('.')?.0))?
        }
        MessageRequest::FileContainingExtension(asked) => {
            let message = pool.get_message_by_name(&asked.containing_type)?;
            message.get_extension(asked.extension_number.cast_unsigned())?.parent_file()
        }
    };
    let mut files = Vec::new();
    add_with_imports(file, &mut files);
    let file_descriptor_proto = files.iter().map(FileDescriptor::encode_to_vec).collect();
    Some(MessageResponse::FileDescriptorResponse(pb::FileDescriptorResponse {
        file_descriptor_proto,
    }))
}

fn file_of(pool: &DescriptorPool, name: &str) -> Option<FileDescriptor> {
    let service = pool.get_service_by_name(name).map(|it| it.parent_file());
    service
        .or_else(|| pool.get_message_by_name(name).map(|it| it.parent_file()))
        .or_else(|| pool.get_enum_by_name(name).map(|it| it.parent_file()))
        .or_else(|| pool.get_extension_by_name(name).map(|it| it.parent_file()))
}

fn add_with_imports(file: FileDescriptor, files: &mut Vec<FileDescriptor>) {
    if !files.contains(&file) {
        files.push(file.clone());
        file.dependencies().for_each(|import| add_with_imports(import, files));
    }
}
