//! A proof of deviation, true or false.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use tenderstake_core::message::Vote;
use tenderstake_core::{Evidence, Guilt, Hash, Height, Kind, tx};

use super::Message;
use super::keys::CHAIN_ID;

/// What a charge rests on. Only [`Self::Evidence`] convicts outside the paper's rules.
pub enum Grounds {
    /// Evidence that a real chain takes too. Core's judge decides it.
    Evidence(Evidence),
    /// A message whose proof of transition fails.
    Transition(Rc<Message>),
    /// A prevote whose proof shows no release of the lock that this precommit took.
    Lock {
        /// The precommit for a block.
        precommit: Box<Vote>,
        /// The later prevote for another.
        prevote: Rc<Message>,
    },
    /// A SLASH, or a message for a value, that holds a false charge.
    Slander(Rc<Message>),
}

/// The paper's proof of deviation. It may be false.
pub struct Charge {
    /// The height of the deviation.
    pub(super) height: Height,
    pub(super) grounds: Grounds,
    digest: Hash,
    /// It depends only on the blocks below `height`, so one player's check serves all.
    pub(super) guilt: OnceCell<Option<Guilt>>,
    transaction: OnceCell<Vec<u8>>,
}

impl Charge {
    /// A charge about a deviation at `height`.
    pub fn new(height: Height, grounds: Grounds) -> Rc<Self> {
        let parts = match &grounds {
            Grounds::Evidence(evidence) => [vec![0], evidence.to_any().value],
            Grounds::Transition(message) => [vec![1], message.digest().to_vec()],
            Grounds::Slander(message) => [vec![2], message.digest().to_vec()],
            Grounds::Lock { precommit, prevote } => {
                [vec![3], [precommit.signature.to_vec(), prevote.digest().to_vec()].concat()]
            }
        };
        let digest = Hash::of([height.to_be_bytes().to_vec(), parts.concat()].concat());
        Rc::new(Self {
            height,
            grounds,
            digest,
            guilt: OnceCell::new(),
            transaction: OnceCell::new(),
        })
    }

    /// What tells it from every other charge.
    pub fn digest(&self) -> Hash {
        self.digest
    }

    /// The deviation that it alleges.
    pub fn kind(&self) -> Kind {
        match &self.grounds {
            Grounds::Evidence(evidence) => evidence.kind(),
            Grounds::Transition(_) => Kind::InvalidTransition,
            Grounds::Lock { .. } => Kind::BrokenLock,
            Grounds::Slander(_) => Kind::FalseAccusation,
        }
    }

    /// The charge in a block: a `MsgSubmitEvidence`, or bytes that no chain takes if it is not
    /// real evidence.
    pub(super) fn transaction(&self) -> &[u8] {
        self.transaction.get_or_init(|| match &self.grounds {
            Grounds::Evidence(evidence) => tx::submit_evidence(CHAIN_ID, evidence, None),
            _ => self.digest.to_vec(),
        })
    }

    /// What it proves, once a player has judged it.
    pub fn guilt(&self) -> Option<&Guilt> {
        self.guilt.get()?.as_ref()
    }
}

impl fmt::Display for Charge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.guilt() {
            Some(guilt) => write!(f, "for {}: {guilt}", self.kind()),
            None => write!(f, "for {}, unproven", self.kind()),
        }
    }
}
