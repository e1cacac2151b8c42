//! Firmware in miniature. As a static library with its own panic handler and no allocator, it fails to build if the
//! encoder comes to need `std` or `alloc`.

#![no_std]

use habstore::device::{Block, Codes, Encoder, Entropy, Settings, TimeUnit};

const _: () = assert!(size_of::<Encoder<i16, 8>>() < 1024);
const _: () = assert!(Codes::new(b"no dictionary").is_err(), "dictionaries are read at compile time");

/// Samples eight channels `rows` times, and transmits them. Returns whether the dictionary was sound.
#[unsafe(no_mangle)]
pub extern "C" fn report(
    dictionary: &[u8; 1417],
    rows: u32,
    sample: extern "C" fn(&mut [i16; 8]) -> i64,
    transmit: extern "C" fn(*const u8, usize),
) -> bool {
    let Ok(codes) = Codes::new(dictionary) else { return false };
    let settings = Settings::new(TimeUnit::Second).block(Block::Hab).entropy(Entropy::PreHuffman(&codes));
    let mut buffer = [0; 51];
    let Ok(mut encoder) = Encoder::new(settings, &mut buffer) else { return false };
    let send = |frame: &[u8]| transmit(frame.as_ptr(), frame.len());
    for _ in 0..rows {
        let mut row = [0; 8];
        let time = sample(&mut row);
        encoder.push(time, row, send);
    }
    encoder.flush(send);
    true
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
