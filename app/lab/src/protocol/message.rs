//! PROPOSAL, PREVOTE, PRECOMMIT and SLASH, before and after signing.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use tenderstake_core::certificate::{Act, Certificate, Certified};
use tenderstake_core::message::{Extension, Proposal, Signed, Step, Vote, value_name};
use tenderstake_core::{Hash, Height, Round, Signature, ValidatorIndex};

use super::{Charge, Standing, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    /// With the paper's `validEpoch`.
    Proposal(Option<Round>),
    Prevote,
    Precommit,
}

/// A proposal or a vote that is not signed yet.
#[derive(Clone)]
pub struct Draft {
    pub tag: Tag,
    pub height: Height,
    pub round: Round,
    /// `None` is nil.
    pub value: Option<Rc<Value>>,
    pub proof: Option<Certificate>,
}

pub enum Content {
    Consensus {
        certified: Box<Certified>,
        /// The value that the proposal or vote names. As in the paper, it travels with each.
        value: Option<Rc<Value>>,
        /// The live chain's proof, on a precommit for a block.
        extension: Option<Extension>,
    },
    Slash {
        charge: Rc<Charge>,
        signature: Signature,
    },
}

pub struct Message {
    pub(super) sender: ValidatorIndex,
    pub(super) height: Height,
    pub(super) round: Round,
    pub(super) content: Content,
    /// It depends only on the blocks below the message's height, so one player's check serves all.
    pub(super) standing: OnceCell<Standing>,
}

impl Message {
    pub fn new(sender: ValidatorIndex, at: (Height, Round), content: Content) -> Rc<Self> {
        Rc::new(Self { sender, height: at.0, round: at.1, content, standing: OnceCell::new() })
    }

    pub fn sender(&self) -> ValidatorIndex {
        self.sender
    }

    pub fn position(&self) -> (Height, Round) {
        (self.height, self.round)
    }

    pub fn content(&self) -> &Content {
        &self.content
    }

    pub fn certified(&self) -> Option<&Certified> {
        match &self.content {
            Content::Consensus { certified, .. } => Some(certified),
            Content::Slash { .. } => None,
        }
    }

    pub fn value(&self) -> Option<&Rc<Value>> {
        match &self.content {
            Content::Consensus { value, .. } => value.as_ref(),
            Content::Slash { .. } => None,
        }
    }

    pub fn extension(&self) -> Option<&Extension> {
        match &self.content {
            Content::Consensus { extension, .. } => extension.as_ref(),
            Content::Slash { .. } => None,
        }
    }

    pub fn proposal(&self) -> Option<&Proposal> {
        match &self.certified()?.act {
            Act::Proposal(proposal) => Some(proposal),
            Act::Vote(_) => None,
        }
    }

    pub fn vote(&self) -> Option<&Vote> {
        match &self.certified()?.act {
            Act::Vote(vote) => Some(vote),
            Act::Proposal(_) => None,
        }
    }

    /// The vote, if it is of this step and not nil.
    pub fn block_vote(&self, step: Step) -> Option<&Vote> {
        self.vote().filter(|vote| vote.step == step && vote.block.is_some())
    }

    /// What tells an honest sender's messages apart: height, round and type.
    pub fn slot(&self) -> [u64; 4] {
        let kind = match self.certified().map(|certified| &certified.act) {
            Some(Act::Proposal(_)) => 0,
            Some(Act::Vote(vote)) => vote.step as u64,
            None => 3,
        };
        [self.sender as u64, self.height, self.round.into(), kind]
    }

    pub(super) fn digest(&self) -> Hash {
        Hash::of(match &self.content {
            Content::Consensus { certified, .. } => {
                [(&**certified).sign_bytes(""), certified.seal.to_vec()].concat()
            }
            Content::Slash { signature, .. } => signature.to_vec(),
        })
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { height, round, .. } = self;
        let (name, what) = match &self.content {
            Content::Slash { charge, .. } => ("SLASH", charge.to_string()),
            Content::Consensus { certified, .. } => match certified.act {
                Act::Proposal(proposal) => {
                    let block = value_name(Some(proposal.block));
                    ("PROPOSAL", format!("{block}, valid round {}", proposal.pol_number()))
                }
                Act::Vote(vote) if vote.step == Step::Prevote => {
                    ("PREVOTE", value_name(vote.block))
                }
                Act::Vote(vote) => ("PRECOMMIT", value_name(vote.block)),
            },
        };
        write!(f, "{name} {height}/{round} {what}")
    }
}

/// What the sender of a SLASH signs.
pub(super) struct Accusation<'a> {
    pub at: (Height, Round),
    pub charge: &'a Charge,
    pub signature: Signature,
}

impl Signed for Accusation<'_> {
    fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        let (height, round) = self.at;
        format!("\0slash/{chain_id}/{height}/{round}/{}", self.charge.digest()).into_bytes()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }
}
