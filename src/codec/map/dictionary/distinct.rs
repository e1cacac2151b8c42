//! The distinct values of a sequence.

use crate::codec::number::Narrow;
use crate::codec::scratch::{Buffer, Scratch};
use crate::codec::search::hash;

/// The distinct words in ascending order, and for each value a key that leads to its rank.
pub(super) struct Distinct {
    entries: Vec<i64>,
    rank_of_key: Buffer<u16>,
}

impl Distinct {
    /// For keys that are the narrow values themselves, none above `range`.
    pub(super) fn by_table(ints: &Narrow, range: usize) -> Self {
        let mut rank_of_key = Buffer::<u16>::zeroed(range + 1);
        let table = &mut rank_of_key[..];
        ints.values.iter().for_each(|&value| table[value as usize] = 1);
        let mut entries = Vec::new();
        for (block, ranks) in
            table.chunks_mut(16).enumerate().filter(|(_, ranks)| ranks.iter().fold(0, |a, b| a | b) != 0)
        {
            for (key, rank) in (16 * block as i64..).zip(ranks) {
                if std::mem::replace(rank, entries.len() as u16) != 0 {
                    entries.push(ints.base.wrapping_add(ints.scale.wrapping_mul(key)));
                }
            }
        }
        Self { entries, rank_of_key }
    }

    /// Gives up past `most` distinct words. Entries sort by `order`.
    pub(super) fn by_hash(words: &[i64], most: usize, order: impl Fn(i64) -> i64) -> Option<(Self, Buffer<i32>)> {
        let most = most.min(usize::from(u16::MAX) - 1);
        let bits = (2 * most).next_power_of_two().ilog2().max(4);
        // A slot holds a key plus one.
        let mut slots = Buffer::<u16>::zeroed(1 << bits);
        let (mut seen, mut keys) = (Scratch::<i64>::empty(), Buffer::new(words.len()));
        let (slots, seen) = (&mut slots[..], &mut *seen);
        // Words made to collide would take quadratic time.
        let mut spare_probes = 4 * words.len();
        for (key, &word) in keys.iter_mut().zip(words) {
            let mut slot = hash(word, bits);
            *key = loop {
                let found = usize::from(slots[slot]).wrapping_sub(1);
                match seen.get(found) {
                    Some(&other) if other == word => break found as i32,
                    Some(_) => (slot, spare_probes) = ((slot + 1) & (slots.len() - 1), spare_probes.checked_sub(1)?),
                    None if seen.len() == most => return None,
                    None => {
                        seen.push(word);
                        slots[slot] = seen.len() as u16;
                        break seen.len() as i32 - 1;
                    }
                }
            };
        }

        Some((Self::sorted(seen, order), keys))
    }

    /// Sorts `words`, whose keys are their places.
    fn sorted(words: &[i64], order: impl Fn(i64) -> i64) -> Self {
        // Plain integers sort fastest, so each is the top 48 bits of its range, and then its key. The few words that
        // differ only in lower bits stay in the order in which they came, which costs next to nothing.
        let least = words.iter().map(|&word| order(word)).min().unwrap_or(0);
        let range = words.iter().map(|&word| order(word).abs_diff(least)).max().unwrap_or(0);
        let cut = 16u32.saturating_sub(range.leading_zeros());
        let mut sorted: Vec<u64> =
            (0..).zip(words).map(|(key, &word)| order(word).abs_diff(least) >> cut << 16 | key).collect();
        sorted.sort_unstable();

        let keys = sorted.iter().map(|&entry| usize::from(entry as u16));
        let mut rank_of_key = Buffer::new(sorted.len());
        keys.clone().enumerate().for_each(|(rank, key)| rank_of_key[key] = rank as u16);
        Self { entries: keys.map(|key| words[key]).collect(), rank_of_key }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn entries(&self) -> &[i64] {
        &self.entries
    }

    /// The rank of the word that has this key.
    #[inline(always)]
    pub(super) fn rank(&self, key: i32) -> usize {
        self.rank_of_key[key as usize].into()
    }
}
