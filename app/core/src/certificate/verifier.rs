//! The paper's `valid(proof)`. An honest player builds each certificate from votes that it has
//! verified and counted in the same set, so its certificates always pass.

use super::{Act, Certificate, Certified, RoundEntry, is_over_a_third, voters};
use crate::ledger::ValidatorSet;
use crate::message::{Vote, VoteType};
use crate::transition::Polka;
use crate::{Height, Ledger, Round, ValidatorIndex, Verifier};

/// Why a certificate does not entitle its sender to a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CertificateError {
    /// The message has no certificate.
    #[error("it carries no proof")]
    Missing,
    /// Such as a polka on a prevote.
    #[error("its proof is for another kind of message")]
    WrongKind,
    /// Its votes are of another height, round or type.
    #[error("its proof does not lead to its height and round")]
    WrongPlace,
    /// Its polka does not back the message.
    #[error("its polka is for another value or round")]
    WrongPolka,
    /// A signer is unknown or repeated.
    #[error("its proof counts a stranger, or one player twice")]
    BadSigner,
    /// Its votes are no quorum.
    #[error("its proof holds too little stake")]
    TooLittle,
    /// A signature in it is false.
    #[error("its proof holds a forged vote")]
    Forgery,
}

/// Checks the certificates of one height.
#[derive(Clone, Copy)]
pub struct CertificateVerifier<'a> {
    /// The height of the messages.
    pub height: Height,
    /// Who votes at that height.
    pub set: ValidatorSet<'a>,
    /// Who voted at the height before.
    pub previous: ValidatorSet<'a>,
    /// Checks the votes' signatures.
    pub verifier: &'a Verifier,
}

impl<'a> CertificateVerifier<'a> {
    /// The ledger must hold every block before `height`.
    pub fn new(ledger: &'a Ledger, verifier: &'a Verifier, height: Height) -> Self {
        let previous = voters(ledger, height.saturating_sub(1));
        Self { height, set: voters(ledger, height), previous, verifier }
    }

    /// `named` are the deviators that the message's value names: their votes for it do not count.
    pub fn message(
        &self,
        message: &Certified,
        named: &[ValidatorIndex],
    ) -> Result<(), CertificateError> {
        let (act, (height, round)) = (&message.act, message.act.position());
        ensure(height == self.height, CertificateError::WrongPlace)?;
        let precommit = matches!(act, Act::Vote(Vote { step: VoteType::Precommit, .. }));
        match (message.certificate.as_ref().ok_or(CertificateError::Missing)?, precommit) {
            (Certificate::Entry { entry, polka }, false) => {
                self.entry(entry, round)?;
                if let Act::Proposal(proposal) = act {
                    let shown = polka.as_ref().map(|polka| polka.round);
                    ensure(proposal.pol_round == shown, CertificateError::WrongPolka)?;
                }
                let Some(polka) = polka else { return Ok(()) };
                ensure(
                    polka.round < round && polka.block == act.block(),
                    CertificateError::WrongPolka,
                )?;
                self.polka(polka, named)
            }
            (Certificate::Polka(polka), true) => {
                let backs = act.block().is_none() || polka.block == act.block();
                ensure(polka.round == round && backs, CertificateError::WrongPolka)?;
                self.polka(polka, named)
            }
            (Certificate::Prevotes(votes), true) if act.block().is_none() => {
                self.quorum(&self.set, votes, |vote| {
                    (vote.step, vote.height, vote.round) == (VoteType::Prevote, height, round)
                })
            }
            _ => Err(CertificateError::WrongKind),
        }
    }

    /// Whether `entry` leads to `round` of this height.
    pub fn entry(&self, entry: &RoundEntry, round: Round) -> Result<(), CertificateError> {
        let height = self.height;
        let first = height == self.set.genesis().initial_height();
        match entry {
            RoundEntry::Genesis => ensure(first && round == 0, CertificateError::WrongPlace),
            RoundEntry::Commit(votes) => {
                ensure(!first && round == 0, CertificateError::WrongPlace)?;
                self.quorum(&self.previous, votes, |vote| {
                    (vote.step, Some(vote.height)) == (VoteType::Precommit, height.checked_sub(1))
                        && vote.block.is_some()
                        && (vote.round, vote.block) == (votes[0].round, votes[0].block)
                })
            }
            RoundEntry::FailedRound(votes) => self.quorum(&self.set, votes, |vote| {
                (vote.step, vote.height, Some(vote.round))
                    == (VoteType::Precommit, height, round.checked_sub(1))
            }),
            RoundEntry::Skip(votes) => {
                let fits = |vote: &Vote| (vote.height, vote.round) == (height, round);
                let power = self.power(&self.set, votes, fits)?;
                ensure(is_over_a_third(&self.set, power), CertificateError::TooLittle)
            }
        }
    }

    fn polka(&self, polka: &Polka, named: &[ValidatorIndex]) -> Result<(), CertificateError> {
        let counted = polka.signers().filter(|signer| !named.contains(signer));
        ensure(
            self.set.is_quorum(distinct_power(&self.set, counted)?),
            CertificateError::TooLittle,
        )?;
        ensure(self.verifier.polka(self.height, polka), CertificateError::Forgery)
    }

    fn quorum(
        &self,
        set: &ValidatorSet<'_>,
        votes: &[Vote],
        fits: impl Fn(&Vote) -> bool,
    ) -> Result<(), CertificateError> {
        ensure(set.is_quorum(self.power(set, votes, fits)?), CertificateError::TooLittle)
    }

    fn power(
        &self,
        set: &ValidatorSet<'_>,
        votes: &[Vote],
        fits: impl Fn(&Vote) -> bool,
    ) -> Result<u64, CertificateError> {
        ensure(votes.iter().all(fits), CertificateError::WrongPlace)?;
        let signers = votes.iter().map(|vote| Some(self.verifier.vote(*vote)?.signer()));
        let signers: Vec<_> = signers.collect::<Option<_>>().ok_or(CertificateError::Forgery)?;
        distinct_power(set, signers.into_iter())
    }
}

fn distinct_power(
    set: &ValidatorSet<'_>,
    signers: impl Iterator<Item = ValidatorIndex>,
) -> Result<u64, CertificateError> {
    let mut seen = vec![false; set.validators().registry().len()];
    let mut power = 0;
    for signer in signers {
        let seen =
            seen.get_mut(signer).filter(|seen| !**seen).ok_or(CertificateError::BadSigner)?;
        *seen = true;
        power += set.power(signer);
    }
    Ok(power)
}

fn ensure(holds: bool, otherwise: CertificateError) -> Result<(), CertificateError> {
    if holds { Ok(()) } else { Err(otherwise) }
}
