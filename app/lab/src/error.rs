use std::io;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Bad usage, or input that cannot be read.
    #[error("{0}")]
    Input(String),
    #[error("cannot write {what}: {cause}")]
    Write { what: String, cause: io::Error },
    #[error("cannot draw the report: {0}")]
    Plot(String),
    #[error("cannot start the worker threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("{failed} of {runs} runs forked, slashed an honest player or let a deviator go free")]
    Failed { failed: usize, runs: usize },
}

impl Error {
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            _ => 4,
        }
    }
}
