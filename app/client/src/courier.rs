//! Gets a transaction into a node's mempool, and keeps it there until a block takes it.

use std::time::Duration;

use tenderstake_core::code::Code;
use tokio::time::{Instant, sleep};

use crate::{Client, Error};

pub const POLL: Duration = Duration::from_millis(50);

/// How often a transaction is sent again. A restart empties the mempool, and one that is nearly
/// full drops transactions which it has acknowledged.
const RESEND: Duration = Duration::from_secs(3);

/// How soon a full mempool is tried again.
const RETRY: Duration = Duration::from_millis(250);

pub struct Courier<'a> {
    client: &'a Client,
    tx: &'a [u8],
    start: Instant,
    patience: Duration,
    /// Refusals that are as good as an acceptance.
    harmless: &'static [Code],
    due: Instant,
    accepted: bool,
    /// What to answer when the time is up.
    excuse: Error,
}

impl<'a> Courier<'a> {
    pub fn new(
        client: &'a Client,
        tx: &'a [u8],
        patience: Duration,
        harmless: &'static [Code],
    ) -> Self {
        let (start, excuse) = (Instant::now(), Error::NotCommitted(patience));
        Self { client, tx, start, patience, harmless, due: start, accepted: false, excuse }
    }

    /// Sends the transaction if that is due, and else waits a moment. It sends at least once.
    pub async fn attend(&mut self) -> Result<(), Error> {
        if self.due > self.start && self.start.elapsed() >= self.patience {
            return Err(self.excuse.clone());
        }
        if Instant::now() < self.due {
            sleep(POLL).await;
            return Ok(());
        }
        match self.client.broadcast(self.tx).await {
            Err(error) if is_full_mempool(&error) => {
                if !self.accepted {
                    self.excuse = error;
                }
                self.due = Instant::now() + RETRY;
                return Ok(());
            }
            // The app still counts the copy that it accepted before.
            Err(error) if self.accepted && error.is(Code::WRONG_SEQUENCE) => {}
            Err(error) if self.harmless.iter().any(|&code| error.is(code)) => {}
            outcome => outcome?,
        }
        (self.accepted, self.excuse) = (true, Error::NotCommitted(self.patience));
        self.due = Instant::now() + RESEND;
        Ok(())
    }
}

/// The engine also calls its mempool full while a recheck is running late.
fn is_full_mempool(error: &Error) -> bool {
    matches!(error, Error::Engine(why) if why.contains("mempool is") && why.contains("full"))
}
