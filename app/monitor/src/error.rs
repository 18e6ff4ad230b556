use std::io;
use std::path::PathBuf;

/// Why the monitor cannot start. Once it runs, it outlasts every failure of a node or a webhook.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Usage(String),
    #[error("cannot listen on {address}: {cause}; choose another address with --listen")]
    Listen { address: String, cause: io::Error },
    #[error("cannot keep alerts in {}: {cause}", path.display())]
    State { path: PathBuf, cause: String },
    #[error("cannot {task}: {cause}")]
    System { task: &'static str, cause: String },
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
