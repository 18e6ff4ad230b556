//! Gets a transaction into a node's mempool, and keeps it there until a block takes it.

use std::time::Duration;

use tendermint_rpc::Client as _;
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
    MempoolFull,
    /// A request failed, perhaps after the node had taken the transaction.
    Unconfirmed,
    Accepted,
}

impl Client {
    /// Puts a transaction in the node's mempool. One that is there already is no error.
    pub async fn broadcast(&self, tx: &[u8]) -> Result<(), Error> {
        match self.rpc.broadcast_tx_sync(tx).await.map_err(|error| self.explain(error)) {
            Ok(reply) => Error::check(reply.code, &reply.codespace, &reply.log),
            Err(Error::Engine(why)) if why.contains("already exists in cache") => Ok(()),
            Err(error) => Err(error),
        }
    }
}

pub struct Broadcaster<'a> {
    client: &'a Client,
    tx: &'a [u8],
    start: Instant,
    patience: Duration,
    /// Refusals that are as good as an acceptance.
    harmless: &'static [Code],
    due: Instant,
    progress: Progress,
    /// Why the node has not accepted it yet.
    last_error: Option<Error>,
}

impl<'a> Broadcaster<'a> {
    pub fn new(
        client: &'a Client,
        tx: &'a [u8],
        patience: Duration,
        harmless: &'static [Code],
    ) -> Self {
        let (start, progress) = (Instant::now(), Progress::Untried);
        Self { client, tx, start, patience, harmless, due: start, progress, last_error: None }
    }

    /// Call it after each poll for the outcome that found none, or failed. It sends the transaction
    /// if that is due, and else waits. Once it may have left, only the time ends the wait.
    pub async fn step(&mut self, poll_error: Option<Error>) -> Result<(), SendError> {
        if self.progress == Progress::Untried {
            return match poll_error {
                Some(error) => Err(SendError::NotSent(error)),
                None => self.send().await,
            };
        }
        if self.start.elapsed() >= self.patience {
            let cause = self.last_error.take().or(poll_error);
            return Err(self.give_up(cause.unwrap_or(Error::NotCommitted(self.patience))));
        }
        // A long wait asks less often, for the sake of rate limits.
        let pause = (self.start.elapsed() / 20).clamp(POLL, RETRY);
        sleep(if poll_error.is_some() { RETRY } else { pause }).await;
        if Instant::now() < self.due { Ok(()) } else { self.send().await }
    }

    async fn send(&mut self) -> Result<(), SendError> {
        let outcome = self.client.broadcast(self.tx).await;
        let error = outcome.err().filter(|error| !self.harmless.iter().any(|&code| error.is(code)));
        // The app refuses a second copy while it still counts the first.
        let Some(error) = error.filter(|_| self.progress != Progress::Accepted) else {
            (self.progress, self.last_error) = (Progress::Accepted, None);
            self.due = Instant::now() + RESEND;
            return Ok(());
        };
        let progress = match &error {
            Error::Engine(why) if is_full_mempool(why) => Progress::MempoolFull,
            Error::Engine(why) if is_too_large(why) => return Err(SendError::NotSent(error)),
            Error::Refused { .. }
                if self.progress < Progress::Unconfirmed
                    || FINAL.iter().any(|&code| error.is(code)) =>
            {
                return Err(SendError::NotSent(error));
            }
            _ => Progress::Unconfirmed,
        };
        (self.progress, self.last_error) = (self.progress.max(progress), Some(error));
        self.due = Instant::now() + RETRY;
        Ok(())
    }

    fn give_up(&self, cause: Error) -> SendError {
        match self.progress {
            Progress::Untried | Progress::MempoolFull => SendError::NotSent(cause),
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
