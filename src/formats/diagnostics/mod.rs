//! What the readers say of an input, as data: problems, notes, and the options that they suggest.
//!
//! A message keeps its options apart from its text until it leaves the readers. It is then worded for the caller's
//! [`Interface`], so that no code has to search or rewrite it.

mod note;
mod problem;
mod setting;
mod wording;

pub use self::note::{Note, NoteKind};
pub use self::problem::{Place, Problem, ProblemKind};
pub use self::setting::{Interface, Setting, Suggestion};
pub(crate) use self::wording::{Wording, listed, shown, wording};
