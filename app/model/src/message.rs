//! The first height's messages, cut down to what tells two runs apart.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use tenderstake_core::ValidatorIndex;

pub type Round = u8;

/// `None` is nil.
pub type Value = Option<Block>;

/// A real vote extension; empty for an abstention.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extension {
    /// Stands for the bytes, since hashing states is most of a checker's work.
    fingerprint: u64,
    pub bytes: Arc<[u8]>,
}

impl From<Vec<u8>> for Extension {
    fn from(bytes: Vec<u8>) -> Self {
        let mut hasher = DefaultHasher::new();
        bytes.hash(&mut hasher);
        Self { fingerprint: hasher.finish(), bytes: bytes.into() }
    }
}

impl Hash for Extension {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.fingerprint.hash(hasher);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Block(pub u8);

/// The two blocks of a fork.
pub const SIDES: [Block; 2] = [Block(0), Block(1)];

/// The values that an adversary may bring up. The second block waits for the first, since a run
/// with the two exchanged is the same run.
pub fn values(has_named_a_block: bool) -> impl Iterator<Item = Value> + Clone {
    [None, Some(Block(0)), Some(Block(1))].into_iter().take(2 + usize::from(has_named_a_block))
}

/// A set of validators.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Voters(pub u8);

impl Voters {
    pub fn contains(self, validator: ValidatorIndex) -> bool {
        self.0 >> validator & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = ValidatorIndex> {
        (0..8).filter(move |&validator| self.contains(validator))
    }
}

impl FromIterator<ValidatorIndex> for Voters {
    fn from_iter<I: IntoIterator<Item = ValidatorIndex>>(validators: I) -> Self {
        Self(validators.into_iter().fold(0, |bits, validator| bits | 1 << validator))
    }
}

impl fmt::Debug for Voters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Polka {
    pub round: Round,
    pub value: Value,
    pub voters: Voters,
}

/// What can go into evidence.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Signed {
    /// Without a POL round: a fresh block, or the abstention block.
    Proposal {
        round: Round,
        abstains: bool,
    },
    Prevote(Round, Value),
    Precommit(Round, Block, Extension),
}
