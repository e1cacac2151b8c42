//! From a simulated device, over a radio that loses and damages frames, into a store, and out as a scan.

use habstore::Store;
use habstore::device::{Block, Encoder, Entropy, Settings, SizeError, TimeUnit};
use habstore::formats::{self, IngestOptions, Input, InputFormat, OutputFormat, ReadOptions};

/// 2024-05-01T00:00:00Z
const START: i64 = 1_714_521_600;
const MINUTES: i64 = 24 * 60;

/// What runs on the device. It needs neither `std` nor an allocator.
fn firmware(mut transmit: impl FnMut(&[u8])) -> Result<(), SizeError> {
    let settings = Settings::new(TimeUnit::Second).block(Block::Hab).entropy(Entropy::BlBeta).device(7);
    let mut buffer = [0; 51];
    let mut encoder = Encoder::<i16, 3>::new(settings, &mut buffer)?;
    for minute in 0..MINUTES {
        let from_noon = (minute - 720).abs() as i16;
        let (centidegrees, humidity, millivolts) = (2300 - from_noon, 40 + from_noon / 24, 3300 - minute as i16 / 100);
        encoder.push(START + 60 * minute, [centidegrees, humidity, millivolts], &mut transmit);
    }
    encoder.flush(transmit);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut received, mut frames, mut bytes) = (Vec::new(), 0, 0);
    firmware(|frame| {
        let mut frame = frame.to_vec();
        bytes += frame.len();
        match frames {
            3 => frame.clear(),
            9 => frame[20] ^= 0x10,
            _ => {}
        }
        received.extend(frame);
        frames += 1;
    })?;
    println!("the device sent {MINUTES} rows in {frames} frames, {bytes} bytes in all");

    let folder = tempfile::tempdir()?;
    let store = Store::open(folder.path())?;
    let options = IngestOptions::new(ReadOptions::new().format(InputFormat::Frames)).table("climate");
    let report = formats::ingest(&store, Input::bytes("radio", received), &options)?.report;
    println!("the store took {} rows", report.tables[0].rows);
    report.notes.iter().for_each(|note| println!("  {note}"));

    let noon = START + 720 * 60;
    let rows = store.table("climate")?.scan().from(noon).to(noon + 300).where_tag("device", "7").read()?;
    formats::write(rows, OutputFormat::Table, std::io::stdout())?;
    Ok(store.close()?)
}
