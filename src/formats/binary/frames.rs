//! The frames that devices send. One that is lost or damaged costs only its own rows, and becomes a note.

use std::io::{ErrorKind, Read};
use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::{ArrayRef, ArrowPrimitiveType, Int64Array, PrimitiveArray, RecordBatch, UInt32Array};
use arrow::compute::cast;
use arrow::datatypes::{self, DataType};

use super::{Batches, Columns, numbered, read_batches};
use crate::codec;
use crate::device::{Event, Frame, Receiver, Sample, SampleType, TimeUnit};
use crate::formats::choices::InputFormat;
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, Wording, wording};
use crate::formats::error::{Error, Result};
use crate::formats::feed::Feed;
use crate::formats::input::{Stored, Stream};
use crate::formats::options::ReadOptions;
use crate::formats::report::{Notice, ReadReport, Sink};
use crate::formats::{limits, live};

const TIME: &str = "time";
const DEVICE: &str = "device";
const READ_BYTES: usize = 256 << 10;
const BATCH_ROWS: usize = 1 << 16;

/// Whether the input starts with a sound frame. Its first byte alone would not do: Korean text starts so too.
pub(crate) fn holds_frames(stored: &Stored) -> Result<bool> {
    let (mut start, mut receiver) = (Vec::new(), Receiver::default());
    stored.open()?.take(4096).read_to_end(&mut start)?;
    receiver.push(&start);
    Ok(matches!(receiver.next_event(), Ok(Some(Event::Frame(_))) | Err(_)))
}

pub(crate) fn read_frames(stored: &Stored, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    let faults = Faults::default();
    let open = || -> Result<Batches> {
        // Each pass finds the same faults again.
        faults.take();
        Ok(Box::new(Frames::new(stored.open()?, options, &faults)))
    };
    let first = open()?.next().ok_or_else(no_frames)??;
    let mut report = read_batches(first.schema_ref(), open, &with_roles(options, &first), sink)?;
    report.diagnostics.extend(faults.take());
    Ok(ReadReport { dialect: InputFormat::Frames.to_string(), ..report })
}

pub(crate) fn read_live_frames(
    feed: Feed,
    options: &ReadOptions,
    tell: &dyn Fn(Notice),
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let faults = Faults::default();
    let tell_faults = || faults.take().iter().for_each(|note| note.tell(options.interface, tell));
    let mut frames = Frames::new(Box::new(feed), options, &faults);
    let first = frames.next().ok_or_else(no_frames)??;
    let options = with_roles(options, &first);
    let columns = Columns::new(first.schema_ref(), &options)?;
    let batches = numbered(Box::new([Ok(first)].into_iter().chain(frames))).inspect(|_| tell_faults());
    let report = live::read(batches.map(|batch| columns.split(batch?)), &columns.conventions, &options, tell, sink);
    tell_faults();
    Ok(ReadReport { dialect: InputFormat::Frames.to_string(), ..report? })
}

fn no_frames() -> Error {
    let fault = "it holds no sound frame; if it is not from habstore's device encoder, leave out ";
    Problem::new(ProblemKind::Damaged, wording![fault, Setting::Format.named()]).into()
}

/// The time needs no guess, and the devices' numbers are a tag unless the caller has chosen the tags.
fn with_roles(options: &ReadOptions, first: &RecordBatch) -> ReadOptions {
    let is_tag = options.tags.is_empty() && options.type_of(DEVICE).is_none() && first.column_by_name(DEVICE).is_some();
    let options = if options.time.is_empty() { options.clone().time([TIME]) } else { options.clone() };
    if is_tag { options.tags([DEVICE]) } else { options }
}

/// What has gone wrong on the link: the first faults in words, and a count of the rest.
#[derive(Clone, Default)]
struct Faults(Arc<Mutex<(Vec<Note>, u64)>>);

impl Faults {
    fn add(&self, fault: impl Into<Wording>) {
        let (listed, unlisted) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if listed.len() < limits::LISTED_ROWS {
            listed.push(Note::new(NoteKind::Damage, fault))
        } else {
            *unlisted += 1
        }
    }

    fn take(&self) -> Vec<Note> {
        let (mut notes, unlisted) = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        notes.extend(
            (unlisted > 0).then(|| Note::new(NoteKind::Damage, format!("and {unlisted} more faults in the frames"))),
        );
        notes
    }
}

/// What the frames of one table have in common.
#[derive(Clone, Copy, PartialEq)]
struct Shape {
    channels: usize,
    sample: SampleType,
    unit: TimeUnit,
    has_device: bool,
}

impl Shape {
    fn of(frame: &Frame) -> Self {
        Self { channels: frame.channels(), sample: frame.sample, unit: frame.unit, has_device: frame.device.is_some() }
    }

    fn in_words(self) -> String {
        let (channels, device) = (self.channels, if self.has_device { "a" } else { "no" });
        format!("{channels} channels of {:?}, {:?}s and {device} device number", self.sample, self.unit).to_lowercase()
    }
}

/// A stream of frames as batches. It never waits for more bytes while it has rows to give.
struct Frames {
    /// `None` once it has ended.
    stream: Option<Stream>,
    buffer: Vec<u8>,
    receiver: Receiver,
    shape: Option<Shape>,
    skip_bad_rows: bool,
    faults: Faults,
    /// Kept until the rows before it have been given.
    error: Option<Error>,
}

impl Frames {
    fn new(stream: Stream, options: &ReadOptions, faults: &Faults) -> Self {
        Self {
            stream: Some(stream),
            buffer: vec![0; READ_BYTES],
            receiver: Receiver::new(options.dictionaries.clone()),
            shape: None,
            skip_bad_rows: options.skip_bad_rows,
            faults: faults.clone(),
            error: None,
        }
    }

    /// Adds the frames that have come to `frames`, or if none has, waits for one.
    fn gather(&mut self, frames: &mut Vec<Frame>) -> Result<()> {
        let mut rows = 0;
        while rows < BATCH_ROWS {
            match self.receiver.next_event() {
                Ok(Some(Event::Frame(frame))) => match *self.shape.get_or_insert(Shape::of(&frame)) {
                    shape if shape == Shape::of(&frame) => {
                        rows += frame.times.len();
                        frames.push(frame);
                    }
                    shape => {
                        let (this, first) = (Shape::of(&frame).in_words(), shape.in_words());
                        self.refuse(format!("frame {} has {this}, but the first had {first}", frame.sequence))?;
                    }
                },
                Ok(Some(fault)) => self.faults.add(fault.to_string()),
                Ok(None) if rows > 0 || self.stream.is_none() => break,
                Ok(None) => self.read()?,
                Err(codec::Error::MissingDictionary { id }) => {
                    let fault = format!("a frame needs PreHuffman dictionary {id:08x}; pass ");
                    self.refuse(wording![
                        fault,
                        Setting::Format.to("frames"),
                        " ",
                        Setting::Dictionary,
                        " with its file"
                    ])?;
                }
                Err(error) => self.refuse(error.to_string())?,
            }
        }
        Ok(())
    }

    /// A frame that is sound but cannot be stored is no fault of the link, so it stops the read.
    fn refuse(&self, message: impl Into<Wording>) -> Result<()> {
        if !self.skip_bad_rows {
            return Err(Problem::new(ProblemKind::BrokenRow, message).into_refusal());
        }
        self.faults.add(wording!["skipped: ", message]);
        Ok(())
    }

    fn read(&mut self) -> Result<()> {
        match self.stream.as_mut().map_or(Ok(0), |stream| stream.read(&mut self.buffer)) {
            Ok(0) => {
                self.stream = None;
                self.receiver.end();
            }
            Ok(len) => self.receiver.push(&self.buffer[..len]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

impl Iterator for Frames {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut frames = Vec::new();
        if self.error.is_none() {
            self.error = self.gather(&mut frames).err();
        }
        match frames.first() {
            Some(first) => Some(batch(Shape::of(first), &frames)),
            None => self.error.take().map(Err),
        }
    }
}

fn batch(shape: Shape, frames: &[Frame]) -> Result<RecordBatch> {
    let unit = match shape.unit {
        TimeUnit::Second => datatypes::TimeUnit::Second,
        TimeUnit::Millisecond => datatypes::TimeUnit::Millisecond,
        TimeUnit::Microsecond => datatypes::TimeUnit::Microsecond,
        TimeUnit::Nanosecond => datatypes::TimeUnit::Nanosecond,
    };
    let times = Int64Array::from(frames.iter().flat_map(|frame| &frame.times).copied().collect::<Vec<_>>());
    let mut columns = vec![(TIME.to_owned(), cast(&times, &DataType::Timestamp(unit, Some("UTC".into())))?)];
    if shape.has_device {
        let devices = frames.iter().flat_map(|frame| std::iter::repeat_n(frame.device, frame.times.len()));
        columns.push((DEVICE.to_owned(), Arc::new(devices.collect::<UInt32Array>())));
    }
    let channel = match shape.sample {
        SampleType::U8 => channel::<datatypes::UInt8Type>,
        SampleType::U16 => channel::<datatypes::UInt16Type>,
        SampleType::U32 => channel::<datatypes::UInt32Type>,
        SampleType::I8 => channel::<datatypes::Int8Type>,
        SampleType::I16 => channel::<datatypes::Int16Type>,
        SampleType::I32 => channel::<datatypes::Int32Type>,
        SampleType::F32 => channel::<datatypes::Float32Type>,
    };
    columns.extend((0..shape.channels).map(|index| (format!("channel_{}", index + 1), channel(frames, index))));
    Ok(RecordBatch::try_from_iter(columns)?)
}

fn channel<T: ArrowPrimitiveType<Native: Sample>>(frames: &[Frame], index: usize) -> ArrayRef {
    let values: Vec<T::Native> = frames.iter().filter_map(|frame| frame.channel(index)).flatten().collect();
    Arc::new(PrimitiveArray::<T>::new(values.into(), None))
}
