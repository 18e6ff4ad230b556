//! Sending transactions, and waiting for their blocks.

use std::time::Duration;

use tenderstake_core::code::Code;
use tenderstake_core::ledger::Conviction;
use tenderstake_core::{Address, Hash, Height, ValidatorIndex};

use crate::broadcaster::Broadcaster;
use crate::receipt::{Committed, ReceiptSearch};
use crate::{Chain, Client, Error, SendError};

/// Somebody else reported the offender first.
const ALREADY_REPORTED: &[Code] = &[Code::ALREADY_PENDING, Code::ALREADY_CONVICTED];

/// The end of an accusation.
#[derive(Clone)]
pub struct Submission {
    /// The chain once it holds the conviction.
    pub chain: Chain,
    /// The offender's conviction, whoever brought it about.
    pub conviction: Conviction,
    /// `None` if the engine's own report came first.
    pub tx_hash: Option<Hash>,
}

impl Client {
    /// Broadcasts evidence. That somebody else reported the offender first is no error.
    pub async fn report(&self, tx: &[u8]) -> Result<(), Error> {
        match self.broadcast(tx).await {
            Err(error) if ALREADY_REPORTED.iter().any(|&code| error.is(code)) => Ok(()),
            outcome => outcome,
        }
    }

    /// Sends a transaction and waits for its block, through errors of the RPC. The node need not
    /// index transactions.
    ///
    /// Equal bytes are one transaction, whoever sends them and however often.
    pub async fn send(&self, tx: &[u8], patience: Duration) -> Result<Committed, SendError> {
        let mut broadcaster = Broadcaster::new(self, tx, patience, &[]);
        let mut search = ReceiptSearch::new(self, tx);
        loop {
            match search.poll().await {
                Ok(Some(receipt)) => return receipt,
                open => broadcaster.step(open.err()).await?,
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
        let mut broadcaster = Broadcaster::new(self, tx, patience, ALREADY_REPORTED);
        loop {
            match self.conviction(chain, offender).await {
                Ok(Some(submission)) => return Ok(submission),
                open => broadcaster.step(open.err()).await?,
            }
        }
    }

    /// Sends evidence of an offence at `offence_height` against an offender whom the chain may have
    /// convicted already, and waits until nothing that it reaches is unbonding any more.
    pub async fn burn_unbonding(
        &self,
        offender: Address,
        offence_height: Height,
        tx: &[u8],
        patience: Duration,
    ) -> Result<(), SendError> {
        let mut broadcaster = Broadcaster::new(self, tx, patience, ALREADY_REPORTED);
        loop {
            match self.exposure(offender, offence_height).await {
                Ok(0) => return Ok(()),
                open => broadcaster.step(open.err()).await?,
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
        let tx_hash =
            self.case_without_evidence(chain.ledger.registry().address(offender)).await?.tx_hash;
        if let Some(hash) = tx_hash {
            self.await_index(hash).await;
        }
        Ok(Some(Submission { chain, conviction, tx_hash }))
    }
}
