//! The protobuf descriptors that JSON, REST routes and gRPC reflection are made from.

use std::sync::LazyLock;

use anyhow::{Context, Result, anyhow};
use prost_reflect::{DescriptorError, DescriptorPool, MessageDescriptor};
use tenderstake_proto::descriptors::{COSMOS, OWN};
use tonic_reflection::pb::{v1, v1alpha};

static BUILT_IN: LazyLock<Result<DescriptorPool, DescriptorError>> = LazyLock::new(|| {
    let mut pool = DescriptorPool::new();
    for set in [COSMOS, OWN, v1::FILE_DESCRIPTOR_SET, v1alpha::FILE_DESCRIPTOR_SET] {
        pool.decode_file_descriptor_set(set)?;
    }
    Ok(pool)
});

/// All but those of a chain's own modules.
pub fn built_in() -> Result<DescriptorPool> {
    BUILT_IN.as_ref().cloned().map_err(|error| anyhow!("the built-in descriptors: {error}"))
}

/// A built-in message, by its full name.
pub fn message(name: &str) -> Result<MessageDescriptor> {
    built_in()?.get_message_by_name(name).with_context(|| format!("{name} has no descriptor"))
}
