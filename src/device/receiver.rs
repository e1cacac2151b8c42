//! Finds frames in a stream of bytes, and tells what is damaged, lost or repeated.

use std::collections::{HashMap, VecDeque};
use std::fmt;

use super::decoder::Frame;
use super::envelope::{self, Start};
use super::layout::next_sequence;
use crate::codec::{Dictionary, Error};

/// A frame at most this far behind is late or repeated. One further behind means that the device has restarted.
const MEMORY: usize = 64;

/// What a [`Receiver`] finds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A sound frame.
    Frame(Frame),
    /// Bytes that are no sound frame, and were passed over.
    #[non_exhaustive]
    Damaged {
        /// Where they start in the stream.
        offset: u64,
        /// How many they are.
        len: u64,
    },
    /// Frames that should have come before the next one did not. If they come late, they are still taken.
    #[non_exhaustive]
    Lost {
        /// The device, if its frames carry its number.
        device: Option<u32>,
        /// The sequence number of the first of them.
        first: u16,
        /// How many they are.
        count: u16,
    },
    /// A copy of a recent frame, as a radio's retry makes, which was passed over.
    #[non_exhaustive]
    Repeated {
        /// The device, if its frames carry its number.
        device: Option<u32>,
        /// The frame's sequence number.
        sequence: u16,
    },
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let of = |device: &Option<u32>| device.map(|device| format!(" of device {device}")).unwrap_or_default();
        match self {
            Self::Frame(frame) => {
                write!(f, "frame {}{}: {} rows", frame.sequence, of(&frame.device), frame.times.len())
            }
            Self::Damaged { offset, len } => write!(f, "{len} damaged bytes at offset {offset} were skipped"),
            Self::Lost { device, first, count: 1 } => write!(f, "frame {first}{} is missing", of(device)),
            Self::Lost { device, first, count } => {
                write!(f, "{count} frames{} are missing, from {first} on", of(device))
            }
            Self::Repeated { device, sequence } => write!(f, "a copy of frame {sequence}{} was skipped", of(device)),
        }
    }
}

/// Takes frames that lie end to end, in pieces of any size. After damage it picks up at the next sound frame.
#[derive(Debug, Default)]
pub struct Receiver {
    dictionaries: Vec<Dictionary>,
    buffer: Vec<u8>,
    /// How much of `buffer` has been read, and where the rest starts in the stream.
    read: usize,
    offset: u64,
    /// How many bytes before `offset` are damaged and not yet reported.
    damaged: u64,
    has_ended: bool,
    devices: HashMap<Option<u32>, History>,
    /// The frame that follows the loss just reported.
    held: Option<Frame>,
}

impl Receiver {
    /// A receiver of frames that may name these dictionaries.
    pub fn new(dictionaries: Vec<Dictionary>) -> Self {
        Self { dictionaries, ..Self::default() }
    }

    /// Adds the next bytes of the stream.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.read));
        self.buffer.extend_from_slice(bytes);
    }

    /// Says that no more bytes will come, so that a last frame which is cut short is reported.
    pub fn end(&mut self) {
        self.has_ended = true;
    }

    /// The next event, or `None` until more bytes come.
    ///
    /// An error is a sound frame that cannot be read: its dictionary is missing, or its format is newer. The receiver
    /// has then passed it, and can go on.
    pub fn next_event(&mut self) -> Result<Option<Event>, Error> {
        if let Some(frame) = self.held.take() {
            return Ok(Some(Event::Frame(frame)));
        }
        loop {
            let rest = &self.buffer[self.read..];
            let skipped = match envelope::open(rest) {
                Start::Frame { .. } if self.damaged > 0 => return Ok(self.take_damage()),
                Start::Frame { len, version, checksum, body } => match Frame::read(version, body, &self.dictionaries) {
                    Err(Error::Damaged(_) | Error::Truncated) => 1,
                    frame => {
                        self.advance(len);
                        return Ok(Some(self.follow(frame?, checksum)));
                    }
                },
                Start::Partial if rest.is_empty() && self.has_ended => return Ok(self.take_damage()),
                Start::Partial if self.has_ended => 1,
                // A damaged length must not hold back the sound frames of a live stream.
                Start::Partial => match (1..rest.len()).find(|&at| starts_frame(&rest[at..])) {
                    Some(at) => at,
                    None => return Ok(None),
                },
                Start::NoFrame => 1,
            };
            self.advance(skipped);
            self.damaged += skipped as u64;
        }
    }

    fn advance(&mut self, len: usize) {
        self.read += len;
        self.offset += len as u64;
    }

    fn take_damage(&mut self) -> Option<Event> {
        let len = std::mem::take(&mut self.damaged);
        (len > 0).then(|| Event::Damaged { offset: self.offset - len, len })
    }

    /// Sets a frame beside its device's earlier ones.
    fn follow(&mut self, frame: Frame, checksum: u32) -> Event {
        let (device, sequence) = (frame.device, frame.sequence);
        let history = self.devices.entry(device).or_insert(History { expected: sequence, recent: VecDeque::new() });
        if !history.remember((sequence, checksum, frame.times[0])) {
            return Event::Repeated { device, sequence };
        }
        let first = history.expected;
        match history.move_to(sequence) {
            0 => Event::Frame(frame),
            count => {
                self.held = Some(frame);
                Event::Lost { device, first, count }
            }
        }
    }
}

fn starts_frame(bytes: &[u8]) -> bool {
    matches!(envelope::open(bytes), Start::Frame { version: envelope::VERSION, .. })
}

/// What has come from one device.
#[derive(Debug)]
struct History {
    expected: u16,
    /// The sequence number, checksum and first time of its last frames.
    recent: VecDeque<(u16, u32, i64)>,
}

impl History {
    /// Returns whether the frame is new.
    fn remember(&mut self, frame: (u16, u32, i64)) -> bool {
        let is_new = !self.recent.contains(&frame);
        if is_new {
            self.recent.truncate(MEMORY - 1);
            self.recent.push_front(frame);
        }
        is_new
    }

    /// Notes that frame `sequence` has come, and returns how many were passed over.
    fn move_to(&mut self, sequence: u16) -> u16 {
        // The numbers go round from 1 to 65,535.
        const CYCLE: i32 = u16::MAX as i32;
        let ahead = (i32::from(sequence) - i32::from(self.expected)).rem_euclid(CYCLE);
        let is_late = sequence != 0 && ahead >= CYCLE - MEMORY as i32;
        let has_restarted = sequence == 0 || ahead > CYCLE / 2;
        if !is_late {
            self.expected = next_sequence(sequence);
        }
        if has_restarted { 0 } else { ahead as u16 }
    }
}
