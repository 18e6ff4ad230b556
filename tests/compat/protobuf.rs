//! Protobuf written field by field, so that it can be as odd as a sender likes.

use prost::encoding::{decode_varint, encode_varint};
use rand::Rng;
use rand::seq::SliceRandom;

/// Neither text nor a message.
pub const JUNK: [u8; 3] = [0xff; 3];

pub fn varint(value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_varint(value, &mut bytes);
    bytes
}

/// The same number, a byte longer.
pub fn padded(mut varint: Vec<u8>) -> Vec<u8> {
    *varint.last_mut().unwrap() |= 0x80;
    varint.push(0);
    varint
}

pub fn key(tag: u64, wire_type: u64) -> Vec<u8> {
    varint(tag << 3 | wire_type)
}

pub fn number(tag: u64, value: u64) -> Vec<u8> {
    [key(tag, 0), varint(value)].concat()
}

pub fn blob(tag: u64, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let bytes = bytes.as_ref();
    [&key(tag, 2), &varint(bytes.len() as u64), bytes].concat()
}

pub fn nested(tag: u64, fields: &[Vec<u8>]) -> Vec<u8> {
    blob(tag, fields.concat())
}

pub fn any(type_url: &str, value: impl AsRef<[u8]>) -> Vec<u8> {
    [blob(1, type_url), blob(2, value)].concat()
}

/// Empty groups, each inside the last.
pub fn groups(tag: u64, depth: usize) -> Vec<u8> {
    [key(tag, 3).repeat(depth), key(tag, 4).repeat(depth)].concat()
}

#[derive(Clone)]
struct Field {
    tag: u64,
    /// The whole field, with its key.
    bytes: Vec<u8>,
    /// What a length-delimited field holds.
    contents: Option<Vec<u8>>,
}

/// `None` unless these are the bytes of a message with a field or more.
fn fields(mut rest: &[u8]) -> Option<Vec<Field>> {
    let mut fields = Vec::new();
    while !rest.is_empty() {
        let start = rest;
        let key = decode_varint(&mut rest).ok().filter(|key| (1..2048).contains(&(key >> 3)))?;
        let length = match key & 7 {
            0 => decode_varint(&mut rest).map(|_| 0).ok()?,
            1 => 8,
            2 => decode_varint(&mut rest).ok()?.try_into().ok()?,
            5 => 4,
            _ => return None,
        };
        let contents = rest.split_off(..length)?;
        let (bytes, delimited) = (start[..start.len() - rest.len()].to_vec(), key & 7 == 2);
        fields.push(Field { tag: key >> 3, bytes, contents: delimited.then(|| contents.into()) });
    }
    Some(fields).filter(|fields| !fields.is_empty())
}

fn replace(fields: &[Field], index: usize, bytes: Vec<u8>) -> Vec<u8> {
    let mut parts: Vec<_> = fields.iter().map(|field| field.bytes.clone()).collect();
    parts[index] = bytes;
    parts.concat()
}

/// Tells each field's presence and type in a definition. In every message down to `depth`, each
/// field is left out once, and each tag up to three past the last is added as a number and as junk.
pub fn sweep(message: &[u8], depth: usize) -> Vec<(String, Vec<u8>)> {
    let Some(fields) = fields(message).filter(|_| depth > 0) else { return Vec::new() };
    let last = fields.iter().map(|field| field.tag).filter(|&tag| tag < 16).max().unwrap_or(0);
    let mut variants = Vec::new();
    for tag in 1..=last + 3 {
        variants.push((format!("{tag} as a number"), [message, &number(tag, 1)].concat()));
        variants.push((format!("{tag} as junk"), [message, &blob(tag, JUNK)].concat()));
    }
    for (index, Field { tag, contents, .. }) in fields.iter().enumerate() {
        variants.push((format!("{tag} left out"), replace(&fields, index, Vec::new())));
        for (name, inner) in sweep(contents.as_deref().unwrap_or_default(), depth - 1) {
            variants.push((format!("{tag}.{name}"), replace(&fields, index, blob(*tag, inner))));
        }
    }
    variants
}

/// What a decoder forgives, and the rules of form may not. In every message down to `depth`, each
/// field is written twice, the fields are reversed, and a critical and a non-critical one are added.
pub fn surplus(message: &[u8], depth: usize) -> Vec<(String, Vec<u8>)> {
    let Some(fields) = fields(message).filter(|_| depth > 0) else { return Vec::new() };
    let reversed = fields.iter().rev().flat_map(|field| field.bytes.clone()).collect();
    let mut variants = vec![("all reversed".to_owned(), reversed)];
    for tag in [1024, 2048] {
        variants.push((format!("{tag} added"), [message, &blob(tag, JUNK)].concat()));
    }
    for (index, Field { tag, bytes, contents }) in fields.iter().enumerate() {
        variants.push((format!("{tag} twice"), replace(&fields, index, bytes.repeat(2))));
        for (name, inner) in surplus(contents.as_deref().unwrap_or_default(), depth - 1) {
            variants.push((format!("{tag}.{name}"), replace(&fields, index, blob(*tag, inner))));
        }
    }
    variants
}

/// One random change, at any depth.
pub fn mutate(message: &[u8], rng: &mut impl Rng) -> Vec<u8> {
    let Some(fields) = fields(message) else { return corrupt(message, rng) };
    let index = rng.gen_range(0..fields.len() as u32) as usize;
    let Field { tag, bytes, contents } = fields[index].clone();
    let value = &bytes[key(tag, 0).len()..];
    let wire_type = u64::from(bytes[0] & 7);
    let other_tag = *[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 1023, 1024, 2047].choose(rng).unwrap();
    let changed = match (rng.gen_range(0..22), contents) {
        (0, _) => Vec::new(),
        (1, _) => bytes.repeat(2),
        (2, _) => return [replace(&fields, index, Vec::new()), bytes].concat(),
        (3, _) => [&key(other_tag, wire_type), value].concat(),
        (4, _) => [&key(tag, rng.gen_range(0..8)), value].concat(),
        (5, _) => [&padded(key(tag, wire_type)), value].concat(),
        (6, _) => [&bytes[..], &stray(other_tag, rng)].concat(),
        (7, _) => corrupt(&bytes, rng),
        (8, Some(contents)) => [blob(tag, mutate(&contents, rng)), bytes].concat(),
        (_, Some(contents)) => blob(tag, mutate(&contents, rng)),
        (_, None) => number(tag, extreme(rng)),
    };
    replace(&fields, index, changed)
}

fn extreme(rng: &mut impl Rng) -> u64 {
    *[0, 1, 2, 127, 1 << 31, 1 << 32, (1 << 32) + 1, 1 << 63, u64::MAX].choose(rng).unwrap()
}

fn stray(tag: u64, rng: &mut impl Rng) -> Vec<u8> {
    match rng.gen_range(0..6) {
        0 => number(tag, extreme(rng)),
        1 => [key(tag, 1), vec![7; 8]].concat(),
        2 => [key(tag, 5), vec![7; 4]].concat(),
        3 => groups(tag, *[1, 2, 97, 98, 99, 100, 101].choose(rng).unwrap()),
        4 => blob(tag, ""),
        _ => blob(tag, JUNK),
    }
}

fn corrupt(bytes: &[u8], rng: &mut impl Rng) -> Vec<u8> {
    let (mut bytes, place) = (bytes.to_vec(), rng.gen_range(0..=bytes.len() as u32) as usize);
    match (rng.gen_range(0..4), bytes.get_mut(place)) {
        (0, _) => bytes.truncate(place),
        (1, _) | (_, None) => bytes.insert(place, rng.r#gen()),
        (_, Some(byte)) => *byte ^= 1 << rng.gen_range(0..8),
    }
    bytes
}
