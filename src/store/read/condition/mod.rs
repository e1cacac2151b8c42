//! What a caller asks of a column's values.
//!
//! A [`Condition`] knows no column. With a column's name it is a [`Clause`], which a scan or a delete keeps until it
//! has the table's types. Each literal then gets its place among the values of the column's type, and all clauses on
//! one column become one [`ValueSet`].

mod literal;
mod mask;
mod place;
mod set;

use arrow::datatypes::DataType;
use serde::{Deserialize, Serialize};

pub use self::literal::Literal;
use self::literal::Value;
use self::place::{Place, identical, tick_nanos};
use self::set::{Key, NANS, NUMBERS};
pub(super) use self::set::{ValueSet, may_share_a_value};
use crate::error::{Error, Result, choices};
use crate::store::catalog::Definition;

/// What a column's value must be, for [`Scan::where_column`](crate::Scan::where_column) and
/// [`Delete::where_column`](crate::Delete::where_column).
///
/// A null passes no comparison, and a NaN only [`not_equal`](Self::not_equal). -0.0 equals 0.0, and text goes by its
/// bytes. [`Literal`] says which values can meet which columns.
///
/// ```
/// use habstore::Condition;
/// # let folder = tempfile::tempdir()?;
/// # let table = habstore::example::climate(folder.path())?;
///
/// let implausible = Condition::any([Condition::less(-60), Condition::greater(60), Condition::null()]);
/// let rows = table.scan().where_column("celsius", implausible).read()?.concat()?;
/// assert_eq!(rows.num_rows(), 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Condition(Tests);

/// A value passes if it passes any of the tests.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Tests {
    any_of: Vec<Test>,
    /// Whether it is a plain `=`, so that others of its kind on the same column are alternatives to it.
    is_choice: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
enum Test {
    Compare(Comparison, Value),
    Null,
    NotNull,
    Nan,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Condition {
    /// `= value`. Of several of these on one column, a row must pass any one.
    pub fn equal(value: impl Into<Literal>) -> Self {
        Self(Tests { is_choice: true, ..Self::compare(Comparison::Equal, value).0 })
    }

    /// `!= value`.
    pub fn not_equal(value: impl Into<Literal>) -> Self {
        Self::compare(Comparison::NotEqual, value)
    }

    /// `< value`.
    pub fn less(value: impl Into<Literal>) -> Self {
        Self::compare(Comparison::Less, value)
    }

    /// `<= value`.
    pub fn at_most(value: impl Into<Literal>) -> Self {
        Self::compare(Comparison::AtMost, value)
    }

    /// `> value`.
    pub fn greater(value: impl Into<Literal>) -> Self {
        Self::compare(Comparison::Greater, value)
    }

    /// `>= value`.
    pub fn at_least(value: impl Into<Literal>) -> Self {
        Self::compare(Comparison::AtLeast, value)
    }

    /// The value is null. A NaN is not.
    pub fn null() -> Self {
        Self::of(vec![Test::Null])
    }

    /// The value is not null.
    pub fn not_null() -> Self {
        Self::of(vec![Test::NotNull])
    }

    /// The value is a NaN.
    pub fn nan() -> Self {
        Self::of(vec![Test::Nan])
    }

    /// At least one of `conditions` holds. As a whole it must hold beside every other condition on its column.
    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::of(conditions.into_iter().flat_map(|condition| condition.0.any_of).collect())
    }

    fn compare(comparison: Comparison, value: impl Into<Literal>) -> Self {
        Self::of(vec![Test::Compare(comparison, value.into().0)])
    }

    fn of(any_of: Vec<Test>) -> Self {
        Self(Tests { any_of, is_choice: false })
    }
}

/// A condition on a named column.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::store) struct Clause {
    column: String,
    tests: Tests,
    /// Whether the column must be a tag, and the value one that its type holds.
    is_tag_value: bool,
}

impl Clause {
    pub(in crate::store) fn new(column: String, condition: Condition) -> Self {
        Self { column, tests: condition.0, is_tag_value: false }
    }

    pub(in crate::store) fn of_tag(tag: String, value: String) -> Self {
        Self { is_tag_value: true, ..Self::new(tag, Condition::equal(value)) }
    }

    pub(super) fn is_choice(&self) -> bool {
        self.tests.is_choice
    }

    /// Turns counts of the column's present unit into nanoseconds, which mean the same after the unit gets finer.
    pub(in crate::store) fn fix_unit(&mut self, table: &Definition) {
        let column = table.columns.iter().find(|column| column.name == self.column);
        let Some(step) = column.and_then(|column| tick_nanos(&column.data_type)) else { return };

        for test in &mut self.tests.any_of {
            if let Test::Compare(_, value) = test
                && let Value::Integer(ticks) = *value
            {
                *value = Value::Nanos(ticks.saturating_mul(step));
            }
        }
    }

    /// The same clause for an `earlier` form of `table`, if that has its column, under whichever name.
    pub(in crate::store) fn carried_over(&self, table: &Definition, earlier: &Definition) -> Option<Self> {
        let column = table.name_in(earlier, &self.column)?.clone();
        Some(Self { column, ..self.clone() }).filter(|clause| clause.resolve(earlier).is_ok())
    }

    /// The index of its column, and the values of that column that pass.
    pub(super) fn resolve(&self, table: &Definition) -> Result<(usize, ValueSet)> {
        let name = &self.column;
        let is_tag = table.tags.iter().any(|&tag| table.columns[tag].name == *name);
        if self.is_tag_value && !is_tag {
            let known = choices("it has", "tags", &table.tag_names());
            return Err(Error::Invalid(format!("{name:?} is not a tag of table {:?}; {known}", table.name)));
        }

        let column = table.index(name)?;
        let data_type = &table.columns[column].data_type;
        let sets = self.tests.any_of.iter().map(|test| self.passing(test, data_type, is_tag));
        Ok((column, ValueSet::union(sets.collect::<Result<Vec<_>>>()?)))
    }

    fn passing(&self, test: &Test, data_type: &DataType, is_tag: bool) -> Result<ValueSet> {
        match test {
            Test::Null => Ok(ValueSet::null()),
            // A column that has had only nulls has no type yet, so no literal is wrong for it.
            _ if *data_type == DataType::Null => Ok(ValueSet::of([])),
            Test::NotNull => Ok(ValueSet::of([Key::Least..Key::Greatest])),
            Test::Nan if data_type.is_floating() => Ok(ValueSet::of(NANS)),
            Test::Nan => Ok(ValueSet::of([])),
            Test::Compare(comparison, value) => {
                // Text names a tag's value as an identity: there, -0.0 and 0.0 are two devices, and NaN is a third.
                if let (true, Comparison::Equal, Value::Text(text)) = (is_tag, comparison, value) {
                    match identical(text, data_type) {
                        Some(key) => return Ok(ValueSet::of([key.clone()..key.next()])),
                        None if self.is_tag_value => return Err(self.misfit("tag", data_type, value)),
                        None => {}
                    }
                }

                let role = if is_tag { "tag" } else { "column" };
                let place = Place::of(value, data_type).ok_or_else(|| self.misfit(role, data_type, value))?;
                Ok(comparison.passing(place, data_type))
            }
        }
    }

    fn misfit(&self, role: &str, data_type: &DataType, value: &Value) -> Error {
        let kind = match data_type {
            DataType::Utf8 | DataType::Binary => "text",
            DataType::Boolean => "true or false",
            DataType::Timestamp(..) | DataType::Date32 | DataType::Date64 => "a time such as 2024-05-01T08:30:00",
            DataType::Time32(_) | DataType::Time64(_) => "a time of day such as 08:30:00",
            DataType::Duration(_) => "a length of time, or a count of its unit",
            _ if self.is_tag_value => "a number that its type holds",
            _ => "a number",
        };
        Error::Invalid(format!("{role} {:?} holds {data_type}, and {value} is not one; give {kind}", self.column))
    }
}

impl Comparison {
    fn passing(self, place: Place, data_type: &DataType) -> ValueSet {
        let ordered = if data_type.is_floating() { NUMBERS } else { Key::Least..Key::Greatest };
        let Place::At(equal) = place else {
            return ValueSet::of((self == Self::NotEqual).then_some(Key::Least..Key::Greatest));
        };

        match self {
            Self::Equal => ValueSet::of([equal]),
            Self::NotEqual => ValueSet::of([Key::Least..equal.start, equal.end..Key::Greatest]),
            Self::Less => ValueSet::of([ordered.start..equal.start]),
            Self::AtMost => ValueSet::of([ordered.start..equal.end]),
            Self::Greater => ValueSet::of([equal.end..ordered.end]),
            Self::AtLeast => ValueSet::of([equal.start..ordered.end]),
        }
    }
}
