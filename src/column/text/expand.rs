//! Turns a dictionary and codes, all of which are in it, back into strings.

use arrow::array::{Array, StringArray, StringBuilder};

use super::list::{List, Strings, checked_size};
use crate::codec::simd::append;
use crate::column::error::{Error, Result, damaged};
use crate::column::{counts, recycle};

/// From this mean length, runs are best made by `long_runs`.
pub(super) const LONG_RUN: usize = 512;

/// Entries up to this long are copied as one vector, whatever their length.
const SHORT: usize = 16;

pub(super) fn not_utf8<E>(_: E) -> Error {
    damaged("text is not UTF-8")
}

fn size_of_runs(entries: Strings, codes: &[u32], lengths: &[u32]) -> Result<usize> {
    let sizes =
        codes.iter().zip(lengths).map(|(&code, &rows)| entries.get(code as usize).len() as u64 * u64::from(rows));
    checked_size(sizes.fold(0, u64::saturating_add))
}

/// Builds the array from pieces that Arrow knows to be text, so UTF-8 is checked once a run, and not once a row.
pub(super) fn long_runs(entries: Strings, codes: &[u32], lengths: &[u32]) -> Result<StringArray> {
    let size = size_of_runs(entries, codes, lengths)?;
    let mut builder = StringBuilder::with_capacity(counts::total(lengths) as usize, size);
    for (&code, &rows) in codes.iter().zip(lengths) {
        let (text, rows) = (str::from_utf8(entries.get(code as usize)).map_err(not_utf8)?, rows as usize);
        let piece = StringArray::try_new_repeated(text, rows.min(LONG_RUN))?;
        for start in (0..rows).step_by(LONG_RUN) {
            builder.append_array(&piece.slice(0, piece.len().min(rows - start)))?;
        }
    }
    Ok(builder.finish())
}

pub(super) fn runs(entries: Strings, codes: &[u32], lengths: &[u32]) -> Result<List> {
    let runs = codes.iter().zip(lengths).map(|(&code, &rows)| (entries.get(code as usize), rows));
    let mut bytes = recycle::vector(size_of_runs(entries, codes, lengths)?);
    let mut offsets = recycle::vector(counts::total(lengths) as usize + 1);
    for (entry, rows) in runs.filter(|&(_, rows)| rows > 0) {
        let (start, end) = (bytes.len(), bytes.len() + entry.len() * rows as usize);
        offsets.extend((0..rows).map(|row| (start as u32 + row * entry.len() as u32) as i32));
        bytes.extend_from_slice(entry);
        while bytes.len() < end {
            let doubled = (bytes.len() - start).min(end - bytes.len());
            bytes.extend_from_within(start..start + doubled);
        }
    }
    offsets.push(bytes.len() as i32);
    Ok(List { offsets, bytes })
}

pub(super) fn rows(entries: Strings, codes: &[u32]) -> Result<List> {
    // A table of the entries pays only if each is used a few times.
    let is_repeated = 4 * entries.len() <= codes.len();
    match is_repeated.then(|| entries.iter().map(<[u8]>::len).max().unwrap_or(0)) {
        Some(longest) if longest <= SHORT => rows_by_table(entries, codes, longest),
        _ => rows_in_place(entries, codes),
    }
}

fn rows_in_place(entries: Strings, codes: &[u32]) -> Result<List> {
    let place = |code: u32| (entries.offsets[code as usize] as usize, entries.offsets[code as usize + 1] as usize);
    let mut offsets = recycle::vector(codes.len() + 1);
    let mut size = 0;
    offsets.push(0);
    append(&mut offsets, codes.iter(), |&code| {
        let (start, end) = place(code);
        size += (end - start) as u64;
        size as i32
    });

    let size = checked_size(size)?;
    let mut bytes = recycle::vector(size + SHORT);
    bytes.resize(size + SHORT, 0);
    for (&offset, &code) in offsets.iter().zip(codes) {
        let (start, end) = place(code);
        let to = &mut bytes[offset as usize..];
        match entries.bytes[start..].first_chunk::<SHORT>() {
            Some(padded) if end - start <= SHORT => to[..SHORT].copy_from_slice(padded),
            _ => to[..end - start].copy_from_slice(&entries.bytes[start..end]),
        }
    }
    bytes.truncate(size);
    Ok(List { offsets, bytes })
}

fn rows_by_table(entries: Strings, codes: &[u32], longest: usize) -> Result<List> {
    let pad = |entry: &[u8]| std::array::from_fn(|index| entry.get(index).copied().unwrap_or(0));
    let padded: Vec<([u8; SHORT], usize)> = entries.iter().map(|entry| (pad(entry), entry.len())).collect();
    let room = checked_size(codes.len() as u64 * longest as u64)? + SHORT;
    let (mut bytes, mut offsets) = (recycle::vector(room), recycle::vector(codes.len() + 1));
    bytes.resize(room, 0);
    offsets.resize(codes.len() + 1, 0);
    let mut end = 0;
    for (offset, &code) in offsets[1..].iter_mut().zip(codes) {
        let (entry, len) = &padded[code as usize];
        bytes[end..end + SHORT].copy_from_slice(entry);
        end += len;
        *offset = end as i32;
    }
    bytes.truncate(end);
    Ok(List { offsets, bytes })
}
