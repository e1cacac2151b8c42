/// Why bytes could not be decoded, or a name could not be understood.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes end before the values do.
    #[error("the coded values are cut short")]
    Truncated,
    /// The bytes contradict themselves.
    #[error("the coded values are damaged: {0}")]
    Damaged(&'static str),
    /// The bytes name a technique that this version does not have.
    #[error("unknown {stage} {id}: the values are damaged, or a newer habstore wrote them")]
    #[non_exhaustive]
    Unknown {
        /// The stage of the codec, such as "forecast".
        stage: &'static str,
        /// The number that stands for the technique.
        id: u8,
    },
    /// The bytes hold another type of number than the one asked for.
    #[error("the bytes hold {stored} values, not {wanted}")]
    #[non_exhaustive]
    WrongType {
        /// The type that was encoded.
        stored: &'static str,
        /// The type that was asked for.
        wanted: &'static str,
    },
    /// The bytes name a PreHuffman dictionary that the decoder was not given.
    #[error("the values were coded with PreHuffman dictionary {id:08x}, which was not given")]
    #[non_exhaustive]
    MissingDictionary {
        /// The dictionary's id.
        id: u32,
    },
    /// The bytes are not a sound PreHuffman dictionary.
    #[error("not a PreHuffman dictionary: {0}")]
    BadDictionary(&'static str),
    /// The bytes are in a later version of their format than this one reads.
    #[error("the {what} has format version {version}, which needs a newer habstore")]
    #[non_exhaustive]
    NewerFormat {
        /// What the bytes are, such as "frame".
        what: &'static str,
        /// The version that they carry.
        version: u8,
    },
    /// A codec, forecast or effort was asked for by a name that does not exist.
    #[error("no such {what}; the names are {choices}")]
    #[non_exhaustive]
    UnknownName {
        /// What was being named.
        what: &'static str,
        /// The names that exist.
        choices: &'static str,
    },
}

pub(crate) type Result<T> = core::result::Result<T, Error>;
