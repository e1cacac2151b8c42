//! The records of a journal's file: each is a length, and then an envelope. A length of zero ends the file.

/// The bytes of the length.
pub(super) const LENGTH: usize = 4;

pub(super) fn put(out: &mut Vec<u8>, envelope: &[u8]) {
    out.extend((envelope.len() as u32).to_le_bytes());
    out.extend(envelope);
}

/// The length that `bytes` start with, or zero if they are too few.
pub(super) fn length(bytes: &[u8]) -> usize {
    bytes.first_chunk().map_or(0, |length| u32::from_le_bytes(*length) as usize)
}

/// What the lengths mark as envelopes. The caller must stop at the first that is not sound.
pub(super) fn envelopes(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let envelope;
        (envelope, bytes) = bytes.get(LENGTH..)?.split_at_checked(length(bytes))?;
        Some(envelope)
    })
}
