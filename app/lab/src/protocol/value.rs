//! A value: the block that a height decides.

use std::cell::OnceCell;
use std::rc::Rc;

use tenderstake_core::block::{Header, data_hash};
use tenderstake_core::certificate::Entry;
use tenderstake_core::{BlockId, Guilt, Hash, Height, ValidatorIndex};

use super::keys::CHAIN_ID;
use super::{Charge, Fault};

/// All that a proposer chooses.
#[derive(Clone)]
pub struct Contents {
    pub height: Height,
    pub author: ValidatorIndex,
    /// Stands for the payload, which makes two blocks of one author differ.
    pub nonce: u64,
    /// The precommits for the block before, as the author saw them.
    pub commit: Entry,
    pub charges: Vec<Rc<Charge>>,
    pub txs: Vec<Vec<u8>>,
}

pub struct Value {
    contents: Contents,
    header: Header,
    id: BlockId,
    /// The deviators that it names, or why it is invalid. Every player finds the same.
    pub(super) finding: OnceCell<Result<Vec<Guilt>, Fault>>,
}

impl Value {
    pub fn new(contents: Contents) -> Rc<Self> {
        let signatures: Vec<_> = contents.commit.votes().iter().map(|v| v.signature.0).collect();
        let charges: Vec<_> = contents.charges.iter().map(|charge| charge.digest().0).collect();
        let mut header = Header::default();
        header.chain_id = CHAIN_ID.into();
        header.height = contents.height.cast_signed();
        header.last_commit_hash = Hash::of(signatures.as_flattened()).to_vec();
        header.data_hash = data_hash(&contents.txs).to_vec();
        header.validators_hash = CHAIN_ID.into();
        header.app_hash = contents.nonce.to_be_bytes().into();
        header.evidence_hash = Hash::of(charges.as_flattened()).to_vec();
        header.proposer_address = (contents.author as u64).to_be_bytes().into();
        // Only a header without a validators hash has no hash.
        let hash = header.hash().unwrap_or(Hash([0; 32]));
        let id = BlockId { hash, parts_hash: hash, parts_total: 1 };
        Rc::new(Self { contents, header, id, finding: OnceCell::new() })
    }

    pub fn contents(&self) -> &Contents {
        &self.contents
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    pub fn id(&self) -> BlockId {
        self.id
    }

    /// The paper's `valid(v)`; false until a court has seen the value.
    pub fn is_valid(&self) -> bool {
        matches!(self.finding.get(), Some(Ok(_)))
    }

    /// The paper's `v.deviators()`, in the order of the charges.
    pub fn deviators(&self) -> &[Guilt] {
        self.finding.get().and_then(|finding| finding.as_deref().ok()).unwrap_or_default()
    }

    pub fn names(&self, player: ValidatorIndex) -> bool {
        self.deviators().iter().any(|guilt| guilt.offender == player)
    }
}
