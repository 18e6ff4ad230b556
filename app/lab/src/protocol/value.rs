//! A value: the block that a height decides.

use std::cell::OnceCell;
use std::rc::Rc;

use tenderstake_core::block::{Header, data_hash};
use tenderstake_core::certificate::{RoundEntry, Violation, counts_for};
use tenderstake_core::{BlockId, Guilt, Hash, Height, ValidatorIndex};

use super::keys::CHAIN_ID;
use super::{Charge, StakingData};

/// All that a proposer chooses.
#[derive(Clone)]
pub struct Contents {
    /// The height that it is for.
    pub height: Height,
    /// Who built it. Another player may propose it again.
    pub author: ValidatorIndex,
    /// Stands for the payload, which makes two blocks of one author differ.
    pub nonce: u64,
    /// The precommits for the block before, as the author saw them.
    pub commit: RoundEntry,
    /// The proofs of deviation that it brings.
    pub charges: Vec<Rc<Charge>>,
    /// Its other transactions.
    pub txs: Vec<Vec<u8>>,
}

/// The block that a commit is for.
pub(super) fn last_block(commit: &RoundEntry) -> Option<BlockId> {
    commit.votes().first()?.block
}

/// A block, with the header that real evidence needs.
pub struct Value {
    contents: Contents,
    transactions: Vec<Vec<u8>>,
    staking: StakingData,
    header: Header,
    id: BlockId,
    /// The deviators that it names, or why it is invalid. Every player finds the same.
    pub(super) validation: OnceCell<Result<Vec<Guilt>, Violation>>,
}

impl Value {
    /// The block of these contents, valid or not.
    pub fn new(contents: Contents) -> Rc<Self> {
        Self::with_staking(contents, StakingData::default())
    }

    /// That is part of the payload, for which the nonce stands.
    pub(crate) fn with_staking(contents: Contents, staking: StakingData) -> Rc<Self> {
        let signatures: Vec<_> = contents.commit.votes().iter().map(|v| v.signature.0).collect();
        let charges: Vec<_> = contents.charges.iter().map(|charge| charge.digest().0).collect();
        let evidence = contents.charges.iter().map(|charge| charge.transaction().to_vec());
        let transactions: Vec<_> = contents.txs.iter().cloned().chain(evidence).collect();
        let mut header = Header::child_of(last_block(&contents.commit));
        header.chain_id = CHAIN_ID.into();
        header.height = contents.height.cast_signed();
        header.last_commit_hash = Hash::of(signatures.as_flattened()).to_vec();
        header.data_hash = data_hash(&transactions).to_vec();
        header.validators_hash = CHAIN_ID.into();
        header.app_hash = contents.nonce.to_be_bytes().into();
        header.evidence_hash = Hash::of(charges.as_flattened()).to_vec();
        header.proposer_address = (contents.author as u64).to_be_bytes().into();
        // Only a header without a validators hash has no hash.
        let hash = header.hash().unwrap_or(Hash([0; 32]));
        let id = BlockId { hash, parts_hash: hash, parts_total: 1 };
        Rc::new(Self { contents, transactions, staking, header, id, validation: OnceCell::new() })
    }

    /// What its author chose.
    pub fn contents(&self) -> &Contents {
        &self.contents
    }

    /// The block as a chain holds it: the contents' transactions, and then one for each charge.
    pub(super) fn transactions(&self) -> &[Vec<u8>] {
        &self.transactions
    }

    pub(super) fn staking(&self) -> &StakingData {
        &self.staking
    }

    /// The header whose hash votes name.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The block before it.
    pub(crate) fn parent(&self) -> Option<BlockId> {
        last_block(&self.contents.commit)
    }

    /// The paper's `id(v)`.
    pub fn id(&self) -> BlockId {
        self.id
    }

    /// The paper's `valid(v)`; false until a player has validated it.
    pub fn is_valid(&self) -> bool {
        matches!(self.validation.get(), Some(Ok(_)))
    }

    /// The paper's `v.deviators()`, in the order of the charges.
    pub fn deviators(&self) -> &[Guilt] {
        self.validation.get().and_then(|checked| checked.as_deref().ok()).unwrap_or_default()
    }

    /// Whether `player` is among its deviators.
    pub fn names(&self, player: ValidatorIndex) -> bool {
        !counts_for(self.deviators(), player)
    }
}
