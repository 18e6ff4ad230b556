//! Who the validators are, apart from their power.

use std::ops::Deref;
use std::sync::Arc;

use ed25519_consensus::VerificationKey;

use crate::account::Account;
use crate::genesis::Validator;
use crate::{Address, Genesis, ValidatorIndex};

/// Every validator that a chain has known, the slashed too, at its [`ValidatorIndex`]. An index
/// keeps its key for good. Cheap to clone.
///
/// An entry's `stake` is what it began with: for power, ask the [`Validators`](super::Validators)
/// of a height.
#[derive(Clone, Debug, PartialEq)]
pub struct Registry {
    genesis: Arc<Genesis>,
    addresses: Arc<[Address]>,
}

impl Registry {
    /// The validators that a chain begins with.
    pub(crate) fn new(genesis: Arc<Genesis>) -> Self {
        Self { addresses: genesis.validators().iter().map(Validator::address).collect(), genesis }
    }

    /// The genesis of their chain.
    pub fn genesis(&self) -> &Arc<Genesis> {
        &self.genesis
    }

    /// The validator with this consensus address.
    pub fn find(&self, address: &Address) -> Option<ValidatorIndex> {
        self.genesis.find(address)
    }

    /// The validator that this account's `MsgSlash` stakes.
    pub fn find_reporter(&self, account: &Account) -> Option<ValidatorIndex> {
        self.genesis.find_reporter(account)
    }

    /// A validator's consensus address.
    pub fn address(&self, validator: ValidatorIndex) -> Address {
        self.addresses[validator]
    }

    pub(crate) fn verification_key(&self, validator: ValidatorIndex) -> &VerificationKey {
        self.genesis.verification_key(validator)
    }

    /// Whether this is of the same chain as `earlier`, and has each of its keys at its index.
    pub(crate) fn extends(&self, earlier: &Self) -> bool {
        (Arc::ptr_eq(&self.genesis, &earlier.genesis) || self.genesis == earlier.genesis)
            && (Arc::ptr_eq(&self.addresses, &earlier.addresses)
                || self.addresses.starts_with(&earlier.addresses))
    }
}

impl Deref for Registry {
    type Target = [Validator];

    fn deref(&self) -> &[Validator] {
        self.genesis.validators()
    }
}
