//! What convicted a validator. A case keeps its evidence, or else names the block that holds it.

use prost::Message;
use tenderstake_core::account::Account;
use tenderstake_core::tx::Tx;
use tenderstake_core::{Address, AnyEvidence, Evidence, Hash, Height, Protocol, Rules};
use tenderstake_proto::frozen::v3::CaseExtension;
use tenderstake_proto::{path, v1 as pb};

use crate::{Client, Error};

/// What convicted a validator.
#[derive(Clone, Debug)]
pub struct Case {
    /// A false `MsgSlash` has none.
    pub offence_height: Option<Height>,
    /// This and the rest are `None` if the engine reported the deviation; its block has the evidence.
    /// Evidence of a later protocol than the first comes from [`Client::case_with_evidence`].
    pub evidence: Option<Evidence>,
    /// Of the transaction that held the evidence.
    pub tx_hash: Option<Hash>,
    /// The account that signed that transaction.
    pub submitter: Option<Account>,
}

/// Evidence that was too large for its case.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct InBlock {
    /// Of the evidence's bytes.
    pub hash: Hash,
    /// The block that holds it.
    pub height: Height,
}

impl InBlock {
    /// `None` unless this encoded case names a block.
    pub fn of_case(case: &[u8]) -> Option<Self> {
        let CaseExtension { evidence_hash, height, .. } = Message::decode(case).ok()?;
        Some(Self { hash: evidence_hash.as_slice().try_into().ok()?, height })
    }

    /// The piece with this hash, among that block's transactions.
    pub fn find(&self, txs: impl IntoIterator<Item = Vec<u8>>) -> Option<AnyEvidence> {
        let accusations = txs.into_iter().filter_map(|tx| Tx::decode(&tx).ok()?.accusation);
        accusations
            .filter_map(|it| AnyEvidence::decode(Rules::of(Protocol::LATEST), &it.evidence).ok())
            .find(|evidence| Hash::of(&evidence.to_any().value) == self.hash)
    }

    /// For a node whose engine does not give that block.
    pub fn missing(&self, why: &str) -> String {
        format!(
            "the evidence is kept only in block {}, which this node has pruned or never had ({why}); \
             ask a node that keeps all blocks",
            self.height
        )
    }
}

impl Client {
    /// What convicted the validator of this address.
    pub async fn case(&self, offender: Address) -> Result<Case, Error> {
        Ok(self.case_with_evidence(offender).await?.0)
    }

    /// As [`Self::case`], with its evidence of whatever protocol. From protocol 3 on, large evidence
    /// comes from its block; [`Error::Engine`] then says if the node lacks that block.
    pub async fn case_with_evidence(
        &self,
        offender: Address,
    ) -> Result<(Case, Option<AnyEvidence>), Error> {
        let bytes = self.case_bytes(offender).await?;
        let evidence = match InBlock::of_case(&bytes) {
            Some(place) => Some(self.evidence_in(place).await?),
            None => AnyEvidence::in_case(&bytes).map_err(|error| self.unexpected(error))?,
        };
        let first = evidence.as_ref().and_then(AnyEvidence::v1).cloned();
        Ok((Case { evidence: first, ..self.read_case(&bytes)? }, evidence))
    }

    /// As [`Self::case`], but it needs no block.
    #[doc(hidden)]
    pub async fn case_without_evidence(&self, offender: Address) -> Result<Case, Error> {
        self.read_case(&self.case_bytes(offender).await?)
    }

    async fn case_bytes(&self, offender: Address) -> Result<Vec<u8>, Error> {
        let request = pb::QueryCaseRequest { validator_address: offender.to_vec() };
        Ok(self.query_bytes(path::CASE, request.encode_to_vec(), None, false).await?.value)
    }

    fn read_case(&self, bytes: &[u8]) -> Result<Case, Error> {
        let case = pb::Case::decode(bytes).map_err(|error| self.unexpected(error))?;
        Ok(Case {
            offence_height: Height::try_from(case.offence_height).ok().filter(|&height| height > 0),
            evidence: None,
            tx_hash: case.tx_hash.as_slice().try_into().ok(),
            submitter: case.submitter.as_slice().try_into().ok(),
        })
    }

    async fn evidence_in(&self, place: InBlock) -> Result<AnyEvidence, Error> {
        let block = self.transactions(place.height).await.map_err(|error| match error {
            Error::Engine(why) => Error::Engine(place.missing(&why)),
            other => other,
        })?;
        place.find(block.decoded()).ok_or_else(|| {
            self.unexpected(format!("its block {} lacks the case's evidence", place.height))
        })
    }
}
