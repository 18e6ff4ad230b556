//! PROPOSAL, PREVOTE, PRECOMMIT and SLASH, before and after signing.

use std::cell::{LazyCell, OnceCell};
use std::fmt;
use std::rc::Rc;

use tenderstake_core::certificate::{Act, Certificate, Certified};
use tenderstake_core::message::{Extension, Proposal, Signed, Vote, VoteType};
use tenderstake_core::{Hash, Height, Round, Signature, ValidatorIndex};

use super::validity::Validation;
use super::{Charge, Value};

/// A `MsgSlash`. It is signed when first read, since the paper's rules never read it.
pub(super) type SlashTx = LazyCell<Vec<u8>, Box<dyn FnOnce() -> Vec<u8>>>;

/// The type of a proposal or vote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MessageType {
    /// With the paper's `validEpoch`.
    Proposal(Option<Round>),
    /// The first vote of a round.
    Prevote,
    /// The second.
    Precommit,
}

/// A proposal or a vote that is not signed yet.
#[derive(Clone)]
pub struct UnsignedMessage {
    /// Its type.
    pub tag: MessageType,
    /// Its height.
    pub height: Height,
    /// Its round.
    pub round: Round,
    /// `None` is nil.
    pub value: Option<Rc<Value>>,
    /// What entitles its sender to it. Each rule set sends as much of it as it has room for.
    pub proof: Option<Certificate>,
}

/// What a message says.
pub enum Content {
    /// A proposal or a vote.
    Consensus {
        /// The signed message, with a certificate under the paper's rules.
        certified: Box<Certified>,
        /// The value that the proposal or vote names. As in the paper, it travels with each.
        value: Option<Rc<Value>>,
        /// The live chain's proof, on a precommit for a block.
        extension: Option<Extension>,
    },
    /// The paper's SLASH.
    Slash {
        /// What it alleges.
        charge: Rc<Charge>,
        /// The sender's, on the charge and the message's height and round.
        signature: Signature,
    },
}

/// A message on the network. It may be forged.
pub struct Message {
    pub(super) sender: ValidatorIndex,
    pub(super) height: Height,
    pub(super) round: Round,
    pub(super) content: Content,
    /// It depends only on the blocks below the message's height, so one player's check serves all.
    pub(super) validation: OnceCell<Validation>,
    slash_tx: Option<SlashTx>,
}

impl Message {
    /// A message that claims to be from `sender`, at this height and round.
    pub fn new(sender: ValidatorIndex, at: (Height, Round), content: Content) -> Rc<Self> {
        Self::with_slash_tx(sender, at, content, None)
    }

    pub(super) fn with_slash_tx(
        sender: ValidatorIndex,
        (height, round): (Height, Round),
        content: Content,
        slash_tx: Option<SlashTx>,
    ) -> Rc<Self> {
        Rc::new(Self { sender, height, round, content, validation: OnceCell::new(), slash_tx })
    }

    /// A SLASH as a chain carries it: its sender's `MsgSlash`, or else an anonymous submission.
    pub(super) fn transaction(&self) -> Option<&[u8]> {
        let Content::Slash { charge, .. } = &self.content else { return None };
        Some(self.slash_tx.as_ref().map_or_else(|| charge.transaction(), |tx| tx.as_slice()))
    }

    /// Who it claims to be from.
    pub fn sender(&self) -> ValidatorIndex {
        self.sender
    }

    /// Its height and round.
    pub fn position(&self) -> (Height, Round) {
        (self.height, self.round)
    }

    /// What it says.
    pub fn content(&self) -> &Content {
        &self.content
    }

    /// The proposal or vote; `None` for a SLASH.
    pub fn certified(&self) -> Option<&Certified> {
        match &self.content {
            Content::Consensus { certified, .. } => Some(certified),
            Content::Slash { .. } => None,
        }
    }

    /// The value that it backs, if any.
    pub fn value(&self) -> Option<&Rc<Value>> {
        match &self.content {
            Content::Consensus { value, .. } => value.as_ref(),
            Content::Slash { .. } => None,
        }
    }

    /// Its live proof, if it has one.
    pub fn extension(&self) -> Option<&Extension> {
        match &self.content {
            Content::Consensus { extension, .. } => extension.as_ref(),
            Content::Slash { .. } => None,
        }
    }

    /// The proposal, if it is one.
    pub fn proposal(&self) -> Option<&Proposal> {
        match &self.certified()?.act {
            Act::Proposal(proposal) => Some(proposal),
            Act::Vote(_) => None,
        }
    }

    /// The vote, if it is one.
    pub fn vote(&self) -> Option<&Vote> {
        match &self.certified()?.act {
            Act::Vote(vote) => Some(vote),
            Act::Proposal(_) => None,
        }
    }

    /// The vote, if it is of this step and not nil.
    pub fn block_vote(&self, step: VoteType) -> Option<&Vote> {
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
        match &self.content {
            Content::Consensus { certified, .. } => write!(f, "{}", certified.act),
            Content::Slash { charge, .. } => {
                write!(f, "SLASH {}/{} {charge}", self.height, self.round)
            }
        }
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
