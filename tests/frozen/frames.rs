//! `frames.bin`: the frames of one device for each type of sample and each setting. `frames.dict` is their dictionary.

use habstore::codec::{Dictionary, Trainer};
use habstore::device::{Block, Codes, Encoder, Entropy, Event, Forecast, Frame, Receiver, Sample, Settings, TimeUnit};

use crate::{Noise, frozen};

const UNITS: [TimeUnit; 4] = [TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Microsecond, TimeUnit::Nanosecond];
const SETTINGS: u32 = 12;

/// The rows of a device, as words. Device 0 sends no number.
fn rows(device: u32) -> Vec<(i64, [u32; 3])> {
    let noise = &mut Noise(device.into());
    let walks = [0, 3, 70_000].map(|size| noise.walk(45, size));
    (0..45)
        .map(|row| {
            (
                -900 + 250 * row as i64 + i64::from(row > 30),
                walks.each_ref().map(|walk| walk[if (5..26).contains(&row) { 5 } else { row }] as u32),
            )
        })
        .collect()
}

fn send<T: Sample>(first: u32, narrow: fn(u32) -> T, codes: &Codes, out: &mut Vec<u8>) {
    for (turn, device) in (first..first + SETTINGS).enumerate() {
        let settings = Settings::new(UNITS[device as usize % 4])
            .forecast([Forecast::Delta, Forecast::Fire][turn % 2])
            .block([Block::Sprintz, Block::Hab][turn / 2 % 2])
            .entropy([Entropy::None, Entropy::BlBeta, Entropy::PreHuffman(codes)][turn / 4]);
        let mut buffer = vec![0; if turn % 3 == 0 { 64 } else { 400 }];
        let mut encoder =
            Encoder::new(if device > 0 { settings.device(device) } else { settings }, &mut buffer).unwrap();
        rows(device).into_iter().for_each(|(time, row)| encoder.push(time, row.map(narrow), |frame| out.extend(frame)));
        encoder.flush(|frame| out.extend(frame));
    }
}

fn check<T: Sample + bytemuck::Pod>(first: u32, narrow: fn(u32) -> T, frames: &[Frame]) {
    for device in first..first + SETTINGS {
        let own = || frames.iter().filter(|frame| frame.device.unwrap_or(0) == device);
        assert!(own().all(|frame| frame.unit == UNITS[device as usize % 4] && frame.channels() == 3));
        assert!(own().flat_map(|frame| frame.times.clone()).eq(rows(device).into_iter().map(|row| row.0)));
        for channel in 0..3 {
            let found: Vec<T> = own().flat_map(|frame| frame.channel(channel).unwrap()).collect();
            let sent: Vec<T> = rows(device).into_iter().map(|row| narrow(row.1[channel])).collect();
            assert_eq!(bytemuck::cast_slice::<T, u8>(&found), bytemuck::cast_slice::<T, u8>(&sent), "device {device}");
        }
    }
}

macro_rules! each_type {
    ($function:ident($($argument:expr),+)) => {{
        $function(0, |word| word as u8, $($argument),+);
        $function(100, |word| word as i8, $($argument),+);
        $function(200, |word| word as u16, $($argument),+);
        $function(300, |word| word as i16, $($argument),+);
        $function(400, |word| word, $($argument),+);
        $function(500, |word| word as i32, $($argument),+);
        $function(u32::MAX - SETTINGS, f32::from_bits, $($argument),+);
    }};
}

#[test]
fn every_frame_gives_its_rows() {
    let path = frozen("frames.dict", |path| {
        let mut trainer = Trainer::default();
        trainer.add(&Noise(7).walk(3000, 5));
        std::fs::write(path, trainer.finish().as_bytes()).unwrap();
    });
    let dictionary = Dictionary::from_bytes(&std::fs::read(path).unwrap()).unwrap();
    let path = frozen("frames.bin", |path| {
        let (codes, mut out) = (Codes::new(dictionary.as_bytes()).unwrap(), Vec::new());
        each_type!(send(&codes, &mut out));
        std::fs::write(path, out).unwrap();
    });
    let (mut receiver, mut frames) = (Receiver::new(vec![dictionary]), Vec::new());
    receiver.push(&std::fs::read(path).unwrap());
    receiver.end();
    while let Some(event) = receiver.next_event().unwrap() {
        let Event::Frame(frame) = event else { panic!("{event:?}") };
        frames.push(frame);
    }
    each_type!(check(&frames));
}
