//! Who the validators are, apart from their power.

use std::ops::Index;
use std::sync::Arc;

use ed25519_consensus::VerificationKey;
use rpds::{RedBlackTreeMapSync, VectorSync};

use super::history::count_while;
use crate::account::Account;
use crate::genesis::Validator;
use crate::limits::MAX_NAME_CHARS;
use crate::parse_error::ParseError;
use crate::primitives::PublicKey;
use crate::staking::StakingError;
use crate::text::abridged;
use crate::{Address, Genesis, Hash, Height, Protocol, ValidatorIndex};

/// Every validator that a chain has known, the slashed too, at its [`ValidatorIndex`]. An index
/// keeps its key and its operator for good. Cheap to clone.
///
/// An entry's `stake` is what it began with: for power, ask the [`Validators`](super::Validators)
/// of a height.
#[derive(Clone, Debug)]
pub struct Registry {
    genesis: Arc<Genesis>,
    entries: VectorSync<Entry>,
    /// Of those that joined later; the genesis knows its own.
    by_address: RedBlackTreeMapSync<Address, ValidatorIndex>,
    by_operator: RedBlackTreeMapSync<Account, ValidatorIndex>,
    /// Former names too: nobody may take one, and with it the delegations that are meant for another.
    by_name: RedBlackTreeMapSync<String, ValidatorIndex>,
}

#[derive(Clone, Debug)]
struct Entry {
    validator: Validator,
    address: Address,
    key: VerificationKey,
    operator: Account,
    /// A hash of the keys that have joined, through this one.
    lineage: Hash,
    /// Each with the block that replaced it.
    former_names: VectorSync<(Height, String)>,
}

impl Registry {
    /// The validators that a chain begins with.
    pub(crate) fn new(genesis: Arc<Genesis>) -> Self {
        let (entries, by_address, by_operator, by_name) = Default::default();
        let mut registry =
            Self { genesis: genesis.clone(), entries, by_address, by_operator, by_name };
        for (index, validator) in genesis.validators().iter().enumerate() {
            let (address, key) = (validator.address(), *genesis.verification_key(index));
            let reporter = validator.reporter.filter(|_| !genesis.first_rules().has_staking());
            let operator = genesis.operator(index).or(reporter).unwrap_or(Account(address.0));
            let (validator, lineage) = (validator.clone(), Hash([0; 32]));
            let former_names = VectorSync::new_sync();
            registry.push(Entry { validator, address, key, operator, lineage, former_names });
        }
        registry
    }

    /// The genesis of their chain.
    pub fn genesis(&self) -> &Arc<Genesis> {
        &self.genesis
    }

    /// How many there are; never none.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// In genesis order, and then in the order of joining.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Validator> + Clone {
        (0..self.len()).map(|index| &self[index])
    }

    /// The validator at this index, if there is one.
    pub fn get(&self, validator: ValidatorIndex) -> Option<&Validator> {
        self.entries.get(validator).map(|entry| &entry.validator)
    }

    /// The validator with this consensus address.
    pub fn find(&self, address: &Address) -> Option<ValidatorIndex> {
        self.genesis.find(address).or_else(|| self.by_address.get(address).copied())
    }

    /// The validator that this account's `MsgSlash` stakes. Only the genesis names reporters.
    pub fn find_reporter(&self, account: &Account) -> Option<ValidatorIndex> {
        self.genesis.find_reporter(account)
    }

    /// The validator of this [`Self::operator`].
    pub fn find_operator(&self, account: &Account) -> Option<ValidatorIndex> {
        self.by_operator.get(account).copied()
    }

    /// What a validator was called after the block at `height`. An entry has its latest name.
    pub fn name_after(&self, validator: ValidatorIndex, height: Height) -> &str {
        let Entry { validator, former_names, .. } = &self.entries[validator];
        let replaced = count_while(former_names, |(until, _)| *until <= height);
        former_names.get(replaced).map_or(&validator.name, |(_, name)| name)
    }

    /// The validator that has exactly this name, or had it.
    pub fn find_name(&self, name: &str) -> Option<ValidatorIndex> {
        self.by_name.get(name).copied()
    }

    /// A validator's consensus address.
    pub fn address(&self, validator: ValidatorIndex) -> Address {
        self.entries[validator].address
    }

    /// The account by which messages and queries name a validator. One without an operator goes by
    /// the bytes of its consensus address, for which nobody has a key; on protocol 1, by its reporter.
    pub fn operator(&self, validator: ValidatorIndex) -> Account {
        self.entries[validator].operator
    }

    /// Whether somebody owns it, and can sign for it.
    pub fn has_operator(&self, validator: ValidatorIndex) -> bool {
        validator >= self.genesis.validators().len() || self.genesis.operator(validator).is_some()
    }

    pub(crate) fn verification_key(&self, validator: ValidatorIndex) -> &VerificationKey {
        &self.entries[validator].key
    }

    /// Whether this is of the same chain as `earlier`, and has each of its keys at its index.
    pub(crate) fn extends(&self, earlier: &Self) -> bool {
        let lineage =
            |registry: &Self| registry.entries.get(earlier.len() - 1).map(|it| it.lineage);
        (Arc::ptr_eq(&self.genesis, &earlier.genesis) || self.genesis == earlier.genesis)
            && lineage(self) == lineage(earlier)
    }

    pub(super) fn switch(&mut self, protocol: Protocol, height: Height) -> Result<(), ParseError> {
        Arc::make_mut(&mut self.genesis).switch(protocol, height)
    }

    /// The caller checks the name.
    pub(super) fn register(
        &mut self,
        name: &str,
        public: PublicKey,
        operator: Account,
    ) -> Result<ValidatorIndex, StakingError> {
        let (index, address) = (self.len(), public.address());
        let key = public.usable().ok_or(StakingError::UnusableKey)?;
        if let Some(other) = self.find_operator(&operator) {
            return Err(StakingError::OperatorTaken(self[other].label()));
        } else if let Some(other) = self.find(&address) {
            return Err(StakingError::KeyTaken(self[other].label()));
        } else if self.find_reporter(&operator).is_some() {
            return Err(StakingError::ReporterAsOperator);
        }
        let lineage = Hash::of([self.entries[index - 1].lineage.0, public.0].concat());
        let validator = Validator { name: name.into(), key: public, stake: 0, reporter: None };
        self.by_address.insert_mut(address, index);
        let former_names = VectorSync::new_sync();
        self.push(Entry { validator, address, key, operator, lineage, former_names });
        Ok(index)
    }

    /// Whether `validator` may take this name.
    pub(super) fn check_name(
        &self,
        name: &str,
        validator: ValidatorIndex,
    ) -> Result<(), StakingError> {
        if name.trim_ascii().is_empty() || name.chars().count() > MAX_NAME_CHARS {
            return Err(StakingError::Name);
        }
        match self.find_name(name) {
            Some(other) if other != validator => Err(StakingError::NameTaken(abridged(name))),
            _ => Ok(()),
        }
    }

    /// The caller checks the name.
    pub(super) fn rename(&mut self, validator: ValidatorIndex, name: &str, height: Height) {
        let entry = &mut self.entries[validator];
        let old = std::mem::replace(&mut entry.validator.name, name.into());
        entry.former_names.push_back_mut((height, old));
        self.by_name.insert_mut(name.into(), validator);
    }

    fn push(&mut self, entry: Entry) {
        self.by_operator.insert_mut(entry.operator, self.len());
        self.by_name.insert_mut(entry.validator.name.clone(), self.len());
        self.entries.push_back_mut(entry);
    }
}

impl Index<ValidatorIndex> for Registry {
    type Output = Validator;

    fn index(&self, validator: ValidatorIndex) -> &Validator {
        &self.entries[validator].validator
    }
}

/// The same keys, operators and names.
impl PartialEq for Registry {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self.extends(other)
            && self.iter().eq(other.iter())
            && (&self.by_operator, &self.by_name) == (&other.by_operator, &other.by_name)
    }
}
