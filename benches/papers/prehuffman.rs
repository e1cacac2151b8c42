//! PreHuffman against Huffman and adaptive Huffman. No dictionary codes data that it was trained on.

use habstore::codec::{Entropy, Options, Trainer, stage};
use habstore::device::{self, Block, Codes, Encoder, Settings, TimeUnit};

use crate::Result;
use crate::data::{self, Scaling, Set};
use crate::report::{heading, race, saving};

const SETS: [&str; 3] = ["appliances_energy", "gas_home", "weather_jena_2024"];
const CODERS: [Entropy; 3] = [Entropy::Huffman, Entropy::AdaptiveHuffman, Entropy::PreHuffman];
const HUNDREDTHS: Scaling = Scaling::Times(100.0);

/// The first and the second half of a set, as bytes for an entropy coder.
type Halves = [Vec<u8>; 2];

fn text_halves(set: &Set) -> Result<Halves> {
    let mut first = set.text()?;
    let second = first.split_off(first.len() / 2);
    Ok([first, second])
}

fn hab_halves(set: &Set) -> Result<Halves> {
    let options = Options::default().codec("hab".parse()?);
    let mut halves = Halves::default();
    for values in set.quantised(HUNDREDTHS)? {
        for (bytes, values) in halves.iter_mut().zip(values.chunks(values.len().div_ceil(2))) {
            bytes.extend(stage::encode_residuals(&data::residuals(values), &options));
        }
    }
    Ok(halves)
}

fn trained_on<'a>(samples: impl IntoIterator<Item = &'a Vec<u8>>) -> Options {
    let mut trainer = Trainer::default();
    samples.into_iter().for_each(|sample| trainer.add_bytes(sample));
    Options::default().dictionary(trainer.finish())
}

/// Codes `bytes` in pieces, each alone. The cells are the three coders' savings, and their speeds each way in MB/s.
fn compare(bytes: &[u8], piece: usize, options: &Options) -> String {
    let encode = |&entropy: &Entropy| -> (Entropy, Vec<_>) {
        (entropy, bytes.chunks(piece).map(|piece| stage::encode_bytes(piece, entropy, options)).collect())
    };
    let decode = |(entropy, coded): &(Entropy, Vec<Vec<u8>>)| -> std::result::Result<Vec<_>, _> {
        let pieces = coded.iter().zip(bytes.chunks(piece));
        pieces.map(|(coded, piece)| stage::decode_bytes(coded, piece.len(), *entropy, options)).collect()
    };
    let coded = CODERS.each_ref().map(encode);
    assert!(coded.iter().all(|coded| decode(coded).is_ok_and(|back| back.concat() == bytes)));
    let savings = coded.each_ref().map(|(_, coded)| saving(coded.concat().len() as f64, bytes.len() as f64));
    let speed = |seconds: f64| format!("{:.0}", bytes.len() as f64 / seconds / 1e6);
    let cells = [savings, race(&CODERS, encode).map(speed), race(&coded, decode).map(speed)];
    cells.map(|three| three.join(" / ")).join(" | ")
}

pub fn whole_files() -> Result<()> {
    heading(
        "Huffman / adaptive Huffman / PreHuffman on the second half of each set, trained on its first half",
        "Set | Bytes | Saving | Encode, MB/s | Decode, MB/s | PreHuffman's saving, trained on the other sets",
    );
    let sets = data::sets(&SETS);
    for (kind, halves) in [("CSV text", text_halves as fn(&Set) -> _), ("HAB's output", hab_halves)] {
        let all = sets.iter().map(halves).collect::<Result<Vec<_>>>()?;
        for (index, (set, [first, second])) in sets.iter().zip(&all).enumerate() {
            let others = all.iter().enumerate().filter(|&(other, _)| other != index).map(|(_, [first, _])| first);
            let foreign = stage::encode_bytes(second, Entropy::PreHuffman, &trained_on(others));
            let foreign = if all.len() > 1 { saving(foreign.len() as f64, second.len() as f64) } else { "none".into() };
            println!(
                "| `{}` | {kind} | {} | {foreign} |",
                set.name,
                compare(second, second.len(), &trained_on([first]))
            );
        }
    }
    Ok(())
}

pub fn frames() -> Result<()> {
    heading(
        "Huffman / adaptive Huffman / PreHuffman on HAB's output, in pieces that are each coded alone",
        "Set | Piece, bytes | Saving | Encode, MB/s | Decode, MB/s",
    );
    for set in data::sets(&SETS) {
        let [first, second] = hab_halves(&set)?;
        for piece in [51, 222, 1024] {
            println!("| `{}` | {piece} | {} |", set.name, compare(&second, piece, &trained_on([&first])));
        }
    }
    Ok(())
}

pub fn device() -> Result<()> {
    const SIZES: [usize; 3] = [51, 222, 1024];
    heading(
        "The device encoder on eight 16-bit channels, in bytes a row (24 raw, with the time)",
        "Set | Codec | 51-byte frames | 222 | 1,024 | Nanoseconds a row, at 222",
    );
    for set in data::sets(&SETS[..2]) {
        let mut columns = set.quantised(HUNDREDTHS)?;
        let longest = columns.iter().map(Vec::len).max().unwrap_or(0);
        columns.retain(|values| values.len() > longest * 9 / 10);
        let channels: &[Vec<u16>; 8] = columns.first_chunk().ok_or("the set has fewer than eight columns")?;
        let count = channels.iter().map(Vec::len).min().unwrap_or(0);
        let mut trainer = Trainer::default();
        channels.iter().for_each(|values| trainer.add_residuals(&data::residuals(&values[..count / 2])));
        let codes = Codes::new(trainer.finish().as_bytes())?;
        let rows: Vec<_> = (count / 2..count).map(|row| channels.each_ref().map(|values| values[row])).collect();

        for (block, packing) in [("sprintz", Block::Sprintz), ("hab", Block::Hab)] {
            let coders = [
                ("", device::Entropy::None),
                ("+bl-beta", device::Entropy::BlBeta),
                ("+prehuffman", device::Entropy::PreHuffman(&codes)),
            ];
            for (entropy, coder) in coders {
                let settings = Settings::new(TimeUnit::Second).block(packing).entropy(coder);
                let per_row = |total: f64| total / rows.len() as f64;
                let sizes =
                    SIZES.iter().map(|&size| Ok(format!("{:.2}", per_row(send(&rows, settings, size)? as f64))));
                let sizes = sizes.collect::<Result<Vec<_>>>()?.join(" | ");
                let [seconds] = race(&[SIZES[1]], |&size| send(&rows, settings, size));
                println!("| `{}` | `{block}{entropy}` | {sizes} | {:.0} |", set.name, 1e9 * per_row(seconds));
            }
        }
    }
    Ok(())
}

/// The bytes that `rows`, taken a minute apart, need in frames of at most `size`.
fn send(rows: &[[u16; 8]], settings: Settings, size: usize) -> Result<usize> {
    let (mut buffer, mut sent) = (vec![0; size], 0);
    let mut encoder = Encoder::new(settings, &mut buffer)?;
    for (time, &row) in (1_700_000_000..).step_by(60).zip(rows) {
        encoder.push(time, row, |frame| sent += frame.len());
    }
    encoder.flush(|frame| sent += frame.len());
    Ok(sent)
}
