//! Protobuf messages behind a varint length, as the engine's sockets carry them.

use std::io::{self, BufRead, ErrorKind, Read, Write};

use prost::Message;

/// The engine's largest block, 100 MiB, with room for the last commit's extensions.
pub const MAX_FRAME_BYTES: usize = 1 << 30;

/// The next message, or `None` if the stream ended between two.
pub fn read<M: Message + Default>(input: &mut impl BufRead) -> io::Result<Option<M>> {
    if input.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut prefix = Vec::new();
    while prefix.len() < 10 && prefix.last().is_none_or(|byte| byte & 0x80 != 0) {
        let mut byte = [0];
        input.read_exact(&mut byte)?;
        prefix.extend(byte);
    }
    let length = prost::decode_length_delimiter(prefix.as_slice())?;
    if length > MAX_FRAME_BYTES {
        let why = format!("a frame of {length} bytes is over the limit of {MAX_FRAME_BYTES}");
        return Err(io::Error::new(ErrorKind::InvalidData, why));
    }
    // Memory grows with the bytes that arrive, not with the length that was claimed.
    let mut body = Vec::with_capacity(length.min(1 << 16));
    if input.take(length as u64).read_to_end(&mut body)? < length {
        return Err(io::Error::new(ErrorKind::UnexpectedEof, "the stream ended inside a frame"));
    }
    Ok(Some(M::decode(prost::bytes::Bytes::from(body))?))
}

/// Writes the length and the message in one piece, and does not flush.
pub fn write(output: &mut impl Write, message: &impl Message) -> io::Result<()> {
    output.write_all(&message.encode_length_delimited_to_vec())
}

/// Whether these bytes begin with a whole frame.
pub(super) fn is_whole(mut bytes: &[u8]) -> bool {
    prost::decode_length_delimiter(&mut bytes).is_ok_and(|length| length <= bytes.len())
}
