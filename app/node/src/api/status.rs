//! The app's errors as gRPC statuses, and those as HTTP's, as the Cosmos SDK maps them.

use axum::http::StatusCode;
use tonic::Status;

use super::limits::REQUEST_TIMEOUT;
use crate::module::{AbciError, Code};
use crate::query::{SIMULATE, TOO_LARGE, UNAVAILABLE};

/// Worded as the SDK's gateway words it.
pub fn unimplemented() -> Status {
    Status::unimplemented("Not Implemented")
}

pub fn timed_out() -> Status {
    Status::deadline_exceeded(format!("the request took over {} s", REQUEST_TIMEOUT.as_secs()))
}

/// The status of a query of this path that failed.
pub fn of(path: &str, AbciError { code, message }: AbciError) -> Status {
    // `abci_query` has no statuses, so these errors spell theirs out.
    let spelled = message.strip_prefix("rpc error: code = ").and_then(|rest| {
        let text = rest.split_once(" desc = ")?.1;
        text.strip_suffix(": key not found").or(text.strip_suffix(": invalid request"))
    });
    let status = match code {
        Code::INTERNAL | Code::PANIC => tonic::Code::Internal,
        UNAVAILABLE => tonic::Code::Unavailable,
        TOO_LARGE => tonic::Code::OutOfRange,
        Code::TX_DECODE => tonic::Code::InvalidArgument,
        // The request was sound, and the transaction would fail.
        _ if path == SIMULATE && spelled.is_none() => tonic::Code::Unknown,
        Code::NOT_FOUND => tonic::Code::NotFound,
        Code::UNKNOWN_REQUEST => tonic::Code::Unimplemented,
        Code::INVALID_REQUEST | Code::INVALID_ADDRESS | Code::INVALID_HEIGHT => {
            tonic::Code::InvalidArgument
        }
        _ => tonic::Code::Unknown,
    };
    Status::new(status, spelled.unwrap_or(&message))
}

pub fn in_http(code: tonic::Code) -> StatusCode {
    match code {
        tonic::Code::InvalidArgument | tonic::Code::OutOfRange => StatusCode::BAD_REQUEST,
        tonic::Code::NotFound => StatusCode::NOT_FOUND,
        tonic::Code::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
        tonic::Code::Unimplemented => StatusCode::NOT_IMPLEMENTED,
        tonic::Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        tonic::Code::DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}
