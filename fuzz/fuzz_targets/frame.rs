//! The frame decoder, the receiver and the device encoder. It needs no seeds: the input is also given a sound
//! envelope, so that it reaches the decoder, and is also taken as rows to encode.

#![no_main]

use std::sync::LazyLock;

use habstore::codec::{Dictionary, Trainer};
use habstore::device::{Block, Codes, Encoder, Entropy, Forecast, Frame, Receiver, Settings, TimeUnit};

static DICTIONARIES: LazyLock<[Dictionary; 1]> = LazyLock::new(|| {
    let mut trainer = Trainer::default();
    trainer.add_residuals(&(0..5000u32).map(|index| (index * index % 13) as u16).collect::<Vec<_>>());
    [trainer.finish()]
});
static CODES: LazyLock<Codes> = LazyLock::new(|| Codes::new(DICTIONARIES[0].as_bytes()).unwrap());

fn sealed(body: &[u8]) -> Vec<u8> {
    static CHECKSUM: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_24_OPENPGP);
    let len = (body.len() + 6) as u16 | 0x8000;
    let mut frame = [&[0xb1][..], &len.to_be_bytes(), body].concat();
    frame.extend_from_slice(&CHECKSUM.checksum(&frame).to_be_bytes()[1..]);
    frame
}

fn receive(stream: &[u8]) {
    let mut receiver = Receiver::new(DICTIONARIES.to_vec());
    for piece in stream.chunks(700) {
        receiver.push(piece);
        while receiver.next_event() != Ok(None) {}
    }
    receiver.end();
    while receiver.next_event() != Ok(None) {}
}

fn round_trip(choice: u8, size: u8, data: &[u8]) {
    let settings = Settings::new(TimeUnit::Second)
        .forecast([Forecast::Delta, Forecast::Fire][usize::from(choice & 1)])
        .block([Block::Sprintz, Block::Hab][usize::from(choice >> 1 & 1)])
        .entropy([Entropy::None, Entropy::BlBeta, Entropy::PreHuffman(&CODES)][usize::from(choice >> 2) % 3]);
    let row = |&[shift, time, a, b, c, d]: &[u8; 6]| {
        (i64::from(time) << (shift % 64), [i16::from_le_bytes([a, b]), i16::from_le_bytes([c, d])])
    };
    let rows: Vec<_> = data.as_chunks().0.iter().map(row).collect();
    let (mut buffer, mut back) = (vec![0; 32 + usize::from(size)], Vec::new());
    let mut take = |bytes: &[u8]| {
        let frame = Frame::decode(bytes, &*DICTIONARIES).unwrap();
        let readings = frame.channel::<i16>(0).unwrap().zip(frame.channel(1).unwrap()).map(<[i16; 2]>::from);
        back.extend(frame.times.iter().copied().zip(readings));
    };
    let mut encoder = Encoder::new(settings, &mut buffer).unwrap();
    rows.iter().for_each(|&(time, row)| encoder.push(time, row, &mut take));
    encoder.flush(&mut take);
    assert_eq!(back, rows);
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, size, rest @ ..] = data else { return };
    match choice >> 6 {
        0 => round_trip(*choice, *size, rest),
        1 => receive(rest),
        _ => receive(&sealed(rest)),
    }
});
