//! Writes the parts of a frame's body into the caller's buffer.

use super::layout::{self, FIELD_BITS, zigzag};
use super::sample::{Sample, SampleType};
use super::settings::{Block, Entropy, Settings};
use crate::codec::bitstream::sink::{BitSink, bit_length, mask};
use crate::codec::block::width::{GROUP, flag, sprintz_field, sprintz_width};
use crate::codec::universal::word;

/// Bits past the end of `buffer` are counted but dropped, so a group can be tried, and taken back by resetting `bit`.
pub(super) struct Writer<'a> {
    pub buffer: &'a mut [u8],
    pub bit: usize,
}

impl BitSink for Writer<'_> {
    fn put(&mut self, bits: u64, mut len: u32) {
        while len > 0 {
            let free = 8 - (self.bit % 8) as u32;
            let part = free.min(len);
            len -= part;
            if let Some(byte) = self.buffer.get_mut(self.bit / 8) {
                *byte = *byte & !mask(free) as u8 | ((bits >> len & mask(part)) << (free - part)) as u8;
            }
            self.bit += part as usize;
        }
    }
}

impl Writer<'_> {
    pub(super) fn flag(&mut self, flag: bool) {
        self.put(flag.into(), 1);
    }

    /// Says what the frame holds and how it is coded.
    pub(super) fn header(&mut self, settings: &Settings, sample: SampleType, channels: usize, sequence: u16) {
        let entropy = match settings.entropy {
            Entropy::None => layout::NO_CODER,
            Entropy::BlBeta => layout::BL_BETA,
            Entropy::PreHuffman(_) => layout::PREHUFFMAN,
        };
        self.put(sample as u64, 3);
        self.put(settings.unit as u64, 2);
        self.put(settings.forecast as u64, 1);
        self.put(settings.block as u64, 1);
        self.put(entropy, 2);
        self.put(channels as u64 - 1, FIELD_BITS);
        self.flag(settings.device.is_some());
        self.put(sequence.into(), 16);
        if let Entropy::PreHuffman(codes) = settings.entropy {
            self.put(codes.id.into(), 32);
        }
        if let Some(device) = settings.device {
            word::put(self, device.into(), layout::DEVICE_S);
        }
    }

    /// The row that a frame starts from, its readings at one width.
    pub(super) fn first_row<T: Sample>(&mut self, time: i64, row: &[T]) {
        word::put(self, zigzag(time as u64, 64), layout::TIME_S);
        let words = row.iter().map(|sample| sample.to_word().into());
        let words = words.map(|word| if T::TYPE.is_signed() { zigzag(word, T::TYPE.bits()) } else { word });
        let width = width_of(words.clone());
        self.put(width.into(), FIELD_BITS);
        words.for_each(|word| self.put(word, width));
    }

    /// The zigzagged changes of the clock's step: one bit, if there are none.
    pub(super) fn time_residuals(&mut self, residuals: &[u64]) {
        let is_regular = residuals.iter().all(|&residual| residual == 0);
        self.flag(!is_regular);
        if !is_regular {
            let s = typical_s(residuals);
            self.put(s.into(), FIELD_BITS);
            residuals.iter().for_each(|&residual| word::put(self, residual, s));
        }
    }

    /// One channel's zigzagged residuals of `bits` bits, up to a group of them.
    pub(super) fn residuals(&mut self, settings: &Settings, residuals: &[u64], bits: u32) {
        let needed = width_of(residuals.iter().copied());
        let width = match settings.block {
            Block::Sprintz => {
                let field = sprintz_field(needed, bits);
                self.put(field.into(), bits.ilog2());
                sprintz_width(field, bits)
            }
            Block::Hab => {
                let bytes = needed.div_ceil(8);
                self.put(flag::of(bytes).into(), 2);
                if bytes > 2 { bits } else { 8 * bytes }
            }
        };
        match settings.entropy {
            _ if width == 0 => {}
            Entropy::None => residuals.iter().for_each(|&residual| self.put(residual, width)),
            Entropy::BlBeta => {
                let s = if settings.block == Block::Hab {
                    // Whole bytes say too little about the residuals' size.
                    let s = typical_s(residuals);
                    self.put((s - 1).into(), width.ilog2());
                    s
                } else {
                    layout::s_for_width(width)
                };
                residuals.iter().for_each(|&residual| word::put(self, residual, s));
            }
            Entropy::PreHuffman(codes) => for_each_packed_byte(residuals, width, |byte| {
                let (word, len) = codes.word(settings.block, byte);
                self.put(word, len);
            }),
        }
    }
}

fn width_of(words: impl Iterator<Item = u64>) -> u32 {
    bit_length(words.fold(0, |all, word| all | word))
}

/// A good S for BL-beta, at the cost of a leading-zero count each: the residuals' mean bit length.
fn typical_s(residuals: &[u64]) -> u32 {
    debug_assert!((1..=GROUP).contains(&residuals.len()));
    let total: u32 = residuals.iter().map(|&residual| bit_length(residual)).sum();
    (total / residuals.len() as u32).clamp(1, 63)
}

/// Packs as chunks do, the first residual lowest, so that the bytes are those that a dictionary was trained on.
fn for_each_packed_byte(residuals: &[u64], width: u32, mut take: impl FnMut(u8)) {
    let (mut pending, mut held) = (0u64, 0);
    for residual in residuals {
        pending |= residual << held;
        held += width;
        while held >= 8 {
            take(pending as u8);
            pending >>= 8;
            held -= 8;
        }
    }
    if held > 0 {
        take(pending as u8);
    }
}
