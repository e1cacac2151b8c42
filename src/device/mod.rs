//! An encoder for devices, which takes a row at a time and sends checksummed frames. It is `no_std` and never allocates.
//!
//! Each frame decodes alone, so one that is lost or damaged costs only its own rows. With the feature `codec`,
//! `Frame` decodes one, and `Receiver` finds them in a stream of bytes.
//!
//! ```
//! use habstore::device::{Encoder, Settings, TimeUnit};
//!
//! let mut frame = [0; 51];
//! let mut encoder = Encoder::<i16, 3>::new(Settings::new(TimeUnit::Millisecond), &mut frame)?;
//! let mut sent = 0;
//! for tick in 0..100 {
//!     let reading = [2150 + tick % 3, -40, tick / 10];
//!     encoder.push(1_700_000_000_000 + 250 * i64::from(tick), reading, |frame| sent += frame.len());
//! }
//! encoder.flush(|frame| sent += frame.len());
//! assert!(sent < 100 * 3);
//! # Ok::<(), habstore::device::SizeError>(())
//! ```

#[cfg(feature = "codec")]
mod decoder;
mod encoder;
mod envelope;
mod layout;
#[cfg(feature = "codec")]
mod receiver;
mod sample;
mod settings;
mod writer;

pub use encoder::{Encoder, SizeError};
pub use sample::{Sample, SampleType};
pub use settings::{Block, Codes, Entropy, Forecast, Settings, TimeUnit};
#[cfg(feature = "codec")]
pub use {
    decoder::Frame,
    receiver::{Event, Receiver},
};

/// Compiles the examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../docs/devices.md")]
struct Manual;
