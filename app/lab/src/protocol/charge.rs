//! A proof of deviation, true or false.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use tenderstake_core::message::Vote;
use tenderstake_core::{Evidence, Guilt, Hash, Height, Kind};

use super::Message;

pub enum Grounds {
    /// Evidence that a real chain takes too. Core's judge decides it.
    Evidence(Evidence),
    /// A message whose proof of transition fails.
    Transition(Rc<Message>),
    /// A prevote whose proof shows no release of the lock that this precommit took.
    Lock { precommit: Box<Vote>, prevote: Rc<Message> },
    /// A SLASH, or a message for a value, that holds a false charge.
    Slander(Rc<Message>),
}

pub struct Charge {
    /// The height of the deviation.
    pub(super) height: Height,
    pub(super) grounds: Grounds,
    digest: Hash,
    /// It depends only on the blocks below `height`, so one player's check serves all.
    pub(super) guilt: OnceCell<Option<Guilt>>,
}

impl Charge {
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
        Rc::new(Self { height, grounds, digest, guilt: OnceCell::new() })
    }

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

    /// What a court has found it to prove.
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
