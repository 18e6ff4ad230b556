use std::time::Duration;

use tendermint_rpc::error::ErrorDetail;
use tenderstake_core::Height;
use tenderstake_core::code::Code;
use tenderstake_core::text::abridged;

use crate::Client;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("\"{url}\" is not a node's URL: {cause}")]
    Url { url: String, cause: String },
    #[error("cannot reach a node at {url}: {cause}")]
    Unreachable { url: String, cause: String },
    /// The engine answered with an error of its own.
    #[error("the node answered: {0}")]
    Engine(String),
    /// The app refused a query or a transaction.
    #[error("{log} ({codespace} code {code})")]
    Refused { codespace: String, code: u32, log: String },
    #[error("{url} does not answer as a Tenderstake node does: {cause}")]
    Strange { url: String, cause: String },
    #[error("it was sent, but no block held it within {} s; is the chain moving?", .0.as_secs())]
    NotCommitted(Duration),
}

impl Error {
    /// Whether the app refused with this code.
    pub fn is(&self, expected: Code) -> bool {
        matches!(self, Self::Refused { codespace, code, .. }
            if codespace == expected.space && *code == expected.number)
    }

    /// `Ok` for code 0.
    pub(crate) fn check(
        code: tendermint::abci::Code,
        codespace: &str,
        log: &str,
    ) -> Result<(), Self> {
        let log = tenderstake_core::text::printable(log);
        match code.value() {
            0 => Ok(()),
            code => Err(Self::Refused { codespace: abridged(codespace), code, log }),
        }
    }
}

/// Why sending a transaction did not end in success, and how much is known of its fate.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SendError {
    /// No mempool took it.
    #[error("the node did not take it: {0}")]
    NotSent(Error),
    /// A block holds it, and its messages did nothing.
    #[error("it failed in block {height}: {cause}")]
    Failed { height: Height, cause: Error },
    /// Another transaction of its signer used its sequence, so no block can execute it.
    #[error("another transaction of this account took its sequence")]
    Superseded,
    /// A block may hold it, now or later.
    #[error("its outcome is unknown: {0}")]
    Unknown(Error),
}

impl SendError {
    /// The cause alone, without what it means for the transaction.
    pub fn into_cause(self) -> Error {
        match self {
            Self::NotSent(cause) | Self::Failed { cause, .. } | Self::Unknown(cause) => cause,
            Self::Superseded => {
                let Code { space, number } = Code::WRONG_SEQUENCE;
                Error::Refused { codespace: space.into(), code: number, log: self.to_string() }
            }
        }
    }
}

impl Client {
    /// Turns an RPC error into one line that names its cause.
    pub fn explain(&self, error: tendermint_rpc::Error) -> Error {
        match error.detail() {
            ErrorDetail::Response(reply) => {
                Error::Engine(abridged(reply.source.data().unwrap_or(reply.source.message())))
            }
            ErrorDetail::Http(_) => {
                // The HTTP client names the whole URL and every layer; the last one is the cause.
                let layers = error.trace().root_cause().to_string();
                let cause = abridged(layers.rsplit(": ").next().unwrap_or_default());
                Error::Unreachable { url: self.url.clone(), cause }
            }
            other => self.strange(other),
        }
    }

    pub(crate) fn strange(&self, cause: impl ToString) -> Error {
        Error::Strange { url: self.url.clone(), cause: abridged(&cause.to_string()) }
    }
}
