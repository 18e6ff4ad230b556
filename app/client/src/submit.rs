//! Sending transactions, and waiting for their blocks.

use std::time::Duration;

use tendermint_rpc::Client as _;
use tenderstake_core::code::Code;
use tenderstake_core::ledger::Conviction;
use tenderstake_core::{Hash, Height, ValidatorIndex};

use crate::courier::Courier;
use crate::receipt::Search;
use crate::{Chain, Client, Error, SendError};

/// Somebody else reported the offender first.
const FORESTALLED: &[Code] = &[Code::ALREADY_PENDING, Code::ALREADY_CONVICTED];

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

    /// Sends a transaction and waits for its block, through errors of the RPC. The node need not
    /// index transactions.
    ///
    /// Equal bytes are one transaction, whoever sends them and however often.
    pub async fn send(&self, tx: &[u8], patience: Duration) -> Result<Committed, SendError> {
        let mut courier = Courier::new(self, tx, patience, &[]);
        let mut search = Search::new(self, tx);
        loop {
            match search.look().await {
                Ok(Some(receipt)) => return receipt,
                open => courier.attend(open.err()).await?,
            }
        }
    }

    /// As [`Self::send`], with an error that does not tell whether a block may yet hold it.
    pub async fn commit(&self, tx: &[u8], patience: Duration) -> Result<Committed, Error> {
        self.send(tx, patience).await.map_err(SendError::into_cause)
    }

    /// Sends a transaction with evidence against `offender`, and waits, through errors of the RPC,
    /// for a block that convicts it.
    pub async fn accuse(
        &self,
        chain: &Chain,
        offender: ValidatorIndex,
        tx: &[u8],
        patience: Duration,
    ) -> Result<Submission, SendError> {
        let mut courier = Courier::new(self, tx, patience, FORESTALLED);
        loop {
            match self.conviction(chain, offender).await {
                Ok(Some(submission)) => return Ok(submission),
                open => courier.attend(open.err()).await?,
            }
        }
    }

    /// As [`Self::accuse`], with an error that does not tell whether a block may yet hold it.
    pub async fn convict(
        &self,
        chain: &Chain,
        offender: ValidatorIndex,
        tx: &[u8],
        patience: Duration,
    ) -> Result<Submission, Error> {
        self.accuse(chain, offender, tx, patience).await.map_err(SendError::into_cause)
    }

    async fn conviction(
        &self,
        chain: &Chain,
        offender: ValidatorIndex,
    ) -> Result<Option<Submission>, Error> {
        let chain = self.refresh(chain).await?;
        let Some(&conviction) = chain.ledger.conviction(offender) else { return Ok(None) };
        let tx_hash = self.case(chain.genesis().validators()[offender].address()).await?.tx_hash;
        if let Some(hash) = tx_hash {
            self.await_index(hash).await;
        }
        Ok(Some(Submission { chain, conviction, tx_hash }))
    }
}
