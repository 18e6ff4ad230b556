//! The paper's `valid()`, for values and messages, and its rule for locks.

use super::{Act, CertificateVerifier, Certified, RoundEntry, Violation};
use crate::message::Vote;
use crate::{Guilt, Height, Judge, Kind, Ledger, ValidatorIndex, Verifier};

/// Judges the messages of one height by Algorithm 1.
///
/// A value holds proofs of deviation, which hold messages, which hold values. So each check takes
/// the results for the parts, and the caller can keep those.
#[derive(Clone, Copy)]
pub struct PaperJudge<'a> {
    certificates: CertificateVerifier<'a>,
    chain: Judge<'a>,
}

impl<'a> PaperJudge<'a> {
    /// The ledger must hold every block before `height`.
    pub fn new(ledger: &'a Ledger, verifier: &'a Verifier, height: Height) -> Self {
        Self {
            certificates: CertificateVerifier::new(ledger, verifier, height),
            chain: Judge::for_block(ledger, verifier, height),
        }
    }

    /// Whether `sender` signed both the message and its certificate. Else it proves nothing.
    pub fn is_authentic(&self, sender: ValidatorIndex, message: &Certified) -> bool {
        let verifier = self.chain.verifier();
        message.act.is_from(sender, verifier) && verifier.signed_by(sender, message).is_some()
    }

    /// The deviators that a valid value names. `charges` is what each of its proofs of deviation
    /// proves.
    pub fn check_value(
        &self,
        commit: &RoundEntry,
        txs: &[Vec<u8>],
        charges: impl IntoIterator<Item = Option<Guilt>>,
    ) -> Result<Vec<Guilt>, Violation> {
        self.certificates.entry(commit, 0).map_err(|_| Violation::Commit)?;
        if let Some(index) = txs.iter().position(|tx| self.chain.verify_tx(tx).is_err()) {
            return Err(Violation::Transaction(index));
        }
        charges.into_iter().map(Self::check_charge).collect()
    }

    /// Whether a SLASH, or a value, may hold a proof of deviation that proves `guilt`.
    pub fn check_charge(guilt: Option<Guilt>) -> Result<Guilt, Violation> {
        guilt.ok_or(Violation::FalseCharge)
    }

    /// Whether an authentic proposal or vote is valid. `value` is what [`Self::check_value`] says
    /// of the value that it backs; nil is valid and names nobody.
    pub fn check_message(
        &self,
        sender: ValidatorIndex,
        message: &Certified,
        proposer: impl FnOnce() -> ValidatorIndex,
        value: Result<&[Guilt], Violation>,
    ) -> Result<(), Violation> {
        if matches!(message.act, Act::Proposal(_)) && sender != proposer() {
            return Err(Violation::OutOfTurn);
        }
        let named: Vec<_> = value.unwrap_or_default().iter().map(|guilt| guilt.offender).collect();
        self.certificates.message(message, &named)?;
        value.map(drop)
    }

    /// The paper's `broken-lock`: a precommit for a block, and a later prevote for another that
    /// shows no polka from after that lock. An honest player leaves a lock only on such a polka.
    pub fn broken_lock(&self, precommit: &Vote, prevote: &Certified) -> Option<Guilt> {
        let offender = self.chain.verifier().vote(*precommit)?.signer();
        let broken = precommit.height == self.certificates.height
            && prevote.breaks_lock(precommit)
            && self.is_authentic(offender, prevote);
        broken.then(|| Guilt {
            offender,
            kind: Kind::BrokenLock,
            position: Some(prevote.act.position()),
            deed: format!("sent {} against its lock of round {}", prevote.act, precommit.round),
        })
    }
}
