//! Reads one frame.

use super::envelope::{self, Start, VERSION};
use super::layout::{self, FIELD_BITS, MOST_FULL_GROUPS, ROWS_BITS};
use super::sample::{Sample, SampleType};
use super::settings::TimeUnit;
use crate::codec::bitstream::BitReader;
use crate::codec::bitstream::sink::mask;
use crate::codec::block::width::{GROUP, flag, sprintz_width};
use crate::codec::dictionary::file::Table;
use crate::codec::entropy::huffman::Code;
use crate::codec::forecast::fire::Fire;
use crate::codec::universal::bl_beta;
use crate::codec::wire::unzigzag;
use crate::codec::{Dictionary, Error};

/// The rows of one frame.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frame {
    /// The device's number, if its frames carry one.
    pub device: Option<u32>,
    /// Counts a device's frames from 0, and wraps from 65,535 to 1.
    pub sequence: u16,
    /// What the times count.
    pub unit: TimeUnit,
    /// The type of the readings.
    pub sample: SampleType,
    /// Each row's time. There is at least one.
    pub times: Vec<i64>,
    /// The bits of each channel's readings.
    words: Vec<Vec<u32>>,
}

impl Frame {
    /// Decodes `bytes`, which are one whole frame. If it names a dictionary, that must be among `dictionaries`.
    pub fn decode(bytes: &[u8], dictionaries: &[Dictionary]) -> Result<Self, Error> {
        match envelope::open(bytes) {
            Start::Frame { len, version, body, .. } if len == bytes.len() => Self::read(version, body, dictionaries),
            Start::Frame { .. } => Err(Error::Damaged("bytes follow the frame")),
            Start::Partial => Err(Error::Truncated),
            Start::NoFrame => Err(Error::Damaged("the frame's mark or checksum is wrong")),
        }
    }

    /// How many readings a row has.
    pub fn channels(&self) -> usize {
        self.words.len()
    }

    /// One channel's readings, or `None` if there is no such channel, or they are not of type `T`.
    pub fn channel<T: Sample>(&self, index: usize) -> Option<impl ExactSizeIterator<Item = T>> {
        let words = self.words.get(index).filter(|_| self.sample == T::TYPE)?;
        Some(words.iter().map(|&word| T::from_word(word)))
    }

    pub(super) fn read(version: u8, body: &[u8], dictionaries: &[Dictionary]) -> Result<Self, Error> {
        match version {
            VERSION => {}
            0 => return Err(Error::Damaged("the frame has no version")),
            _ => return Err(Error::NewerFormat { what: "frame", version }),
        }
        let bits = &mut BitReader::new(body);
        let (mut frame, coding) = Self::read_header(bits, dictionaries)?;
        let mut forecasters = frame.read_first_row(bits)?;
        let mut step = 0;
        for group in 0..=MOST_FULL_GROUPS {
            let rows = if bits.bit() { GROUP } else { bits.take(ROWS_BITS) as usize };
            if rows > 0 {
                if group == 0 {
                    step = unzigzag(bl_beta::take(bits, layout::STEP_S)?);
                }
                frame.read_times(bits, rows, &mut step)?;
                frame.read_readings(bits, rows, &coding, &mut forecasters)?;
            }
            if bits.bytes_read()? == body.len() && rows < GROUP {
                return Ok(frame);
            } else if rows < GROUP {
                break;
            }
        }
        Err(Error::Damaged("the frame does not end with its last group"))
    }

    fn read_header<'a>(bits: &mut BitReader, dictionaries: &'a [Dictionary]) -> Result<(Self, Coding<'a>), Error> {
        use {SampleType::*, TimeUnit::*};
        let id = bits.take(3) as u8;
        let sample = [U8, U16, U32, I8, I16, I32, F32].get(usize::from(id)).copied();
        let sample = sample.ok_or(Error::Unknown { stage: "sample type", id })?;
        let unit = [Second, Millisecond, Microsecond, Nanosecond][bits.take(2) as usize];
        let (is_fire, is_hab, entropy) = (bits.bit(), bits.bit(), bits.take(2));
        let (channels, has_device) = (bits.take(FIELD_BITS) as usize + 1, bits.bit());
        let sequence = bits.take(16) as u16;
        let entropy = match entropy {
            layout::NO_CODER => Entropy::None,
            layout::BL_BETA => Entropy::BlBeta,
            layout::PREHUFFMAN => {
                let dictionary = Dictionary::find(dictionaries, bits.take(32) as u32)?;
                Entropy::PreHuffman(dictionary.code(if is_hab { Table::Hab } else { Table::Sprintz }))
            }
            id => return Err(Error::Unknown { stage: "entropy coder", id: id as u8 }),
        };
        let device = has_device.then(|| bl_beta::take(bits, layout::DEVICE_S)).transpose()?;
        let device = device.map(u32::try_from).transpose().map_err(|_| TOO_WIDE)?;
        let frame = Self { device, sequence, unit, sample, times: Vec::new(), words: vec![Vec::new(); channels] };
        Ok((frame, Coding { is_fire, is_hab, entropy }))
    }

    fn read_first_row(&mut self, bits: &mut BitReader) -> Result<Vec<Fire>, Error> {
        self.times.push(unzigzag(bl_beta::take(bits, layout::TIME_S)?));
        let width = bits.take(FIELD_BITS) as u32;
        if width > self.sample.bits() {
            return Err(TOO_WIDE);
        }
        let start = |channel: &mut Vec<u32>| {
            let word = bits.take(width);
            let word = if self.sample.is_signed() { unzigzag(word) as u64 & mask(self.sample.bits()) } else { word };
            channel.push(word as u32);
            Fire::after(word)
        };
        Ok(self.words.iter_mut().map(start).collect())
    }

    fn read_times(&mut self, bits: &mut BitReader, rows: usize, step: &mut i64) -> Result<(), Error> {
        let s = bits.bit().then(|| bits.take(FIELD_BITS) as u32);
        for _ in 0..rows {
            match s {
                Some(0) => return Err(Error::Damaged("BL-beta's parameter is zero")),
                Some(s) => *step = step.wrapping_add(unzigzag(bl_beta::take(bits, s)?)),
                None => {}
            }
            self.times.push(self.times[self.times.len() - 1].wrapping_add(*step));
        }
        Ok(())
    }

    fn read_readings(
        &mut self,
        bits: &mut BitReader,
        rows: usize,
        coding: &Coding,
        forecasters: &mut [Fire],
    ) -> Result<(), Error> {
        let is_quiet = !bits.bit();
        for (channel, forecaster) in self.words.iter_mut().zip(forecasters) {
            let group = &mut [0; GROUP][..rows];
            if !is_quiet {
                coding.read_residuals(bits, self.sample.bits(), group)?;
            }
            group.iter_mut().for_each(|residual| *residual = unzigzag(*residual) as u64);
            forecaster.inverse(group, self.sample.bits());
            if !coding.is_fire {
                forecaster.unlearn();
            }
            channel.extend(group.iter().map(|&word| word as u32));
        }
        Ok(())
    }
}

const TOO_WIDE: Error = Error::Damaged("a number in the frame is wider than its type");

/// How a frame's readings are coded.
struct Coding<'a> {
    is_fire: bool,
    is_hab: bool,
    entropy: Entropy<'a>,
}

enum Entropy<'a> {
    None,
    BlBeta,
    PreHuffman(&'a Code),
}

impl Coding<'_> {
    fn read_residuals(&self, bits: &mut BitReader, sample_bits: u32, group: &mut [u64]) -> Result<(), Error> {
        let width = if self.is_hab {
            match bits.take(2) as u8 {
                flag::ZERO => 0,
                flag::ONE_BYTE => 8,
                flag::TWO_BYTES => 16,
                _ => 32,
            }
        } else {
            sprintz_width(bits.take(sample_bits.ilog2()) as u32, sample_bits)
        };
        match self.entropy {
            _ if width == 0 => {}
            _ if width > sample_bits => return Err(TOO_WIDE),
            Entropy::None => group.fill_with(|| bits.take(width)),
            Entropy::BlBeta => {
                let s = if self.is_hab { bits.take(width.ilog2()) as u32 + 1 } else { layout::s_for_width(width) };
                for residual in group {
                    *residual = bl_beta::take(bits, s)?;
                }
            }
            Entropy::PreHuffman(code) => {
                let (mut pending, mut held) = (0, 0);
                for residual in group {
                    while held < width {
                        let (len, byte) = code.word_at(bits.peek());
                        bits.skip(len);
                        pending |= u64::from(byte) << held;
                        held += 8;
                    }
                    *residual = pending & mask(width);
                    pending >>= width;
                    held -= width;
                }
            }
        }
        Ok(())
    }
}
