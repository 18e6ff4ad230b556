//! The paper's `valid()`, for messages, values and proofs of deviation. Core's judge and examiner
//! hold the rules; this file asks the one that applies.

use std::rc::Rc;

use tenderstake_core::block::Inclusion;
use tenderstake_core::certificate::{Act, Certified, Gap};
use tenderstake_core::evidence::{Endorsement, InvalidTransition, InvalidValue};
use tenderstake_core::message::{Extension, Step};
use tenderstake_core::transition::Proof;
use tenderstake_core::{Guilt, Height, Judge, Ledger, Verdict};

use super::message::Accusation;
use super::{Charge, Content, Context, Grounds, Message, Regime, Value};

/// What a message is worth, taken by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Valid,
    /// Not its sender's, so it proves nothing.
    Forged,
    /// On the live chain, a precommit with an empty proof: it counts once the grace has ended.
    Unproven,
    Faulty(Fault),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error(transparent)]
    Certificate(#[from] Gap),
    #[error("it is not that player's turn to propose")]
    OutOfTurn,
    #[error("its extension does not prove it")]
    Extension,
    #[error("its value holds no commit of the block before")]
    Commit,
    #[error("transaction {0} of its value is invalid")]
    Transaction(usize),
    #[error("it holds a false proof of deviation")]
    Slander,
}

/// The ledger must hold every block below the height of what is judged.
#[derive(Clone, Copy)]
pub struct Court<'a> {
    pub context: &'a Context,
    pub ledger: &'a Ledger,
}

impl Court<'_> {
    pub fn standing(&self, message: &Message) -> Standing {
        *message.standing.get_or_init(|| match self.is_genuine(message) {
            true => self.examine(message).unwrap_or_else(Standing::Faulty),
            false => Standing::Forged,
        })
    }

    /// Line 88: the proof that a message has this fault. It convicts only where a rule applies.
    pub fn grounds(&self, message: &Rc<Message>, fault: Fault) -> Option<Grounds> {
        let validator_address = self.ledger.genesis().validators()[message.sender].address();
        Some(match fault {
            Fault::Certificate(_) | Fault::OutOfTurn | Fault::Commit => {
                Grounds::Transition(message.clone())
            }
            Fault::Slander => Grounds::Slander(message.clone()),
            Fault::Extension => {
                let extension = message.extension()?.clone();
                Grounds::Evidence(InvalidTransition { validator_address, extension }.into())
            }
            Fault::Transaction(index) => {
                let endorsement = match message.certified()?.act {
                    Act::Proposal(proposal) => Endorsement::Proposal(proposal),
                    Act::Vote(vote) => Endorsement::Vote(vote),
                };
                let value = message.value()?;
                let header = value.header().clone();
                let inclusion = Inclusion::new(&value.contents().txs, index);
                let evidence = InvalidValue { validator_address, endorsement, header, inclusion };
                Grounds::Evidence(evidence.into())
            }
        })
    }

    /// What a charge proves to a player at `height`. No honest player speaks of a later height.
    pub fn guilt<'c>(&self, charge: &'c Charge, height: Height) -> Option<&'c Guilt> {
        if charge.height > height || !self.context.punishes(charge.kind()) {
            return None;
        }
        charge.guilt.get_or_init(|| self.try_charge(charge)).as_ref()
    }

    fn try_charge(&self, charge: &Charge) -> Option<Guilt> {
        let paper = self.context.regime == Regime::Paper;
        let standing =
            |message: &Message| (message.height == charge.height).then(|| self.standing(message));
        let (message, deed) = match &charge.grounds {
            Grounds::Evidence(evidence) => {
                let Ok(Verdict::Guilty(guilt)) = self.judge(charge.height).judge(evidence) else {
                    return None;
                };
                return Some(guilt);
            }
            Grounds::Transition(message) => match standing(message)? {
                Standing::Faulty(
                    fault @ (Fault::Certificate(_) | Fault::OutOfTurn | Fault::Commit),
                ) if paper => (message, format!("sent {message}, but {fault}")),
                _ => return None,
            },
            Grounds::Slander(message) => match standing(message)? {
                Standing::Faulty(Fault::Slander) => (message, "backed a false charge".into()),
                _ => return None,
            },
            Grounds::Lock { precommit, prevote } => {
                let broken = paper
                    && standing(prevote)? != Standing::Forged
                    && self.context.verifier.vote(**precommit).is_some()
                    && prevote.certified()?.breaks_lock(precommit);
                let deed = format!("sent {prevote} against its lock of round {}", precommit.round);
                broken.then_some((prevote, deed))?
            }
        };
        let position = Some(message.position());
        Some(Guilt { offender: message.sender, kind: charge.kind(), position, deed })
    }

    fn is_genuine(&self, message: &Message) -> bool {
        let (verifier, sender) = (&self.context.verifier, message.sender);
        if sender >= self.ledger.genesis().validators().len() {
            return false;
        }
        match &message.content {
            &Content::Slash { ref charge, signature } => {
                let accusation = Accusation { at: message.position(), charge, signature };
                verifier.signed_by(sender, accusation).is_some()
            }
            Content::Consensus { certified, value, extension } => {
                let is_its = |extension: &Extension| {
                    (extension.height, extension.round) == message.position()
                        && verifier.signed_by(sender, extension.clone()).is_some()
                };
                let sealed = || verifier.signed_by(sender, &**certified).is_some();
                certified.act.position() == message.position()
                    && certified.act.block() == value.as_ref().map(|value| value.id())
                    && value.as_ref().is_none_or(|v| v.contents().height == message.height)
                    && certified.act.is_from(sender, verifier)
                    && extension.as_ref().is_none_or(is_its)
                    && (self.context.regime != Regime::Paper || sealed())
            }
        }
    }

    fn examine(&self, message: &Message) -> Result<Standing, Fault> {
        let (height, round) = message.position();
        let (certified, value) = match &message.content {
            Content::Slash { charge, .. } => {
                return self.guilt(charge, height).map(|_| Standing::Valid).ok_or(Fault::Slander);
            }
            Content::Consensus { certified, value, .. } => (certified, value),
        };
        let proposer = || self.context.proposer(self.ledger, height, round);
        if message.proposal().is_some() && message.sender != proposer() {
            return Err(Fault::OutOfTurn);
        }
        let deviators = value.as_ref().map_or(Ok(&[][..]), |value| self.deviators(value));
        let standing = self.transition(message, certified, deviators.unwrap_or_default())?;
        deviators.map(|_| standing)
    }

    fn transition(
        &self,
        message: &Message,
        certified: &Certified,
        deviators: &[Guilt],
    ) -> Result<Standing, Fault> {
        let examiner = self.context.examiner(self.ledger, message.height);
        match (self.context.regime, message.block_vote(Step::Precommit)) {
            (Regime::Paper, _) => {
                let named: Vec<_> = deviators.iter().map(|guilt| guilt.offender).collect();
                examiner.message(certified, &named)?;
            }
            (Regime::Live, Some(vote)) => {
                let extension = message.extension().filter(|extension| !extension.bytes.is_empty());
                let Some(Extension { bytes, .. }) = extension else {
                    return Ok(Standing::Unproven);
                };
                let (set, verifier) = (&examiner.set, examiner.verifier);
                let proof = Proof::verify(bytes, message.sender, Some(vote.round), set, verifier);
                if !proof.is_ok_and(|proof| proof.polka.block == vote.block) {
                    return Err(Fault::Extension);
                }
            }
            _ => {}
        }
        Ok(Standing::Valid)
    }

    fn deviators<'v>(&self, value: &'v Value) -> Result<&'v [Guilt], Fault> {
        let finding = value.finding.get_or_init(|| {
            let (contents, height) = (value.contents(), value.contents().height);
            let examiner = self.context.examiner(self.ledger, height);
            examiner.entry(&contents.commit, 0).map_err(|_| Fault::Commit)?;
            let judge = self.judge(height);
            if let Some(index) = contents.txs.iter().position(|tx| judge.check_tx(tx).is_err()) {
                return Err(Fault::Transaction(index));
            }
            let guilts = contents.charges.iter().map(|charge| self.guilt(charge, height).cloned());
            guilts.collect::<Option<_>>().ok_or(Fault::Slander)
        });
        finding.as_deref().map_err(|fault| *fault)
    }

    fn judge(&self, height: Height) -> Judge<'_> {
        Judge::for_block(self.ledger, &self.context.verifier, height)
    }
}
