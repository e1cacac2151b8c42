//! Text in any encoding, as UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::formats::diagnostics::{Problem, ProblemKind, Setting, shown, wording};
use crate::formats::error::Result;
use crate::formats::feed::BURST_BYTES;

/// No UTF-8 text holds this byte. It stands for what could not be decoded, so that its line is reported.
const UNDECODABLE: u8 = 0xff;
/// Bytes outside ASCII that are enough to tell code pages apart, and enough to stop looking.
const ENOUGH_BYTES: usize = 16;
const PLENTY_OF_BYTES: usize = 64 << 10;

pub(super) fn start(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    stream.take(4096).read_to_end(&mut start)?;
    Ok(start)
}

/// The encoding that the first bytes show for certain.
pub(super) fn marked(start: &[u8]) -> Result<Option<&'static Encoding>> {
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = start {
        return Err(Problem::new(
            ProblemKind::Unsupported,
            "its encoding is UTF-32, which cannot be read; save it as UTF-8",
        )
        .into());
    }
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Ok(Some(encoding));
    }
    // In UTF-16, every digit and delimiter has a zero byte, always on the same side.
    let start = &start[..start.len().min(4096)];
    let zeros = |side: usize| start.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let on_one_side = |side: usize| zeros(side) * 16 > start.len() && zeros(1 - side) * 4 < zeros(side);
    let is_control = |byte: &&u8| (1..32).contains(*byte) && !b"\t\n\r\x1b".contains(byte);
    match (on_one_side(1), on_one_side(0)) {
        (true, _) => Ok(Some(UTF_16LE)),
        (_, true) => Ok(Some(UTF_16BE)),
        _ if start.contains(&0) && start.iter().filter(is_control).count() * 32 > start.len() => {
            let fault = "it is neither text, Parquet, Arrow nor xlsx; if it is in another format, pass ";
            Err(Problem::new(ProblemKind::Unsupported, wording![fault, Setting::Format]).into())
        }
        _ => Ok(None),
    }
}

/// The encoding of text with no mark. It is refused where the text is too short to tell.
pub(super) fn guess(stream: impl Read) -> Result<&'static Encoding> {
    let (mut stream, mut piece, mut line) = (BufReader::new(stream), Vec::new(), 1);
    let (mut sample, mut first_fault) = (Vec::new(), None);
    let (mut sound, mut faults) = (0, 0);
    while sample.len() < 16 * PLENTY_OF_BYTES && faults < PLENTY_OF_BYTES {
        piece.clear();
        if stream.by_ref().take(2 * BURST_BYTES as u64).read_until(b'\n', &mut piece)? == 0 {
            break;
        }
        if !piece.is_ascii() {
            let before = faults;
            for chunk in piece.utf8_chunks() {
                sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
                faults += usize::from(!chunk.invalid().is_empty());
            }
            if faults > before {
                first_fault.get_or_insert_with(|| (line, piece.clone()));
                sample.extend(&piece);
            }
        }
        line += 1;
    }
    // Text that is mostly UTF-8 is UTF-8 with damage, and the damaged lines are reported when they are read.
    let Some((line, example)) = first_fault.filter(|_| sound < faults) else { return Ok(UTF_8) };

    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, true);
    let best = detector.guess(None, Utf8Detection::Deny);
    let high = || sample.iter().filter(|byte| !byte.is_ascii());
    // Degrees, micro, squared and cubed, standing alone.
    let only_units = high().all(|byte| b"\xb0\xb2\xb3\xb5".contains(byte))
        && sample.windows(2).all(|pair| pair[0] < 128 || pair[1] < 128);
    // In Polish, the byte of a cube is a letter.
    let only_units = only_units && sample.windows(2).all(|pair| pair[1] != 0xb3 || pair[0] == b'm');
    let long_runs = sample.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    let western = best == WINDOWS_1252 && !long_runs;
    match best {
        _ if sound == 0 && (western || only_units) => Ok(WINDOWS_1252),
        _ if high().count() >= ENOUGH_BYTES && !(best.is_single_byte() && western) => Ok(best),
        _ => {
            let (text, name) = (shown(best.decode(&example).0.trim()), best.name().to_lowercase());
            let message = wording![
                "the text is not UTF-8, and its encoding is not clear; pass ",
                Setting::Encoding.to(name),
                format!(" if this line reads {text}, or another such as windows-1252, euc-kr, shift_jis or gbk"),
            ];
            Err(Problem::new(ProblemKind::Ambiguous, message).on_line(line).into())
        }
    }
}

/// Decodes a stream to UTF-8. Each `read` makes at most one read of the stream that gives text.
pub(super) struct Decoded<R> {
    stream: R,
    /// None for UTF-8, which is checked later and in parallel.
    decoder: Option<Decoder>,
    encoded: Vec<u8>,
    decoded: Cursor<Vec<u8>>,
    ended: bool,
}

impl<R: Read> Decoded<R> {
    pub(super) fn new(stream: R, encoding: &'static Encoding) -> Self {
        let decoder = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        Self { stream, decoder, encoded: Vec::new(), decoded: Cursor::default(), ended: false }
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(decoder) = &mut self.decoder else { return self.stream.read(buffer) };
        while self.decoded.position() == self.decoded.get_ref().len() as u64 && !self.ended {
            self.encoded.resize(buffer.len().max(1 << 16), 0);
            let count = self.stream.read(&mut self.encoded)?;
            self.ended = count == 0;
            let (mut rest, mut text, mut room) = (&self.encoded[..count], Vec::new(), [0; 4096]);
            loop {
                let (result, read, written) = decoder.decode_to_utf8_without_replacement(rest, &mut room, self.ended);
                rest = &rest[read..];
                text.extend(&room[..written]);
                match result {
                    DecoderResult::InputEmpty => break,
                    DecoderResult::OutputFull => {}
                    DecoderResult::Malformed(..) => text.push(UNDECODABLE),
                }
            }
            self.decoded = Cursor::new(text);
        }
        self.decoded.read(buffer)
    }
}
