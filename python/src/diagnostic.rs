//! The readers' notes and problems as `habstore.Diagnostic`.

use std::fmt::Debug;

use habstore::formats::{Interface, Note, Place, Problem, Setting, Suggestion};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

pub fn of_note<'py>(py: Python<'py>, note: &Note) -> PyResult<Bound<'py, PyAny>> {
    let fields = fields(py, note.kind, note.place, note.column.as_deref(), &note.suggestions)?;
    diagnostic(if note.is_warning { "warning" } else { "note" }, &note.message, &fields)
}

pub fn of_problem<'py>(py: Python<'py>, problem: &Problem) -> PyResult<Bound<'py, PyAny>> {
    let fields = fields(py, problem.kind, problem.place, problem.column.as_deref(), &problem.suggestions)?;
    diagnostic("error", &problem.message, &fields)
}

fn diagnostic<'py>(level: &str, message: &str, fields: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyAny>> {
    fields.set_item("level", level)?;
    fields.set_item("message", message)?;
    fields.py().import("habstore._reports")?.getattr("Diagnostic")?.call((), Some(fields))
}

/// What notes and problems have in common.
fn fields<'py>(
    py: Python<'py>,
    kind: impl Debug,
    place: Option<Place>,
    column: Option<&str>,
    suggestions: &[Suggestion],
) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("kind", in_snake_case(&format!("{kind:?}")))?;
    fields.set_item("column", column)?;
    match place {
        Some(Place::Line(line)) => fields.set_item("line", line)?,
        Some(Place::Row(row)) => fields.set_item("row", row)?,
        _ => {}
    }

    // `ingest` has no keyword for dictionaries.
    let known = suggestions.iter().filter(|suggestion| suggestion.setting != Setting::Dictionary);
    let keywords = known.map(|suggestion| keywords(py, suggestion));
    fields.set_item("suggestions", keywords.collect::<PyResult<Vec<_>>>()?)?;
    Ok(fields)
}

/// A suggestion as an argument of `ingest`.
fn keywords<'py>(py: Python<'py>, Suggestion { setting, values, .. }: &Suggestion) -> PyResult<Bound<'py, PyDict>> {
    let value = match (setting, values.as_slice()) {
        _ if setting.is_switch() => true.into_py_any(py)?,
        (_, []) => py.None(),
        (Setting::ColumnType, [column, name]) => [(column, name)].into_py_dict(py)?.into_py_any(py)?,
        (_, [only]) => only.into_py_any(py)?,
        _ => values.into_py_any(py)?,
    };
    [(setting.name(Interface::Python), value)].into_py_dict(py)
}

fn in_snake_case(name: &str) -> String {
    let mut words = String::new();
    for letter in name.chars() {
        words.extend((letter.is_uppercase() && !words.is_empty()).then_some('_'));
        words.extend(letter.to_lowercase());
    }
    words
}
