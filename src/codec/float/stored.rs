//! The stored form of a map.

use super::{MOST_DECIMALS, Map};
use crate::codec::error::{Error, Result};
use crate::codec::wire::Reader;

impl Map {
    /// Writes the map, with a flag for the node that holds it.
    pub(crate) fn write(self, flag: bool, out: &mut Vec<u8>) {
        let mut start = |id: u8| out.push(id | u8::from(flag) << 7);
        match self {
            Self::Decimal { decimals } => start(decimals),
            Self::Bits => start(32),
            Self::Digits { decimals, digits } => {
                start(33);
                out.extend([decimals, digits]);
            }
            Self::Ratio { divisor } => {
                start(34);
                out.extend(divisor.to_le_bytes());
            }
            Self::Gain { gain, offset } => {
                start(35);
                out.extend([gain, offset].map(f64::to_le_bytes).as_flattened());
            }
        }
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<(Self, bool)> {
        let first = reader.byte()?;
        let map = match first & 127 {
            decimals @ ..=MOST_DECIMALS => Self::Decimal { decimals },
            32 => Self::Bits,
            33 => match (reader.byte()?, reader.byte()?) {
                (decimals @ ..=MOST_DECIMALS, digits @ 1..=14) => Self::Digits { decimals, digits },
                _ => return Err(Error::Damaged("a count of digits is out of range")),
            },
            34 => Self::Ratio { divisor: reader.float()? },
            35 => Self::Gain { gain: reader.float()?, offset: reader.float()? },
            id => return Err(Error::Unknown { stage: "float map", id }),
        };
        Ok((map, first >= 128))
    }
}
