//! Gets a transaction into a node's mempool, and keeps it there until a block takes it.

use std::time::Duration;

use tenderstake_core::code::Code;
use tokio::time::{Instant, sleep};

use crate::{Client, Error, SendError};

pub const POLL: Duration = Duration::from_millis(50);

/// How often a transaction is sent again. A restart empties the mempool, and one that is nearly
/// full drops transactions which it has acknowledged.
const RESEND: Duration = Duration::from_secs(3);

/// How soon a full mempool, or a node that failed, is tried again.
const RETRY: Duration = Duration::from_millis(250);

/// Refusals that no state changes, so that an earlier copy met them too.
const FINAL: &[Code] = &[Code::INSUFFICIENT_FEE, Code::MEMO_TOO_LARGE, Code::BASELESS];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Progress {
    Untried,
    /// The mempool had no room.
    TurnedAway,
    /// A request failed, perhaps after the node had taken the transaction.
    Unconfirmed,
    Accepted,
}

pub struct Courier<'a> {
    client: &'a Client,
    tx: &'a [u8],
    start: Instant,
    patience: Duration,
    /// Refusals that are as good as an acceptance.
    harmless: &'static [Code],
    due: Instant,
    progress: Progress,
    /// Why the node has not accepted it yet.
    obstacle: Option<Error>,
}

impl<'a> Courier<'a> {
    pub fn new(
        client: &'a Client,
        tx: &'a [u8],
        patience: Duration,
        harmless: &'static [Code],
    ) -> Self {
        let (start, progress) = (Instant::now(), Progress::Untried);
        Self { client, tx, start, patience, harmless, due: start, progress, obstacle: None }
    }

    /// Takes a look for the outcome that found none, or failed. Then sends the transaction if that
    /// is due, and else waits a moment. Once it may have left, only the time ends the wait.
    pub async fn attend(&mut self, failed_look: Option<Error>) -> Result<(), SendError> {
        if self.progress == Progress::Untried {
            return match failed_look {
                Some(error) => Err(SendError::NotSent(error)),
                None => self.send().await,
            };
        }
        if self.start.elapsed() >= self.patience {
            let cause = self.obstacle.take().or(failed_look);
            return Err(self.give_up(cause.unwrap_or(Error::NotCommitted(self.patience))));
        }
        // A long wait asks less often, for the sake of rate limits.
        let pause = (self.start.elapsed() / 20).clamp(POLL, RETRY);
        sleep(if failed_look.is_some() { RETRY } else { pause }).await;
        if Instant::now() < self.due { Ok(()) } else { self.send().await }
    }

    async fn send(&mut self) -> Result<(), SendError> {
        let outcome = self.client.broadcast(self.tx).await;
        let error = outcome.err().filter(|error| !self.harmless.iter().any(|&code| error.is(code)));
        // The app refuses a second copy while it still counts the first.
        let Some(error) = error.filter(|_| self.progress != Progress::Accepted) else {
            (self.progress, self.obstacle) = (Progress::Accepted, None);
            self.due = Instant::now() + RESEND;
            return Ok(());
        };
        let progress = match &error {
            Error::Engine(why) if is_full_mempool(why) => Progress::TurnedAway,
            Error::Engine(why) if is_too_large(why) => return Err(SendError::NotSent(error)),
            Error::Refused { .. }
                if self.progress < Progress::Unconfirmed
                    || FINAL.iter().any(|&code| error.is(code)) =>
            {
                return Err(SendError::NotSent(error));
            }
            _ => Progress::Unconfirmed,
        };
        (self.progress, self.obstacle) = (self.progress.max(progress), Some(error));
        self.due = Instant::now() + RETRY;
        Ok(())
    }

    fn give_up(&self, cause: Error) -> SendError {
        match self.progress {
            Progress::Untried | Progress::TurnedAway => SendError::NotSent(cause),
            Progress::Unconfirmed | Progress::Accepted => SendError::Unknown(cause),
        }
    }
}

/// The engine also calls its mempool full while a recheck is running late.
fn is_full_mempool(why: &str) -> bool {
    why.contains("mempool is") && why.contains("full")
}

fn is_too_large(why: &str) -> bool {
    why.contains("too large") || why.contains("too big")
}
