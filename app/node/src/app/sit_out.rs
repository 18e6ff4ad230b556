//! Takes the key from an engine that is about to precommit what the parent guard forbids.

use std::sync::mpsc;

use parking_lot::Mutex;
use tenderstake_core::Height;
use tokio::sync::oneshot;

use crate::halt;
use crate::signer::SittingOut;

/// An engine waits for an answer that it will never get. Kill it, drop this, and run it without its
/// key until the app has committed the height.
#[doc(hidden)]
#[non_exhaustive]
pub struct SitOut {
    pub height: Height,
    _hang_up: mpsc::Sender<()>,
}

/// Whoever runs the engine, if that is this process.
#[derive(Default)]
pub(super) struct Supervisor(Mutex<Option<oneshot::Sender<SitOut>>>);

impl Supervisor {
    pub fn listen(&self) -> oneshot::Receiver<SitOut> {
        let (sender, receiver) = oneshot::channel();
        *self.0.lock() = Some(sender);
        receiver
    }

    /// Ends the engine's connection without an answer; without a supervisor, the whole process.
    pub fn refuse(&self, why: SittingOut) -> ! {
        let (sender, killed) = mpsc::channel();
        let sit_out = SitOut { height: why.height, _hang_up: sender };
        let supervisor = self.0.lock().take();
        if supervisor.is_none_or(|supervisor| supervisor.send(sit_out).is_err()) {
            halt(why);
        }
        tracing::error!("{why}");
        killed.recv().ok();
        // The trait has no way to give no answer, and an engine that outlived the kill would sign any.
        std::panic::resume_unwind(Box::new(why))
    }
}
