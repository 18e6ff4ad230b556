//! A chain's genesis, convictions and cases, as a node gives them.

use std::sync::Arc;

use tenderstake_core::account::Account;
use tenderstake_core::{Address, Evidence, Genesis, Hash, Height, Judge, Ledger, Verifier};
use tenderstake_proto::{path, v1 as pb};

use crate::{Answer, Client, Error};

/// A chain as of one block: enough to compute the ledger at every height up to it, and to judge.
#[derive(Clone)]
pub struct Chain {
    /// The last block that it covers.
    pub height: Height,
    /// The stakes and the convictions.
    pub ledger: Ledger,
    verifier: Arc<Verifier>,
}

impl Chain {
    /// From a ledger that holds every conviction up to `height`.
    pub fn new(ledger: Ledger, height: Height) -> Self {
        let verifier = Verifier::new(ledger.genesis().clone()).for_ledger(&ledger);
        Self { height, verifier: verifier.into(), ledger }
    }

    /// What the chain began with.
    pub fn genesis(&self) -> &Arc<Genesis> {
        self.ledger.genesis()
    }

    /// The judge of the next block.
    pub fn judge(&self) -> Judge<'_> {
        Judge::for_block(&self.ledger, &self.verifier, self.height.saturating_add(1))
    }
}

/// What convicted a validator.
#[derive(Clone, Debug)]
pub struct Case {
    /// A false `MsgSlash` has none.
    pub offence_height: Option<Height>,
    /// This and the rest are `None` if the engine reported the deviation; its block has the evidence.
    pub evidence: Option<Evidence>,
    /// Of the transaction that held the evidence.
    pub tx_hash: Option<Hash>,
    /// The account that signed that transaction.
    pub submitter: Option<Account>,
}

impl Client {
    /// The chain as of the node's latest block.
    pub async fn chain(&self) -> Result<Chain, Error> {
        // Every release answers this, and names the protocol in it unless that is the first.
        let reply = self.query_bytes(path::GENESIS, Vec::new(), None, false).await;
        let genesis = Genesis::decode(&reply?.value).map_err(|error| self.unexpected(error))?;
        self.refresh(&Chain::new(Ledger::new(Arc::new(genesis)), 0)).await
    }

    /// A later state of a chain, without fetching its genesis again.
    pub async fn refresh(&self, chain: &Chain) -> Result<Chain, Error> {
        let Answer { height, value } = self.query(path::CONVICTIONS, &(), None).await?;
        let ledger = Ledger::restore(chain.genesis().clone(), &value)
            .map_err(|error| self.unexpected(error))?;
        Ok(Chain { height, verifier: chain.verifier.for_ledger(&ledger).into(), ledger })
    }

    /// What convicted the validator of this address.
    pub async fn case(&self, offender: Address) -> Result<Case, Error> {
        let request = pb::QueryCaseRequest { validator_address: offender.to_vec() };
        let case: pb::Case = self.query(path::CASE, &request, None).await?.value;
        Ok(Case {
            offence_height: Height::try_from(case.offence_height).ok().filter(|&height| height > 0),
            evidence: case
                .evidence
                .map(Evidence::try_from)
                .transpose()
                .map_err(|e| self.unexpected(e))?,
            tx_hash: case.tx_hash.as_slice().try_into().ok(),
            submitter: case.submitter.as_slice().try_into().ok(),
        })
    }
}
