//! Reads an upload, within limits.

use std::time::Duration;

use axum::body::{Body, BodyDataStream};
use axum::http::StatusCode;
use futures_util::StreamExt;
use tokio::time::timeout;

use super::error::ApiError;

/// The largest evidence that a chain takes is about 800 KiB as JSON.
const MAX_BYTES: usize = 1 << 20;
/// A parsed value takes some 300 bytes, so a megabyte of brackets would swell to 150 MB.
const MAX_JSON_VALUES: usize = 50_000;
const PATIENCE: Duration = Duration::from_secs(30);

pub async fn receive(body: Body) -> Result<Vec<u8>, ApiError> {
    let file = timeout(PATIENCE, read(body.into_data_stream())).await;
    let file =
        file.map_err(|_| ApiError::new(StatusCode::REQUEST_TIMEOUT, "the upload stalled"))??;
    if file.iter().filter(|byte| b"[{,".contains(byte)).count() > MAX_JSON_VALUES {
        return Err(over(&format!("{MAX_JSON_VALUES} JSON values")));
    }
    Ok(file)
}

async fn read(mut chunks: BodyDataStream) -> Result<Vec<u8>, ApiError> {
    let mut file = Vec::new();
    while let Some(chunk) = chunks.next().await {
        file.extend_from_slice(&chunk.map_err(|e| ApiError::new(StatusCode::BAD_REQUEST, e))?);
        if file.len() > MAX_BYTES {
            // A sender that is cut off sees a broken connection, and never the reason.
            let discard = async move { while let Some(Ok(_)) = chunks.next().await {} };
            tokio::spawn(timeout(PATIENCE, discard));
            return Err(over("1 MiB"));
        }
    }
    Ok(file)
}

fn over(limit: &str) -> ApiError {
    let why = format!("the file has over {limit}; `tenderstake evidence submit` takes more");
    ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, why)
}
