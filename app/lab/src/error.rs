use std::io;

/// Why the lab did not finish, or finished with a failed run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Bad usage, or input that cannot be read.
    #[error("{0}")]
    Input(String),
    /// The results or the report could not be written.
    #[error("cannot write {what}: {cause}")]
    Write {
        /// The file, or the results.
        what: String,
        /// What the system said.
        cause: io::Error,
    },
    /// A plot could not be drawn.
    #[error("cannot draw the report: {0}")]
    Plot(String),
    /// The thread pool could not be made.
    #[error("cannot start the worker threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    /// Some runs broke a guarantee.
    #[error("{failed} of {runs} runs forked, slashed an honest player or let a deviator go free")]
    Failed {
        /// How many did.
        failed: usize,
        /// Of how many.
        runs: usize,
    },
}

impl Error {
    /// The program's exit code: 2 for bad input, else 4.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            _ => 4,
        }
    }
}
