//! The error of everything that reads input, be it text, JSON or protobuf.

use std::fmt::Display;

/// Input that does not have the shape it should, with the path to the field that is wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(String);

impl ParseError {
    /// `cause` is shown as it is, so [abridge](crate::text::abridged) any input that it quotes.
    pub fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }

    /// Puts a field, or another place, before the path so far.
    #[must_use]
    pub fn within(self, place: impl Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

impl From<prost::DecodeError> for ParseError {
    fn from(error: prost::DecodeError) -> Self {
        Self(error.to_string())
    }
}
