//! What a caller asks of the encoder.

use std::fmt;
use std::str::FromStr;

use super::dictionary::{Dictionary, Tally};
use super::error::Error;

/// How to encode. The default chooses everything from the data.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How residuals become bytes.
    pub codec: Codec,
    /// How each value is predicted from earlier ones.
    pub forecast: Forecast,
    /// How hard the encoder searches.
    pub effort: Effort,
    /// The dictionary of a `+prehuffman` codec. With none, a table trains one on its first data, and `encode` trains
    /// one on its values and embeds it.
    pub dictionary: Option<Dictionary>,
    /// Whether the output holds the dictionary's tables, and so decodes alone, or only names the dictionary.
    pub embed_dictionary: bool,
    /// Where a trainer counts what is encoded.
    pub(crate) tally: Option<Tally>,
    /// Whether to skip the search for a dictionary of values, which has the largest fixed cost of a chunk.
    pub(crate) hasty: bool,
}

impl Options {
    /// The cheapest coding that still compresses, for short chunks that will not live long.
    #[cfg(feature = "store")]
    pub(crate) fn hasty() -> Self {
        let codec = Codec::Block(Block::Sprintz, None);
        Self { codec, forecast: Forecast::Delta, effort: Effort::Fast, hasty: true, ..Self::default() }
    }

    /// Sets how residuals become bytes.
    #[must_use]
    pub fn codec(self, codec: Codec) -> Self {
        Self { codec, ..self }
    }

    /// Sets how each value is predicted from earlier ones.
    #[must_use]
    pub fn forecast(self, forecast: Forecast) -> Self {
        Self { forecast, ..self }
    }

    /// Sets how hard the encoder searches.
    #[must_use]
    pub fn effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Sets the dictionary of a `+prehuffman` codec.
    #[must_use]
    pub fn dictionary(self, dictionary: Dictionary) -> Self {
        Self { dictionary: Some(dictionary), ..self }
    }

    /// Sets whether the output holds the dictionary's tables, or only names the dictionary, which is the default.
    #[must_use]
    pub fn embed_dictionary(self, embed_dictionary: bool) -> Self {
        Self { embed_dictionary, ..self }
    }

    /// Whether neither a codec nor a forecast is named.
    #[cfg(feature = "store")]
    pub(crate) fn leaves_all_open(&self) -> bool {
        self.codec == Codec::Auto && self.forecast == Forecast::Auto
    }

    /// Whether the codec uses a dictionary, and none is given.
    #[cfg(feature = "store")]
    pub(crate) fn wants_dictionary(&self) -> bool {
        matches!(self.codec, Codec::Block(_, Some(Entropy::PreHuffman))) && self.dictionary.is_none()
    }
}

/// Defines an enum whose variants have names, as the command line spells them.
macro_rules! named {
    ($(#[$meta:meta])* $name:ident, $what:literal { $($(#[$doc:meta])* $variant:ident = $text:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$doc])* $variant),+
        }

        impl $name {
            /// Every choice.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $text),+
                })
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                match text {
                    $($text => Ok(Self::$variant),)+
                    _ => Err(Error::UnknownName { what: $what, choices: concat!($(", ", $text),+).split_at(2).1 }),
                }
            }
        }
    };
}

named! {
    /// How groups of eight residuals are packed.
    Block, "block codec" {
        /// Each group takes as many bits a value as its widest residual.
        Sprintz = "sprintz",
        /// Each group takes whole bytes a value.
        Hab = "hab",
        /// Groups of each width go to a stream of their own.
        Banded = "banded",
    }
}

named! {
    /// How a block codec's output is coded further.
    Entropy, "entropy coder" {
        /// Huffman codes, with a table made for the chunk.
        Huffman = "huffman",
        /// Huffman codes from a dictionary that was trained beforehand.
        PreHuffman = "prehuffman",
        /// Huffman codes that change with each symbol.
        AdaptiveHuffman = "adaptive-huffman",
        /// BL-beta codewords, which need no table.
        BlBeta = "bl-beta",
    }
}

named! {
    /// How each value is predicted from earlier ones.
    #[derive(Default)]
    Forecast, "forecast" {
        /// Chosen for each chunk.
        #[default]
        Auto = "auto",
        /// No prediction.
        None = "none",
        /// The last value.
        Delta = "delta",
        /// The last value plus the last change.
        DoubleDelta = "double-delta",
        /// Sprintz's forecaster, which learns how much of the last change carries on.
        Fire = "fire",
        /// A weighted sum of recent changes, fitted to the chunk.
        Lpc = "lpc",
    }
}

named! {
    /// How hard the encoder searches. Every effort is lossless, and one decoder reads them all.
    #[derive(Default)]
    Effort, "effort" {
        /// Tries only the cheapest techniques.
        Fast = "fast",
        /// Weighs every technique on a sample.
        #[default]
        Default = "default",
        /// Tries the promising techniques in full, and lets a table predict one column from others.
        Best = "best",
    }
}

/// How residuals become bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// Chosen for each chunk.
    #[default]
    Auto,
    /// One BL-beta codeword for each residual.
    BlBeta,
    /// A block codec, and perhaps an entropy coder after it.
    Block(Block, Option<Entropy>),
}

impl Codec {
    /// Every choice.
    pub fn all() -> impl Iterator<Item = Self> {
        let coders = || [None].into_iter().chain(Entropy::ALL.iter().copied().map(Some));
        let blocks = Block::ALL.iter().flat_map(move |&block| coders().map(move |coder| Self::Block(block, coder)));
        [Self::Auto, Self::BlBeta].into_iter().chain(blocks)
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::BlBeta => f.pad("bl-beta"),
            Self::Block(block, None) => block.fmt(f),
            Self::Block(block, Some(entropy)) => f.pad(&format!("{block}+{entropy}")),
        }
    }
}

impl FromStr for Codec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::all().find(|codec| codec.to_string() == text).ok_or(Error::UnknownName {
            what: "codec",
            choices: "auto, bl-beta, and sprintz, hab or banded, alone or with +huffman, +prehuffman, \
                      +adaptive-huffman or +bl-beta",
        })
    }
}
