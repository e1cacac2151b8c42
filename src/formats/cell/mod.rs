//! The meaning of one cell's text.

pub(crate) mod missing;
pub(crate) mod number;
pub(crate) mod quantity;
pub(crate) mod vocabulary;

pub(crate) fn boolean(text: &str) -> Option<bool> {
    [false, true].into_iter().find(|&value| text.eq_ignore_ascii_case(if value { "true" } else { "false" }))
}

/// Whether `word` is among the words of `list`, which spaces separate.
pub(crate) fn is_listed(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|entry| entry == word)
}
