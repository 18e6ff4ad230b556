use tenderstake_proto::v1 as pb;

use super::Ballot;
use crate::ledger::ValidatorSet;
use crate::message::VoteType;
use crate::wire::{self, ParseError};
use crate::{BlockId, Hash, Height, Round, Signature, Timestamp, ValidatorIndex, Verifier};

/// Prevotes for one value in one round, which claim to be a quorum.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Polka {
    /// The round of every prevote. Their height is that of the proof around them.
    pub round: Round,
    /// `None` is nil.
    pub block: Option<BlockId>,
    /// At most one for each validator, in the order of their set's bitmap.
    pub ballots: Vec<Ballot>,
}

impl Polka {
    /// The fewest of `ballots` that make a quorum, if they make one.
    pub fn assemble(
        set: &ValidatorSet<'_>,
        round: Round,
        block: Option<BlockId>,
        ballots: impl IntoIterator<Item = Ballot>,
    ) -> Option<Self> {
        let mut ballots: Vec<_> = ballots.into_iter().filter(|b| set.power(b.signer) > 0).collect();
        let validators = set.validators();
        ballots.sort_by_cached_key(|ballot| validators.member(ballot.signer).map(|it| it.rank));
        ballots.dedup_by_key(|ballot| ballot.signer);
        let mut power = 0;
        let last = ballots.iter().position(|ballot| {
            power += set.power(ballot.signer);
            set.is_quorum(power)
        })?;
        ballots.truncate(last + 1);
        ballots.sort_by_key(|ballot| validators.bit(ballot.signer));
        Some(Self { round, block, ballots })
    }

    /// In the order of the ballots.
    pub fn signers(&self) -> impl Iterator<Item = ValidatorIndex> {
        self.ballots.iter().map(|ballot| ballot.signer)
    }

    /// The signers' power, leaving out that of `except`.
    pub fn power(&self, set: &ValidatorSet<'_>, except: Option<ValidatorIndex>) -> u64 {
        self.signers().filter(|&signer| Some(signer) != except).map(|s| set.power(s)).sum()
    }

    /// Locks compare header hashes alone.
    pub fn is_for(&self, block: Hash) -> bool {
        self.block.is_some_and(|id| id.hash == block)
    }

    /// `bit` gives a signer's place in the bitmap. A ballot without one is left out.
    pub(super) fn to_wire(&self, bit: impl Fn(ValidatorIndex) -> Option<usize>) -> pb::Polka {
        let mut wire = pb::Polka {
            round: self.round.cast_signed(),
            block_id: self.block.map(Into::into),
            ..pb::Polka::default()
        };
        let mut previous = 0;
        for ballot in &self.ballots {
            let Some(bit) = bit(ballot.signer) else { continue };
            wire.signers.resize(wire.signers.len().max(bit / 8 + 1), 0);
            wire.signers[bit / 8] |= 1 << (bit % 8);
            wire.signatures.extend(ballot.signature.0);
            wire.seconds.push(ballot.time.seconds() - previous);
            wire.nanos.push(ballot.time.nanos());
            previous = ballot.time.seconds();
        }
        wire
    }

    /// `signers` are those whom the bitmap counts.
    pub(super) fn from_wire(
        wire: pb::Polka,
        signers: &[ValidatorIndex],
    ) -> Result<Self, ParseError> {
        let count: usize = wire.signers.iter().map(|byte| byte.count_ones() as usize).sum();
        let (signatures, rest) = wire.signatures.as_chunks();
        let lengths = [signatures.len(), wire.seconds.len(), wire.nanos.len()];
        if lengths != [count; 3] || !rest.is_empty() {
            return Err(ParseError::new(
                "a polka needs one signature and one time for each signer",
            ));
        }
        if wire.signers.last() == Some(&0) {
            return Err(ParseError::new("its bitmap is padded"));
        }
        let bits = (0..wire.signers.len() * 8).filter(|i| wire.signers[i / 8] >> (i % 8) & 1 == 1);
        let mut seconds = 0_i64;
        let mut ballots = Vec::with_capacity(count);
        for (i, bit) in bits.enumerate() {
            let signer = signers.get(bit);
            let signer =
                *signer.ok_or_else(|| ParseError::new("a signer is not in the genesis"))?;
            seconds = seconds.saturating_add(wire.seconds[i]);
            let time = Timestamp::new(seconds, wire.nanos[i])?;
            ballots.push(Ballot { signer, time, signature: Signature(signatures[i]) });
        }
        let block = wire.block_id.map(BlockId::try_from).transpose()?;
        Ok(Self { round: wire::round(wire.round)?, block, ballots })
    }
}

impl Verifier {
    /// Whether every prevote in a polka is genuine.
    pub fn polka(&self, height: Height, polka: &Polka) -> bool {
        self.ballots((VoteType::Prevote, height, polka.round, polka.block), &polka.ballots)
    }
}
