//! The byte shuffles by which lanes take words from a stream, and give them up. An index of 0x80 gives a zero.

/// For each of the `SETS` sets of lanes, the shuffle that deals consecutive words to them and zeros to the others.
///
/// A lane has four of the `BYTES`.
pub(super) const fn deals<const BYTES: usize, const SETS: usize>() -> [[u8; BYTES]; SETS] {
    let mut table = [[0x80; BYTES]; SETS];
    let mut index = 0;
    while index < SETS * BYTES / 4 {
        let (lanes, lane) = (index / (BYTES / 4), index % (BYTES / 4));
        if lanes >> lane & 1 == 1 {
            let word = (lanes & ((1 << lane) - 1)).count_ones() as u8;
            table[lanes][4 * lane] = 2 * word;
            table[lanes][4 * lane + 1] = 2 * word + 1;
        }
        index += 1;
    }
    table
}

/// For each of the `SETS` sets of lanes, the shuffle that collects the low words of the other lanes, last lane first.
///
/// The lanes share 16 bytes evenly.
pub(super) const fn collections<const SETS: usize>() -> [[u8; 16]; SETS] {
    let width = SETS.ilog2() as usize;
    let mut table = [[0x80; 16]; SETS];
    let mut index = 0;
    while index < SETS * width {
        let (kept, lane) = (index / width, index % width);
        if kept >> lane & 1 == 0 {
            let word = ((kept ^ (SETS - 1)) >> (lane + 1)).count_ones() as usize;
            table[kept][2 * word] = (16 / width * lane) as u8;
            table[kept][2 * word + 1] = (16 / width * lane) as u8 + 1;
        }
        index += 1;
    }
    table
}
