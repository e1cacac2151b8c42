//! Making one row of those that have the same tags and time.

use arrow::array::Array;

use super::{Key, Series};
use crate::error::Result;
use crate::store::catalog::OnDuplicate;
use crate::store::rows::Rows;

/// Applies `rule` to neighbours among `keys` that have the same time and tags. They are in the order of their arrival.
///
/// Rows that have to be made anew are added to `parts`, as one more, and to their `series`.
pub(in crate::store) fn resolve(
    rule: OnDuplicate,
    keys: &mut Vec<Key>,
    parts: &mut Vec<Rows>,
    series: Option<&mut Series>,
) -> Result<()> {
    let tags = |key: &Key| series.as_ref().map_or(0, |series| series.rank(key));
    let is_duplicate = |a: &Key, b: &Key| a.time == b.time && tags(a) == tags(b);
    match rule {
        OnDuplicate::Keep => {}
        OnDuplicate::First => keys.dedup_by(|later, kept| is_duplicate(later, kept)),
        OnDuplicate::Replace => keys.dedup_by(|later, kept| {
            let replaces = is_duplicate(later, kept);
            if replaces {
                *kept = *later;
            }
            replaces
        }),
        OnDuplicate::Merge => {
            let mut groups = Vec::new();
            let mut resolved = Vec::with_capacity(keys.len());
            for group in keys.chunk_by(is_duplicate) {
                if let [only] = group {
                    resolved.push(*only);
                } else {
                    resolved.push(Key { time: group[0].time, part: parts.len() as u32, row: groups.len() as u32 });
                    groups.push(group);
                }
            }

            if !groups.is_empty() {
                parts.push(merged(parts, &groups)?);
                if let Some(series) = series {
                    series.add_part(groups.iter().map(|group| group[0]));
                }
                *keys = resolved;
            }
        }
    }
    Ok(())
}

/// A row for each of `groups`, with each column's last value that is not null. No group is empty.
pub(crate) fn merged(parts: &[Rows], groups: &[impl AsRef<[Key]>]) -> Result<Rows> {
    let mut columns = Vec::new();
    for column in 0..parts[0].0.len() {
        let nulls: Vec<_> = parts.iter().map(|part| part.0[column].logical_nulls()).collect();
        let has_value =
            |key: &&Key| nulls[key.part as usize].as_ref().is_none_or(|nulls| nulls.is_valid(key.row as usize));
        let pick = |group: &[Key]| *group.iter().rfind(has_value).unwrap_or(&group[0]);

        let keys: Vec<_> = groups.iter().map(|group| pick(group.as_ref())).collect();
        columns.extend(Rows::gather_columns(parts, &keys, &[column])?);
    }
    Ok(Rows(columns))
}
