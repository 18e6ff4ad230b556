//! What gRPC and REST share: the descriptors, the queues, and the call of a query.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use axum::http::{HeaderMap, HeaderName};
use prost::Message;
use prost::bytes::Bytes;
use prost_reflect::{DescriptorPool, DynamicMessage, MethodDescriptor, Value};
use tendermint_proto::v0_38::abci::{RequestQuery, ResponseQuery};
use tokio::sync::Semaphore;
use tonic::Status;

use super::limits::{ENGINE_TIMEOUT, MAX_PAGE_LENGTH, MAX_REST, REST_FACTOR};
use super::routes::Routes;
use super::status;
use crate::app::Node;
use crate::descriptors;
use crate::query::{self, Load, MAX_ANSWER_BYTES};

/// In a request, the height to answer for; in an answer, the height that it holds for.
pub const HEIGHT: &str = "x-cosmos-block-height";

pub struct Gateway {
    node: Arc<Node>,
    pub pool: DescriptorPool,
    /// The described methods of the services that this node has, by their paths.
    pub methods: BTreeMap<String, MethodDescriptor>,
    pub routes: Routes,
    /// By [`Load`].
    queues: [Arc<Semaphore>; 4],
}

impl Gateway {
    pub fn new(node: Arc<Node>) -> Result<Self> {
        let mut pool = descriptors::built_in()?;
        for module in node.modules.iter().filter(|module| !module.descriptors().is_empty()) {
            pool.decode_file_descriptor_set(module.descriptors())
                .with_context(|| format!("the descriptors of the module {}", module.name()))?;
        }
        let mut methods = BTreeMap::new();
        for service in pool.services() {
            let path =
                |method: &MethodDescriptor| format!("/{}/{}", service.full_name(), method.name());
            methods.extend(service.methods().map(|method| (path(&method), method)));
        }
        methods.retain(|path, _| query::load(&node.modules, path).is_some());
        let queues = [Load::State, Load::Engine, Load::Index, Load::Mempool]
            .map(|load| Arc::new(Semaphore::new(if load == Load::Index { 1 } else { 2 })));
        Ok(Self { routes: Routes::new(&methods), node, pool, methods, queues })
    }

    /// `None` if no service has this path.
    pub fn load(&self, path: &str) -> Option<Load> {
        query::load(&self.node.modules, path)
    }

    /// Runs `work` on a thread that may block, once the queue of this path has room. Work whose
    /// request has timed out keeps its place until it ends.
    pub async fn queue<T: Send + 'static>(
        self: Arc<Self>,
        path: &str,
        work: impl FnOnce(&Self) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let load = self.load(path).ok_or_else(status::unimplemented)?;
        let place = self.queues[load as usize].clone().acquire_owned().await;
        let run = move || {
            let start = Instant::now();
            let outcome = work(&self);
            if load != Load::Mempool {
                tokio::spawn(async move {
                    tokio::time::sleep((REST_FACTOR * start.elapsed()).min(MAX_REST)).await;
                    drop(place);
                });
            }
            outcome
        };
        let outcome = tokio::task::spawn_blocking(run).await;
        outcome.unwrap_or_else(|_| Err(Status::internal("the query panicked")))
    }

    /// Call it through [`Self::queue`].
    pub fn query(&self, path: &str, data: Bytes, height: i64) -> Result<ResponseQuery, Status> {
        let data = self.with_shorter_page(path, &data).unwrap_or(data);
        let request = RequestQuery { path: path.into(), data, height, prove: false };
        match self.node.query(&request, ENGINE_TIMEOUT) {
            Ok(answer) if answer.value.len() > MAX_ANSWER_BYTES => {
                Err(query::too_large("the answer"))
            }
            outcome => outcome,
        }
        .map_err(|error| status::of(path, error))
    }

    /// `None` unless the request asks for too long a page.
    fn with_shorter_page(&self, path: &str, request: &[u8]) -> Option<Bytes> {
        let input = self.methods.get(path)?.input();
        let field = input.get_field_by_name("pagination")?;
        let mut request = DynamicMessage::decode(input, request).ok()?;
        let page = request.get_field_mut(&field).as_message_mut()?;
        let limit = page.get_field_by_name_mut("limit")?;
        limit.as_u64().filter(|&asked| asked > MAX_PAGE_LENGTH)?;
        *limit = Value::U64(MAX_PAGE_LENGTH);
        Some(request.encode_to_vec().into())
    }
}

/// The height in the first of these headers that a request has; 0, the latest, without any.
pub fn asked_height(headers: &HeaderMap, names: &[HeaderName]) -> Result<i64, Status> {
    let Some(header) = names.iter().find_map(|name| headers.get(name)) else { return Ok(0) };
    let height = header.to_str().ok().and_then(|text| text.parse().ok());
    height.filter(|&height| height >= 0).ok_or_else(|| {
        Status::invalid_argument(format!(
            "the header {HEIGHT} must be a height, or 0 for the latest"
        ))
    })
}
