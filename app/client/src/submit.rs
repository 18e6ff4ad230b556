//! Sending transactions, and waiting for their blocks.

use std::time::Duration;

use tendermint_rpc::Client as _;
use tenderstake_core::code::Code;
use tenderstake_core::ledger::Conviction;
use tenderstake_core::{Hash, Height, ValidatorIndex};
use tokio::time::{Instant, sleep};

use crate::courier::{Courier, POLL};
use crate::{Chain, Client, Error};

/// Somebody else reported the offender first.
const FORESTALLED: &[Code] = &[Code::ALREADY_PENDING, Code::ALREADY_CONVICTED];

/// The engine indexes a block shortly after it commits it.
const INDEXING: Duration = Duration::from_secs(1);

/// A transaction that succeeded in a block.
#[derive(Clone, Copy, Debug)]
pub struct Committed {
    pub hash: Hash,
    pub height: Height,
}

/// The end of an accusation.
#[derive(Clone)]
pub struct Submission {
    /// The chain once it holds the conviction.
    pub chain: Chain,
    pub conviction: Conviction,
    /// `None` if the engine's own report came first.
    pub tx_hash: Option<Hash>,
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

    /// Broadcasts evidence. That somebody else reported the offender first is no error.
    pub async fn report(&self, tx: &[u8]) -> Result<(), Error> {
        match self.broadcast(tx).await {
            Err(error) if FORESTALLED.iter().any(|&code| error.is(code)) => Ok(()),
            outcome => outcome,
        }
    }

    /// Sends a transaction and waits for its block. The node must index transactions.
    pub async fn commit(&self, tx: &[u8], patience: Duration) -> Result<Committed, Error> {
        let mut courier = Courier::new(self, tx, patience, &[]);
        loop {
            courier.attend().await?;
            if let Some(committed) = self.find(Hash::of(tx)).await? {
                return Ok(committed);
            }
        }
    }

    /// Sends a transaction with evidence against `offender`, and waits for a block that convicts it.
    pub async fn convict(
        &self,
        chain: &Chain,
        offender: ValidatorIndex,
        tx: &[u8],
        patience: Duration,
    ) -> Result<Submission, Error> {
        let mut courier = Courier::new(self, tx, patience, FORESTALLED);
        loop {
            courier.attend().await?;
            let chain = self.refresh(chain).await?;
            if let Some(&conviction) = chain.ledger.conviction(offender) {
                let tx_hash =
                    self.case(chain.genesis().validators()[offender].address()).await?.tx_hash;
                if let Some(hash) = tx_hash {
                    self.await_index(hash).await;
                }
                return Ok(Submission { chain, conviction, tx_hash });
            }
        }
    }

    /// So that a search right after this finds the transaction; a node without an index never will.
    async fn await_index(&self, hash: Hash) {
        let start = Instant::now();
        while start.elapsed() < INDEXING && matches!(self.find(hash).await, Ok(None)) {
            sleep(POLL).await;
        }
    }

    /// A transaction that failed in its block is an error.
    async fn find(&self, hash: Hash) -> Result<Option<Committed>, Error> {
        let found = self.rpc.tx(tendermint::Hash::Sha256(hash.0), false).await;
        match found.map_err(|error| self.explain(error)) {
            Ok(found) => {
                let result = &found.tx_result;
                Error::check(result.code, &result.codespace, &result.log)?;
                Ok(Some(Committed { hash, height: found.height.value() }))
            }
            Err(Error::Engine(why)) if why.contains("not found") => Ok(None),
            Err(error) => Err(error),
        }
    }
}
