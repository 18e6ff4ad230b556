//! Looks up one key in a LevelDB, without a lock and without a write.
//!
//! The manifest lists the sorted tables, and the journals hold what is newer. Every write has a
//! sequence number, and the highest wins. Checksums are left to the engine, which opens it next.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use prost::encoding::decode_varint;

use crate::maintenance::layout::names_in;

const ATTEMPTS: usize = 10;
const JOURNAL_BLOCK: usize = 32 << 10;
const FOOTER: u64 = 48;
const MAGIC: u64 = 0xDB47_7524_8B80_FB57;

/// A write's sequence number, and its value unless it deletes.
type Version = (u64, Option<Vec<u8>>);

pub fn get(directory: &Path, key: &[u8]) -> Result<Option<Vec<u8>>> {
    let manifest =
        || fs::read(directory.join(fs::read_to_string(directory.join("CURRENT"))?.trim()));
    // An engine that is opening the database moves data between files, and says so in the manifest
    // before it removes any.
    for _ in 0..ATTEMPTS {
        let before = manifest()?;
        let found = search(directory, &before, key);
        if manifest()? == before {
            return found;
        }
    }
    bail!("it keeps changing")
}

fn search(directory: &Path, manifest: &[u8], key: &[u8]) -> Result<Option<Vec<u8>>> {
    let mut versions = Vec::new();
    for number in tables_around(manifest, key)? {
        let table = File::open(directory.join(format!("{number:06}.ldb")))?;
        versions.extend(search_table(&table, key)?);
    }
    for name in names_in(directory)?.iter().filter(|name| name.ends_with(".log")) {
        for batch in records(&fs::read(directory.join(name))?) {
            versions.extend(search_batch(&batch, key)?);
        }
    }
    Ok(versions.into_iter().max().and_then(|(_, value)| value))
}

/// The whole records of a journal or a manifest. A crash may have cut the last one short.
fn records(file: &[u8]) -> Vec<Vec<u8>> {
    let (mut records, mut record) = (Vec::new(), Vec::new());
    for mut block in file.chunks(JOURNAL_BLOCK) {
        while let Some((&[_, _, _, _, low, high, kind], rest)) = block.split_first_chunk()
            && let Some((piece, rest)) =
                rest.split_at_checked(u16::from_le_bytes([low, high]).into())
        {
            // A piece is a whole record (1), or the first (2), a middle (3) or the last (4) of one.
            if kind <= 2 {
                record.clear();
            }
            record.extend(piece);
            if kind == 1 || kind == 4 {
                records.push(std::mem::take(&mut record));
            }
            block = rest;
        }
    }
    records
}

/// The live tables whose range of keys includes this one.
fn tables_around(manifest: &[u8], key: &[u8]) -> Result<Vec<u64>> {
    let (edits, mut tables) = (records(manifest), BTreeMap::new());
    ensure!(!edits.is_empty(), "its manifest is empty");
    for edit in edits {
        let edit = &mut edit.as_slice();
        while !edit.is_empty() {
            match decode_varint(edit)? {
                // The comparer's name, counters, and where a compaction stands.
                1 => _ = counted(edit)?,
                2..=4 | 9 => _ = decode_varint(edit)?,
                5 => _ = (decode_varint(edit)?, counted(edit)?),
                // A table leaves a level, or joins one.
                6 => _ = tables.remove(&(decode_varint(edit)?, decode_varint(edit)?)),
                7 => {
                    let (level, number) = (decode_varint(edit)?, decode_varint(edit)?);
                    let _size = decode_varint(edit)?;
                    let (first, last) =
                        (split_key(counted(edit)?)?.0, split_key(counted(edit)?)?.0);
                    if (first..=last).contains(&key) {
                        tables.insert((level, number), number);
                    }
                }
                tag => bail!("its manifest has the unknown tag {tag}"),
            }
        }
    }
    Ok(tables.into_values().collect())
}

fn search_batch(mut batch: &[u8], key: &[u8]) -> Result<Option<Version>> {
    let batch = &mut batch;
    let first = u64::from_le_bytes(take(batch, 8)?.try_into()?);
    let count = u32::from_le_bytes(take(batch, 4)?.try_into()?);
    let mut found = None;
    for offset in 0..count {
        let (puts, written) = (take(batch, 1)? == [1], counted(batch)?);
        let value = puts.then(|| counted(batch)).transpose()?;
        if written == key {
            found = Some((first.saturating_add(offset.into()), value.map(Vec::from)));
        }
    }
    Ok(found)
}

/// A table holds each key's newest version first. Its index has an upper bound for each block.
fn search_table(table: &File, key: &[u8]) -> Result<Option<Version>> {
    let footer = read_at(table, table.metadata()?.len().saturating_sub(FOOTER), FOOTER)?;
    ensure!(footer.ends_with(&MAGIC.to_le_bytes()), "a table is damaged");
    let handles = &mut footer.as_slice();
    let _filters = (decode_varint(handles)?, decode_varint(handles)?);
    for (bound, handle) in read_block(table, handles)? {
        if split_key(&bound)?.0 < key {
            continue;
        }
        for (written, value) in read_block(table, &handle)? {
            let (written, tag) = split_key(&written)?;
            if written >= key {
                return Ok((written == key).then(|| (tag >> 8, (tag & 1 == 1).then_some(value))));
            }
        }
    }
    Ok(None)
}

/// The keys and values of the block at an offset and a size.
fn read_block(table: &File, mut handle: &[u8]) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
    let (offset, size) = (decode_varint(&mut handle)?, decode_varint(&mut handle)?);
    let mut block = read_at(table, offset, size.saturating_add(1))?;
    if block.pop() != Some(0) {
        block = snap::raw::Decoder::new().decompress_vec(&block).context("a table is damaged")?;
    }
    let (rest, restarts) = block.split_last_chunk().context("a table is damaged")?;
    let length = rest.len().saturating_sub(4 * u32::from_le_bytes(*restarts) as usize);
    let (bytes, mut key, mut entries) = (&mut &rest[..length], Vec::new(), Vec::new());
    while !bytes.is_empty() {
        key.truncate(decode_varint(bytes)?.try_into()?);
        let (key_bytes, value_bytes) = (decode_varint(bytes)?, decode_varint(bytes)?);
        key.extend(take(bytes, key_bytes)?);
        entries.push((key.clone(), take(bytes, value_bytes)?.into()));
    }
    Ok(entries)
}

fn read_at(table: &File, offset: u64, size: u64) -> Result<Vec<u8>> {
    ensure!(offset.saturating_add(size) <= table.metadata()?.len(), "a table is cut short");
    let mut bytes = vec![0; size.try_into()?];
    table.read_exact_at(&mut bytes, offset)?;
    Ok(bytes)
}

/// In a table, a key ends with its sequence number and whether it is set.
fn split_key(key: &[u8]) -> Result<(&[u8], u64)> {
    let (key, tag) = key.split_last_chunk().context("a key is cut short")?;
    Ok((key, u64::from_le_bytes(*tag)))
}

fn counted<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let length = decode_varint(bytes)?;
    take(bytes, length)
}

fn take<'a>(bytes: &mut &'a [u8], length: u64) -> Result<&'a [u8]> {
    bytes.split_off(..usize::try_from(length)?).context("a record is cut short")
}
