//! The data sets, and what the experiments make of them.

use std::fs;
use std::path::{Path, PathBuf};

use arrow::array::AsArray;
use arrow::compute::{cast, concat_batches};
use arrow::datatypes::{DataType, Float64Type};
use habstore::formats::{ReadOptions, read_all};

use crate::Result;

pub struct Set {
    pub name: &'static str,
    path: PathBuf,
}

/// Those of `names` that the corpus has, or else the fixture.
pub fn sets(names: &[&'static str]) -> Vec<Set> {
    let folder = std::env::var_os("HABSTORE_CORPUS").map(PathBuf::from);
    let find = |&name: &&'static str| {
        let paths =
            folder.iter().flat_map(|folder| [".csv", ".csv.zst"].map(|end| folder.join(format!("{name}{end}"))));
        paths.into_iter().find(|path| path.exists()).map(|path| Set { name, path })
    };
    let found: Vec<Set> = names.iter().filter_map(find).collect();
    let fixture = Set { name: "weather", path: Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/weather.csv.zst") };
    if found.is_empty() { vec![fixture] } else { found }
}

impl Set {
    pub fn text(&self) -> Result<Vec<u8>> {
        let bytes = fs::read(&self.path)?;
        Ok(if self.path.extension().is_some_and(|end| end == "zst") { zstd::decode_all(&bytes[..])? } else { bytes })
    }

    /// The name and the values of each column of numbers, in the order of the file and without nulls.
    pub fn columns(&self) -> Result<Vec<(String, Vec<f64>)>> {
        let batches = read_all(&self.path, &ReadOptions::new())?;
        let table = concat_batches(batches.first().ok_or("the set has no rows")?.schema_ref(), &batches)?;
        let mut columns = Vec::new();
        for (field, column) in table.schema().fields().iter().zip(table.columns()) {
            if field.data_type().is_numeric() {
                let values = cast(column, &DataType::Float64)?;
                columns.push((field.name().clone(), values.as_primitive::<Float64Type>().iter().flatten().collect()));
            }
        }
        Ok(columns)
    }

    /// The columns that fit 16 bits at this scaling.
    pub fn quantised(&self, scaling: Scaling) -> Result<Vec<Vec<u16>>> {
        Ok(self.columns()?.iter().filter_map(|(_, values)| scaling.apply(values)).collect())
    }
}

/// How readings become 16-bit integers, which the HAB paper does not say.
#[derive(Clone, Copy)]
pub enum Scaling {
    /// Multiplied and rounded, counted from the column's least value.
    Times(f64),
    /// Stretched so that the column spans 0 to 65,535.
    FullRange,
}

impl Scaling {
    fn apply(self, values: &[f64]) -> Option<Vec<u16>> {
        let least = values.iter().copied().reduce(f64::min)?;
        let greatest = values.iter().copied().reduce(f64::max)?;
        let (origin, factor) = match self {
            Self::Times(factor) => (0.0, factor),
            Self::FullRange => (least, 65_535.0 / (greatest - least)),
        };
        let scale = |value: f64| ((value - origin) * factor).round() as i64;
        // A constant column has no ratio worth averaging.
        if scale(least) == scale(greatest) {
            return None;
        }
        values.iter().map(|&value| u16::try_from(scale(value) - scale(least)).ok()).collect()
    }
}

/// The zigzagged changes of `values`, as Sprintz and HAB take them.
pub fn residuals(values: &[u16]) -> Vec<u16> {
    let changes = values.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]) as i16);
    changes.map(|change| (change << 1 ^ change >> 15) as u16).collect()
}
