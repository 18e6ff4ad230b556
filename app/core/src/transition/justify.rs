//! A node's side of a proof. Abstaining is never punished and lying is, so whenever the node is not
//! sure that a proof is safe to sign, it sends none.

use std::collections::BTreeMap;

use super::{PrevotePool, Proof, ProofError, binds};
use crate::ledger::ValidatorSet;
use crate::limits::LOCK_WINDOW;
use crate::message::Vote;
use crate::verifier::Verified;
use crate::{Hash, Round, ValidatorIndex, Verifier};

/// One call of ExtendVote: the node may have signed a precommit for this block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lock {
    /// A lock of unknown round binds in every round; whoever can bound it leaves it out after that.
    pub round: Option<Round>,
    /// Its header hash.
    pub block: Hash,
    /// Whether the engine has run, and its WAL been read without a gap, ever since.
    pub witnessed: bool,
}

impl Lock {
    /// Whether it binds in no round from `round` on. `bound` stands in for an unknown round, and
    /// must not be below it.
    pub fn has_lapsed(&self, round: Round, bound: Option<Round>) -> bool {
        self.round.or(bound).is_some_and(|locked| round.saturating_sub(locked) > LOCK_WINDOW)
    }
}

/// Why a node sent an empty extension.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Abstention {
    /// The engine does not tell the app its round, and the WAL does not settle it.
    #[error("the log does not show the round for certain")]
    UnknownRound,
    /// An earlier lock has no known round, so it may bind.
    #[error("the round of an earlier lock at this height is unknown")]
    UnknownLock,
    /// The prevotes read from the WAL are no quorum for the block.
    #[error("the log does not hold the polka")]
    MissingPolka,
    /// The proof's size in bytes, which is over [`Situation::max_bytes`].
    #[error("the proof has {0} bytes, too many to sign")]
    TooLarge(usize),
    /// The lock of this round binds, and the WAL may lack what the node signed since.
    #[error("the lock of round {0} dates from before a restart or a gap in the log")]
    ForgottenLock(Round),
    /// Until that prevote is in the WAL, the node's earlier ones may be missing too.
    #[error("the node's own prevote of this round is not logged yet")]
    PrevoteNotLogged,
    /// The proof would complete evidence of a `broken-lock`.
    #[error(
        "the log shows no release of the lock of round {locked} before the prevote of round {left}"
    )]
    Unreleased {
        /// The round of the lock.
        locked: Round,
        /// The round of the node's prevote for another block.
        left: Round,
    },
    /// The proof would be an `invalid-transition`.
    #[error("the proof does not verify: {0}")]
    Flawed(ProofError),
}

impl Abstention {
    /// Every value of [`Self::cause`].
    pub const CAUSES: [&str; 8] = [
        "unknown-round",
        "unknown-lock",
        "missing-polka",
        "too-large",
        "forgotten-lock",
        "prevote-not-logged",
        "unreleased-lock",
        "flawed-proof",
    ];

    /// A label for metrics.
    pub fn cause(&self) -> &'static str {
        Self::CAUSES[match self {
            Self::UnknownRound => 0,
            Self::UnknownLock => 1,
            Self::MissingPolka => 2,
            Self::TooLarge(_) => 3,
            Self::ForgottenLock(_) => 4,
            Self::PrevoteNotLogged => 5,
            Self::Unreleased { .. } => 6,
            Self::Flawed(_) => 7,
        }]
    }
}

/// All that a node knows of one height when it is asked to extend a precommit.
pub struct Situation<'a> {
    /// Who votes at that height.
    pub set: ValidatorSet<'a>,
    /// Checks the finished proof, as an accuser would.
    pub verifier: &'a Verifier,
    /// Everyone's prevotes, as read from the WAL.
    pub prevotes: &'a PrevotePool,
    /// The node's own logged prevotes, by round.
    pub own: &'a BTreeMap<Round, Verified<Vote>>,
    /// The locks of this height before the one being taken.
    pub locks: &'a [Lock],
    /// The most that the node's signer can sign.
    pub max_bytes: usize,
}

impl Situation<'_> {
    /// The encoded proof for a precommit of `block` in `round`.
    pub fn justify(&self, round: Option<Round>, block: Hash) -> Result<Vec<u8>, Abstention> {
        let round = round.ok_or(Abstention::UnknownRound)?;
        let locks = self.binding_locks(round)?;
        let polka = self.prevotes.polkas(&self.set, round, None).find(|polka| polka.is_for(block));
        let polka = polka.ok_or(Abstention::MissingPolka)?;
        let mut proof = Proof { height: self.set.height(), polka, releases: Vec::new() };

        // Who sends a proof matters only to its releases.
        let mut sender = proof.polka.ballots[0].signer;
        if !locks.is_empty() {
            // The engine logs its own messages in order, so this prevote vouches for earlier ones.
            sender = self.own.get(&round).ok_or(Abstention::PrevoteNotLogged)?.signer();
            self.add_releases(&mut proof, &locks, sender);
        }
        let bytes = proof.encode_in(self.set.validators());
        if bytes.len() > self.max_bytes {
            return Err(Abstention::TooLarge(bytes.len()));
        }

        // Judge it as an accuser would.
        let proof = Proof::verify(&bytes, sender, Some(round), &self.set, self.verifier);
        let proof = proof.map_err(Abstention::Flawed)?;
        for &(locked, block) in &locks {
            for (&left, prevote) in self.own.range(locked + 1..=round) {
                let leaves = prevote.block.is_some_and(|other| other.hash != block);
                if leaves && proof.release(locked, block, left).is_none() {
                    return Err(Abstention::Unreleased { locked, left });
                }
            }
        }
        Ok(bytes)
    }

    /// The locks that a proof for `round` answers for.
    fn binding_locks(&self, round: Round) -> Result<Vec<(Round, Hash)>, Abstention> {
        let mut binding = Vec::new();
        for lock in self.locks {
            let locked = lock.round.ok_or(Abstention::UnknownLock)?;
            if binds(locked, round) {
                if !lock.witnessed {
                    return Err(Abstention::ForgottenLock(locked));
                }
                binding.push((locked, lock.block));
            }
        }
        Ok(binding)
    }

    /// Adds each lock's release if the WAL has one, even where the node is back on that block.
    fn add_releases(&self, proof: &mut Proof, locks: &[(Round, Hash)], sender: ValidatorIndex) {
        let round = proof.polka.round;
        for &(locked, block) in locks {
            match self.prevotes.release(&self.set, (locked, block), round, Some(sender)) {
                Some(release) if (release.round, release.block) == (round, proof.polka.block) => {
                    proof.polka = release;
                }
                Some(release) if !proof.releases.contains(&release) => proof.releases.push(release),
                _ => {}
            }
        }
    }
}

/// Whether a fresh block is safe to propose, given a lower bound on the round.
pub fn may_propose_fresh(locks: &[Lock], at_least: Option<Round>) -> bool {
    locks.iter().all(|lock| at_least.is_some_and(|round| lock.has_lapsed(round, None)))
}
