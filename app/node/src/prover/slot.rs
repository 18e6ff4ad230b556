//! One record of the lock file, in a slot of 64 bytes, so that none spans two sectors.
//!
//! It holds a height (8 bytes, big-endian), a round (4; all ones if unknown), a block hash (32), a
//! CRC-32C (4), and ones to the end. That is a lock. In an answer of the guard, the byte after the
//! checksum is 0 for a rejection or 1 for an acceptance, and the checksum covers it too.

use tenderstake_core::{Hash, Height, Round};

pub(super) const SLOT: usize = 64;
const UNKNOWN: Round = Round::MAX;
const FILLER: u8 = 0xFF;

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub height: Height,
    pub round: Option<Round>,
    pub block: Hash,
    /// `None` for a lock.
    pub accepted: Option<bool>,
}

impl Record {
    pub fn encode(&self) -> Vec<u8> {
        let round = self.round.unwrap_or(UNKNOWN);
        let body = [&self.height.to_be_bytes()[..], &round.to_be_bytes(), &self.block.0].concat();
        let answer = self.accepted.map(u8::from);
        let checksum = crc32c::crc32c_append(crc32c::crc32c(&body), answer.as_slice());
        let mut slot = [&body, &checksum.to_be_bytes()[..], answer.as_slice()].concat();
        slot.resize(SLOT, FILLER);
        slot
    }

    pub fn decode(slot: &[u8; SLOT]) -> Option<Self> {
        let (height, rest) = slot.split_first_chunk()?;
        let (round, rest) = rest.split_first_chunk()?;
        let (block, rest) = rest.split_first_chunk()?;
        let &[_, _, _, _, answer] = rest.first_chunk()?;
        let record = Self {
            height: Height::from_be_bytes(*height),
            round: Some(Round::from_be_bytes(*round)).filter(|&round| round != UNKNOWN),
            block: Hash(*block),
            accepted: (answer != FILLER).then_some(answer == 1),
        };
        (record.encode() == slot).then_some(record)
    }
}
