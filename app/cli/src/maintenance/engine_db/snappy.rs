//! Snappy's block format, in which LevelDB compresses its tables.

use prost::encoding::decode_varint;

/// `None` if the input is damaged.
pub fn decompress(mut input: &[u8]) -> Option<Vec<u8>> {
    let input = &mut input;
    let (size, mut output) = (decode_varint(input).ok()?, Vec::new());
    while let Some(tag) = number(input, 1) {
        let (kind, high) = (tag & 3, tag >> 2);
        let (length, distance) = match kind {
            0 => {
                let length = if high < 60 { high } else { number(input, high - 59)? };
                output.extend(input.split_off(..=length)?);
                continue;
            }
            1 => (4 + (high & 7), (high >> 3) << 8 | number(input, 1)?),
            2 => (high + 1, number(input, 2)?),
            _ => (high + 1, number(input, 4)?),
        };
        // A copy may run into what it has just written.
        let start = output.len().checked_sub(distance)?;
        for index in start..start + length {
            output.push(*output.get(index)?);
        }
    }
    (output.len() as u64 == size).then_some(output)
}

/// Little-endian.
fn number(input: &mut &[u8], bytes: usize) -> Option<usize> {
    Some(input.split_off(..bytes)?.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
}
