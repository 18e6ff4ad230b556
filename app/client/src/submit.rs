//! Sending transactions, and waiting for their blocks.

use std::time::Duration;

use tendermint_rpc::Client as _;
use tenderstake_core::code::Code;
use tenderstake_core::ledger::Conviction;
use tenderstake_core::{Hash, Height, ValidatorIndex};
use tokio::time::{Instant, sleep};

use crate::{Chain, Client, Error};

const POLL: Duration = Duration::from_millis(50);

/// How often evidence is sent again, in case a restart emptied the mempool.
const RESEND: Duration = Duration::from_secs(3);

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
            Err(error) if error.is(Code::ALREADY_PENDING) || error.is(Code::ALREADY_CONVICTED) => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Sends a transaction and waits for its block. The node must index transactions.
    pub async fn commit(&self, tx: &[u8], patience: Duration) -> Result<Committed, Error> {
        self.broadcast(tx).await?;
        self.wait_for(Hash::of(tx), patience).await
    }

    /// Sends a transaction with evidence against `offender`, and waits for a block that convicts it.
    pub async fn convict(
        &self,
        chain: &Chain,
        offender: ValidatorIndex,
        tx: &[u8],
        patience: Duration,
    ) -> Result<Submission, Error> {
        let (start, mut due) = (Instant::now(), Instant::now());
        while start.elapsed() < patience {
            if Instant::now() >= due {
                self.report(tx).await?;
                due = Instant::now() + RESEND;
            }
            let chain = self.refresh(chain).await?;
            if let Some(&conviction) = chain.ledger.conviction(offender) {
                let tx_hash =
                    self.case(chain.genesis().validators()[offender].address()).await?.tx_hash;
                if let Some(hash) = tx_hash {
                    // So that a search right after this finds it; a node without an index never will.
                    self.wait_for(hash, INDEXING).await.ok();
                }
                return Ok(Submission { chain, conviction, tx_hash });
            }
            sleep(POLL).await;
        }
        Err(Error::NotCommitted(patience))
    }

    async fn wait_for(&self, hash: Hash, patience: Duration) -> Result<Committed, Error> {
        let start = Instant::now();
        while start.elapsed() < patience {
            match self
                .rpc
                .tx(tendermint::Hash::Sha256(hash.0), false)
                .await
                .map_err(|e| self.explain(e))
            {
                Ok(found) => {
                    let result = &found.tx_result;
                    Error::check(result.code, &result.codespace, &result.log)?;
                    return Ok(Committed { hash, height: found.height.value() });
                }
                Err(Error::Engine(why)) if why.contains("not found") => sleep(POLL).await,
                Err(error) => return Err(error),
            }
        }
        Err(Error::NotCommitted(patience))
    }
}
