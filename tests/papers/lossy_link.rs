//! A lost, damaged or repeated frame costs only its own rows, and is reported.

use habstore::device::{Event, Frame, Receiver, Settings, TimeUnit};

use crate::sensor::{readings, send};

const SETTINGS: Settings = Settings::new(TimeUnit::Millisecond);

/// The frames and the other events of `stream`, fed in pieces.
fn listen(stream: &[u8], piece: usize, ends: bool) -> (Vec<Frame>, Vec<Event>) {
    let (mut receiver, mut frames, mut faults) = (Receiver::default(), Vec::new(), Vec::new());
    for piece in stream.chunks(piece).map(Some).chain(ends.then_some(None)) {
        match piece {
            Some(bytes) => receiver.push(bytes),
            None => receiver.end(),
        }
        while let Some(event) = receiver.next_event().unwrap() {
            match event {
                Event::Frame(frame) => frames.push(frame),
                fault => faults.push(fault),
            }
        }
    }
    (frames, faults)
}

fn sequences(frames: &[Frame]) -> Vec<u16> {
    frames.iter().map(|frame| frame.sequence).collect()
}

#[test]
fn any_flipped_bit_costs_one_frame_even_while_the_stream_stays_open() {
    let sent = &send(&readings(1, 100), SETTINGS, 51)[..4];
    let (mut others, _) = listen(&sent.concat(), 1, false);
    others.remove(1);
    let (offset, len) = (sent[0].len(), sent[1].len());
    for bit in 0..8 * len {
        let mut stream = sent.concat();
        stream[offset + bit / 8] ^= 1 << (bit % 8);
        let (frames, faults) = listen(&stream, [1, 7, 1000][bit % 3], false);
        assert_eq!(frames, others);
        let [Event::Damaged { offset: at, len: bytes, .. }, Event::Lost { device: None, first: 1, count: 1, .. }] =
            faults[..]
        else {
            panic!("{faults:?}")
        };
        assert_eq!((at, bytes), (offset as u64, len as u64));
    }
}

#[test]
fn a_last_frame_that_is_cut_short_is_reported_at_the_end() {
    let sent = send(&readings(1, 100), SETTINGS, 51);
    let (frames, faults) = listen(&[&sent[0], &sent[1][..20]].concat(), 16, true);
    assert_eq!(sequences(&frames), [0]);
    assert!(matches!(faults[..], [Event::Damaged { offset, len: 20, .. }] if offset == sent[0].len() as u64));
}

#[test]
fn late_frames_are_taken_and_copies_are_not() {
    let sent = send(&readings(1, 200), SETTINGS, 51);
    let (frames, faults) = listen(&[0, 1, 1, 4, 2, 5].map(|index| &sent[index][..]).concat(), 64, true);
    assert_eq!(sequences(&frames), [0, 1, 4, 2, 5]);
    assert!(matches!(
        faults[..],
        [Event::Repeated { device: None, sequence: 1, .. }, Event::Lost { device: None, first: 2, count: 2, .. }]
    ));
}

#[test]
fn devices_are_followed_apart_and_a_restart_is_no_loss() {
    let [a, b, a_again] = [(1, 7), (2, 8), (3, 7)].map(|(seed, id)| send(&readings(seed, 99), SETTINGS.device(id), 51));
    let stream = [&a[0], &b[0], &a[1], &a[2], &b[2], &a_again[0], &a_again[1]].map(Vec::as_slice).concat();
    let (frames, faults) = listen(&stream, 64, true);
    assert_eq!(frames.len(), 7);
    assert!(matches!(faults[..], [Event::Lost { device: Some(8), first: 1, count: 1, .. }]));
}

#[test]
fn the_count_of_frames_wraps_without_a_false_loss() {
    let rows: Vec<_> = (0..66_000i64).map(|row| (row.wrapping_mul(0x5851_f42d_4c95_7f2d), [row as u8])).collect();
    let mut sent = send(&rows, SETTINGS, 21);
    assert_eq!(sent.len(), rows.len());
    sent.drain(65_535..65_537);
    let (_, faults) = listen(&sent.concat(), 4096, true);
    assert!(matches!(faults[..], [Event::Lost { device: None, first: 65_535, count: 2, .. }]));
}
