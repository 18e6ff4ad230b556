use std::io;
use std::path::PathBuf;

/// Why the monitor cannot start. Once it runs, it outlasts every failure of a node or a webhook.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A flag has a value that cannot be used.
    #[error("{0}")]
    Usage(String),
    /// The address to serve on cannot be bound.
    #[error("cannot listen on {address}: {cause}; choose another address with --listen")]
    Listen {
        /// As given to `--listen`.
        address: String,
        /// The system's answer.
        cause: io::Error,
    },
    /// A webhook's journal, or the record of a fork, cannot be opened.
    #[error("cannot keep alerts in {}: {cause}", path.display())]
    State {
        /// Its file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The system refused something else.
    #[error("cannot {task}: {cause}")]
    System {
        /// What the monitor tried to do.
        task: &'static str,
        /// The system's answer.
        cause: String,
    },
}

impl Error {
    /// 2 for bad usage, 4 for any other failure.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Usage(_) => 2,
            _ => 4,
        }
    }

    pub(crate) fn system(task: &'static str, cause: impl ToString) -> Self {
        Self::System { task, cause: cause.to_string() }
    }
}
