use std::ops::Deref;

use prost::Message;
use tenderstake_proto::v1 as pb;

use super::{Polka, binds};
use crate::ledger::{ValidatorSet, Validators};
use crate::limits::{LOCK_WINDOW, MAX_PROOF_BYTES};
use crate::wire::{self, ParseError};
use crate::{Genesis, Hash, Height, Protocol, Round, ValidatorIndex, Verifier};

/// What a precommit for a block carries in its extension.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof {
    /// That of the precommit, and of every prevote here.
    pub height: Height,
    /// The polka for the precommitted block. It names the precommit's round and block.
    pub polka: Polka,
    /// For each lock that the sender left in the last W rounds, the polka that released it.
    pub releases: Vec<Polka>,
}

/// Why an extension proves nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProofError {
    /// It does not decode, or carries more bytes than it needs.
    #[error("it is not a proof ({0})")]
    Malformed(#[from] ParseError),
    /// It is over [`MAX_PROOF_BYTES`].
    #[error("it is over {MAX_PROOF_BYTES} bytes")]
    TooLarge,
    /// It names this height, and was sent at another.
    #[error("it names height {0}")]
    OtherHeight(Height),
    /// Its polka is of this round, and it was signed for another.
    #[error("it names round {0}")]
    OtherRound(Round),
    /// Only a precommit for a block has a proof, and that needs a polka for a block.
    #[error("its polka is for nil")]
    NilPolka,
    /// It has more releases than there can be locks that bind.
    #[error("it has more than {LOCK_WINDOW} releases")]
    TooManyReleases,
    /// A release is of this round, which is too late or too early for the proof's. On protocol 2,
    /// one for nil is stray too.
    #[error("its release of round {0} can answer for no lock of the last {LOCK_WINDOW} rounds")]
    StrayRelease(Round),
    /// A polka has too little power. In a release, the sender's does not count.
    #[error("its polka of round {round} counts {power} of {total} power, not over two thirds")]
    NoQuorum {
        /// The polka's round.
        round: Round,
        /// The power that counts.
        power: u64,
        /// The power of the height's whole set.
        total: u64,
    },
    /// The polka of this round has a false signature.
    #[error("its polka of round {0} holds a forged prevote")]
    Forgery(Round),
}

impl Proof {
    /// The extension, for the validators of the proof's height.
    pub fn encode_in(&self, validators: &Validators) -> Vec<u8> {
        self.to_bytes(|signer| validators.bit(signer))
    }

    /// Reads an extension that was sent at a height with these validators. It checks no signature.
    pub fn decode_in(bytes: &[u8], validators: &Validators) -> Result<Self, ProofError> {
        Self::from_bytes(bytes, validators.signers())
    }

    /// [`Self::encode_in`] a set whose signers are those of the genesis, as all of protocol 1's are.
    pub fn encode(&self, genesis: &Genesis) -> Vec<u8> {
        self.to_bytes(|signer| Some(genesis.rank(signer)))
    }

    /// [`Self::decode_in`] such a set.
    pub fn decode(bytes: &[u8], genesis: &Genesis) -> Result<Self, ProofError> {
        Self::from_bytes(bytes, genesis.ranking())
    }

    fn to_bytes(&self, bit: impl Fn(ValidatorIndex) -> Option<usize>) -> Vec<u8> {
        pb::TransitionProof {
            height: self.height.cast_signed(),
            polka: Some(self.polka.to_wire(&bit)),
            releases: self.releases.iter().map(|polka| polka.to_wire(&bit)).collect(),
        }
        .encode_to_vec()
    }

    fn from_bytes(bytes: &[u8], signers: &[ValidatorIndex]) -> Result<Self, ProofError> {
        if bytes.len() > MAX_PROOF_BYTES {
            return Err(ProofError::TooLarge);
        }
        let proof = pb::TransitionProof::decode(bytes).map_err(ParseError::from)?;
        // Every node stores every proof with the commit, so none may carry more than it needs.
        if proof.encoded_len() != bytes.len() {
            return Err(ParseError::new("it is padded").into());
        }
        if proof.releases.len() > LOCK_WINDOW as usize {
            return Err(ProofError::TooManyReleases);
        }
        let polka = proof.polka.ok_or_else(|| ParseError::new("the polka is missing"))?;
        let releases = proof.releases.into_iter().map(|polka| Polka::from_wire(polka, signers));
        Ok(Self {
            height: wire::height(proof.height)?,
            polka: Polka::from_wire(polka, signers)?,
            releases: releases.collect::<Result<_, _>>()?,
        })
    }

    /// Checks an extension that `sender` sent at the height of `set`. `round` is the round that it
    /// was signed for; VerifyVoteExtension is not told that.
    pub fn verify(
        bytes: &[u8],
        sender: ValidatorIndex,
        round: Option<Round>,
        set: &ValidatorSet<'_>,
        verifier: &Verifier,
    ) -> Result<ValidProof, ProofError> {
        let proof = Self::decode_in(bytes, set.validators())?;
        let own_round = proof.polka.round;
        if proof.height != set.height() {
            return Err(ProofError::OtherHeight(proof.height));
        }
        if round.is_some_and(|round| round != own_round) {
            return Err(ProofError::OtherRound(own_round));
        }
        if proof.polka.block.is_none() {
            return Err(ProofError::NilPolka);
        }
        let check = |polka: &Polka, except| {
            let (round, power) = (polka.round, polka.power(set, except));
            if !set.is_quorum(power) {
                return Err(ProofError::NoQuorum { round, power, total: set.total_power() });
            }
            verifier.polka(proof.height, polka).then_some(()).ok_or(ProofError::Forgery(round))
        };
        check(&proof.polka, None)?;
        let protocol = set.rules().protocol;
        for release in &proof.releases {
            let latest_lock = release.round.checked_sub(1);
            if !release.frees_by(protocol, own_round)
                || !latest_lock.is_some_and(|lock| binds(lock, own_round))
            {
                return Err(ProofError::StrayRelease(release.round));
            }
            // A prevote cannot help to release the lock that it breaks.
            check(release, Some(sender))?;
        }
        let polka_releases = set.is_quorum(proof.polka.power(set, Some(sender)));
        Ok(ValidProof { proof, protocol, polka_releases })
    }
}

/// A proof that verified.
#[derive(Clone, Debug)]
pub struct ValidProof {
    proof: Proof,
    protocol: Protocol,
    /// Whether the precommit's own polka is a quorum without the sender, as a release must be.
    polka_releases: bool,
}

impl ValidProof {
    /// The round of a polka that released a lock on `block`, taken in round `locked`, in time for a
    /// prevote of round `by`.
    pub fn release(&self, locked: Round, block: Hash, by: Round) -> Option<Round> {
        let own = self.polka_releases.then_some(&self.proof.polka);
        let mut polkas = self.proof.releases.iter().chain(own);
        polkas.find(|p| p.releases(self.protocol, (locked, block), by)).map(|p| p.round)
    }
}

impl Deref for ValidProof {
    type Target = Proof;

    fn deref(&self) -> &Proof {
        &self.proof
    }
}
