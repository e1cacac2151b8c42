//! Training a dictionary: counting the bytes that samples would give the entropy coder.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Dictionary;
use super::file::{TABLES, Table};
use crate::codec::block::named;
use crate::codec::entropy::canonical::LONGEST;
use crate::codec::entropy::huffman::code_lengths;
use crate::codec::stage::{self, Residual};
use crate::codec::{Block, Codec, Entropy, Number, Options};

/// Makes a [`Dictionary`] from samples of the data that it will code.
///
/// ```
/// use habstore::codec::{self, Dictionary, Options, Trainer};
///
/// let day = |day: i32| (0..5000).map(|i| 100 * day + i * i % 7).collect::<Vec<i32>>();
/// let options = Options::default().codec("hab+prehuffman".parse()?);
///
/// let mut trainer = Trainer::new(&options);
/// trainer.add(&day(1));
/// let dictionary = Dictionary::from_bytes(trainer.finish().as_bytes())?; // as if saved and loaded
///
/// let bytes = codec::encode(&day(2), &options.dictionary(dictionary.clone()));
/// let mut back = Vec::<i32>::new();
/// assert!(codec::decode_into(&bytes, &mut back).is_err()); // the bytes only name the dictionary
/// codec::decode_with(&bytes, &[dictionary], &mut back)?;
/// assert_eq!(back, day(2));
/// # Ok::<(), codec::Error>(())
/// ```
#[derive(Debug)]
pub struct Trainer {
    tally: Tally,
    /// Encoding with these counts into `tally`.
    options: Options,
}

impl Default for Trainer {
    fn default() -> Self {
        Self::new(&Options::default())
    }
}

impl Trainer {
    /// A trainer for data that will be encoded with the forecast and the effort of `options`.
    pub fn new(options: &Options) -> Self {
        let tally = Tally::default();
        let block = if let Codec::Block(block, _) = options.codec { block } else { Block::Hab };
        let codec = Codec::Block(block, Some(Entropy::Huffman));
        Self { options: Options { codec, dictionary: None, tally: Some(tally.clone()), ..options.clone() }, tally }
    }

    /// Learns from one series of values.
    pub fn add<T: Number>(&mut self, values: &[T]) {
        crate::codec::encode(values, &self.options);
    }

    /// Learns from residuals, for [`stage::encode_residuals`].
    pub fn add_residuals<T: Residual>(&mut self, residuals: &[T]) {
        named::tally(&stage::widen(residuals), T::BITS, &self.tally);
    }

    /// Learns from plain bytes, for [`stage::encode_bytes`].
    pub fn add_bytes(&mut self, bytes: &[u8]) {
        self.tally.add(Table::Bytes, bytes);
    }

    /// The dictionary of what has been added. Bytes that were never seen get a count of one, so it codes anything.
    pub fn finish(self) -> Dictionary {
        self.tally.dictionary()
    }

    /// Whatever is encoded with these options is learnt from.
    #[cfg(feature = "store")]
    pub(crate) fn options(&self) -> &Options {
        &self.options
    }
}

/// How often each byte has come up for each table. Clones count together.
#[derive(Clone)]
pub(crate) struct Tally(Arc<Mutex<Vec<[u64; 256]>>>);

impl Default for Tally {
    fn default() -> Self {
        Self(Arc::new(Mutex::new(vec![[0; 256]; TABLES])))
    }
}

impl Tally {
    fn counts(&self) -> MutexGuard<'_, Vec<[u64; 256]>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn add(&self, table: Table, bytes: &[u8]) {
        let counts = &mut self.counts()[table as usize];
        bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    }

    pub(crate) fn dictionary(&self) -> Dictionary {
        Dictionary::from_lengths(self.counts().iter().map(|counts| match counts.iter().max() {
            None | Some(0) => [8; 256],
            Some(most) => {
                let shift = most.ilog2().saturating_sub(31);
                code_lengths(&counts.map(|count| (count >> shift).max(1) as u32), LONGEST)
            }
        }))
    }
}

impl PartialEq for Tally {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Tally {}

impl fmt::Debug for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Tally")
    }
}
