//! One record of the lock file, in a slot of 64 bytes, so that none spans two sectors.
//!
//! It holds a height (8 bytes, big-endian), a round (4; all ones if unknown), a block hash (32), a
//! CRC-32C (4), and ones to the end. That is a lock. In an answer of the guard, the byte after the
//! checksum is 0 for a rejection or 1 for an acceptance, and the checksum covers it too.
//! In a record of the parent guard the hash is the parent's, and the checksum is followed by 2 and
//! by the 14 bytes of the record's owner, all of which it covers.

use tenderstake_core::{Hash, Height, Round};

use crate::signer::Owner;

pub(super) const SLOT: usize = 64;
const UNKNOWN: Round = Round::MAX;
const FILLER: u8 = 0xFF;
const PARENT: u8 = 2;

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub height: Height,
    pub round: Option<Round>,
    pub block: Hash,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Lock,
    Answer { accepted: bool },
    Parent(Owner),
}

impl Record {
    pub fn encode(&self) -> Vec<u8> {
        let round = self.round.unwrap_or(UNKNOWN);
        let body = [&self.height.to_be_bytes()[..], &round.to_be_bytes(), &self.block.0].concat();
        let tail = match self.kind {
            Kind::Lock => Vec::new(),
            Kind::Answer { accepted } => vec![accepted.into()],
            Kind::Parent(owner) => [&[PARENT], &owner.0[..]].concat(),
        };
        let checksum = crc32c::crc32c_append(crc32c::crc32c(&body), &tail);
        let mut slot = [&body, &checksum.to_be_bytes()[..], &tail].concat();
        slot.resize(SLOT, FILLER);
        slot
    }

    pub fn decode(slot: &[u8; SLOT]) -> Option<Self> {
        let (height, rest) = slot.split_first_chunk()?;
        let (round, rest) = rest.split_first_chunk()?;
        let (block, rest) = rest.split_first_chunk()?;
        let (&[_, _, _, _, kind], rest) = rest.split_first_chunk()?;
        let record = Self {
            height: Height::from_be_bytes(*height),
            round: Some(Round::from_be_bytes(*round)).filter(|&round| round != UNKNOWN),
            block: Hash(*block),
            kind: match kind {
                FILLER => Kind::Lock,
                PARENT => Kind::Parent(Owner(*rest.first_chunk()?)),
                answer => Kind::Answer { accepted: answer == 1 },
            },
        };
        (record.encode() == slot).then_some(record)
    }
}
