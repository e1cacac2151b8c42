//! Lee et al. 2024: HAB against Sprintz, both with delta and Huffman, on 16-bit readings.

use habstore::codec::{Options, stage};

use crate::Result;
use crate::data::{self, Scaling};
use crate::report::heading;

/// The first value and the count, which the paper stores ahead.
const HEADER_BYTES: usize = 2 + 4;

fn ratios(columns: &[Vec<u16>], codec: &str) -> Result<Vec<f64>> {
    let options = Options::default().codec(codec.parse()?);
    let mut ratios = Vec::new();
    for values in columns {
        let residuals = data::residuals(values);
        let bytes = stage::encode_residuals(&residuals, &options);
        assert!(stage::decode_residuals::<u16>(&bytes, residuals.len(), &options)? == residuals);
        ratios.push(size_of_val(&values[..]) as f64 / (HEADER_BYTES + bytes.len()) as f64);
    }
    Ok(ratios)
}

fn mean(ratios: &[f64]) -> f64 {
    ratios.iter().sum::<f64>() / ratios.len() as f64
}

pub fn against_sprintz() -> Result<()> {
    heading(
        "The mean, over columns, of the compression ratio",
        "Set | Scaling | Sprintz | HAB | Gain | Columns won | Banded | Gain | Columns won",
    );
    for set in data::sets(&["appliances_energy", "gas_tempmod_excerpt", "gas_home"]) {
        let factors = [1.0, 10.0, 100.0, 1000.0].map(|factor| (format!("x {factor}"), Scaling::Times(factor)));
        for (name, scaling) in factors.into_iter().chain([("full range".into(), Scaling::FullRange)]) {
            let columns = set.quantised(scaling)?;
            let sprintz = ratios(&columns, "sprintz+huffman")?;
            let beside = |codec| -> Result<String> {
                let ours = ratios(&columns, codec)?;
                let won = ours.iter().zip(&sprintz).filter(|(ours, theirs)| ours > theirs).count();
                let gain = 100.0 * (mean(&ours) / mean(&sprintz) - 1.0);
                Ok(format!("{:.2} | {gain:+.1}% | {won} of {}", mean(&ours), ours.len()))
            };
            let (hab, banded) = (beside("hab+huffman")?, beside("banded+huffman")?);
            println!("| `{}` | {name} | {:.2} | {hab} | {banded} |", set.name, mean(&sprintz));
        }
    }
    Ok(())
}
