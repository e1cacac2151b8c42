//! Fitting new rows to a table, and the table to them.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch, new_null_array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Schema};

use super::convert::{always_fits, candidates, convert};
use super::definition::{Column, Definition, check_names, check_width, stored_type};
use super::options::{OnDuplicate, TableOptions};
use super::validate::validate;
use crate::column::extension;
use crate::error::{Error, Result};
use crate::store::limits;
use crate::store::rows::{Rows, text_bytes, text_offsets};

impl Definition {
    /// Gives `batch` the table's columns and types. Where they must change for it, `self` becomes a new definition;
    /// whether the rows already stored fit a widened type is then for the caller to check. Rows that have expired
    /// already are left out.
    pub(in crate::store) fn admit(self: &mut Arc<Self>, batch: &RecordBatch) -> Result<Rows> {
        let fields = batch.schema_ref().fields();
        check_width(fields.len())?;
        let places = self.locate(fields.iter().map(|field| field.name()));
        if places.contains(&None) {
            check_names(batch.schema_ref())?;
        }
        let mut columns: Vec<Option<ArrayRef>> = vec![None; self.columns.len()];
        for ((field, array), place) in fields.iter().zip(batch.columns()).zip(places) {
            let given = stored_type(field)?;
            validate(field.name(), array)?;
            let array = if given == *array.data_type() { array.clone() } else { cast(array, &given)? };
            check_lengths(field.name(), &array)?;
            let Some(place) = place else {
                Arc::make_mut(self).columns.push(Column::new(field)?);
                columns.push(Some(array));
                continue;
            };
            let array = fit(&self.columns[place], array)?;
            self.columns[place].check_extension(field, &array)?;
            if *array.data_type() != self.columns[place].data_type {
                Arc::make_mut(self).columns[place].data_type = array.data_type().clone();
            }
            if columns[place].replace(array).is_some() {
                check_names(batch.schema_ref())?;
            }
        }
        check_width(columns.len())?;
        check_times(&self.columns[0].name, columns[0].as_ref(), batch.num_rows())?;
        let or_nulls = |(array, data_type): (Option<ArrayRef>, _)| {
            array.unwrap_or_else(|| new_null_array(data_type, batch.num_rows()))
        };
        Rows(columns.into_iter().zip(self.types()).map(or_nulls).collect()).within(self.unexpired(0.0))
    }

    /// Gives rows of an `earlier` form of this table, or of one that was merged into it, its columns and types.
    pub(in crate::store) fn upgrade(&self, earlier: &Self, rows: &Rows) -> Result<Rows> {
        let places = earlier.locate(self.names());
        let column = |(column, place): (&Column, Option<usize>)| match place.map(|place| &rows.0[place]) {
            Some(array) => convert(array, &column.data_type).ok_or_else(|| column.outgrown(array.data_type())),
            None => Ok(new_null_array(&column.data_type, rows.len())),
        };
        Ok(Rows(self.columns.iter().zip(places).map(column).collect::<Result<_>>()?))
    }

    /// Checks that the table is what `options` ask for, and adds those of their tags that are new columns.
    pub(in crate::store) fn reconcile(self: &mut Arc<Self>, schema: &Schema, options: &TableOptions) -> Result<()> {
        self.check_key(&options.time, options.on_duplicate)?;
        for tag in &options.tags {
            if self.tag_place(tag)?.is_none() {
                let columns = || schema.fields().iter().map(|field| field.name().clone()).collect();
                let unknown = |_| Error::NoSuchColumn { name: tag.clone(), columns: columns() };
                let column = Column::new(schema.field_with_name(tag).map_err(unknown)?)?;
                Arc::make_mut(self).push_tag(column)?;
            }
        }
        Ok(())
    }

    /// A definition that holds both this one and `other`, which grew from the same table at the same time.
    pub(in crate::store) fn merge(&self, other: &Self) -> Result<Self> {
        self.check_key(&other.columns[0].name, Some(other.on_duplicate))?;
        let mut merged = self.clone();
        for (column, place) in other.columns.iter().zip(self.locate(other.names())) {
            let Some(own) = place.map(|place| &mut merged.columns[place]) else {
                merged.columns.push(column.clone());
                continue;
            };
            own.data_type =
                candidates(&own.data_type, &column.data_type).pop().ok_or_else(|| own.conflict(&column.data_type))?;
        }
        check_width(merged.columns.len())?;
        for tag in other.tag_names() {
            if self.tag_place(&tag)?.is_none() {
                merged.tags.push(merged.index(&tag)?);
            }
        }
        // The other's segments are sorted by its own tags, which must therefore be the same ones in the same order.
        if !merged.tag_names().into_iter().filter(|tag| other.index(tag).is_ok()).eq(other.tag_names()) {
            return Err(Error::Invalid(format!("the tags of table {:?} changed meanwhile; try again", self.name)));
        }
        Ok(merged)
    }

    /// The columns that may not hold all the values that they held in `earlier`.
    pub(in crate::store) fn risky_since(&self, earlier: &Self) -> Vec<usize> {
        let places = earlier.locate(self.names());
        let is_risky = |&index: &usize| {
            places[index]
                .is_some_and(|old| !always_fits(&earlier.columns[old].data_type, &self.columns[index].data_type))
        };
        (0..self.columns.len()).filter(is_risky).collect()
    }

    fn check_key(&self, time: &str, on_duplicate: Option<OnDuplicate>) -> Result<()> {
        let (table, own) = (&self.name, &self.columns[0].name);
        if time != own {
            return Err(Error::Invalid(format!(
                "the time column of table {table:?} is {own:?}, not {time:?}; rename the column, or use another table"
            )));
        }
        if on_duplicate.is_some_and(|asked| asked != self.on_duplicate) {
            let does = match self.on_duplicate {
                OnDuplicate::Keep => "keeps",
                OnDuplicate::Replace => "replaces",
                OnDuplicate::First => "keeps the first of",
                OnDuplicate::Merge => "merges",
            };
            return Err(Error::Invalid(format!(
                "table {table:?} {does} duplicates, which is fixed when a table is created; use another table"
            )));
        }
        Ok(())
    }

    /// Where the tag `name` is, or `None` if no column has the name.
    fn tag_place(&self, name: &str) -> Result<Option<usize>> {
        match self.index(name) {
            Ok(index) if !self.tags.contains(&index) => Err(Error::Invalid(format!(
                "column {name:?} of table {:?} is not a tag and cannot become one; use another table",
                self.name
            ))),
            Ok(index) => Ok(Some(index)),
            Err(_no_such_column) => Ok(None),
        }
    }

    /// Older rows have null in a new last tag, so their segments stay sorted.
    fn push_tag(&mut self, column: Column) -> Result<()> {
        self.tags.push(self.columns.len());
        self.columns.push(column);
        check_width(self.columns.len())
    }
}

impl Column {
    /// An extension type says what the numbers mean, so they may neither come from another one nor be widened.
    fn check_extension(&self, field: &Field, fitted: &dyn Array) -> Result<()> {
        let own = extension(self.extras.iter().flat_map(|extras| &extras.metadata));
        let given = if field.data_type() == fitted.data_type() { extension(field.metadata()) } else { Vec::new() };
        let is_widened = !own.is_empty() && self.data_type != *fitted.data_type();
        if !is_widened && (given.is_empty() || given == own || fitted.logical_null_count() == fitted.len()) {
            return Ok(());
        }
        let named =
            |words: Vec<&str>, plain: &DataType| if words.is_empty() { plain.to_string() } else { words.join(" ") };
        let (name, own, given) = (&self.name, named(own, &self.data_type), named(given, field.data_type()));
        Err(Error::Invalid(format!(
            "column {name:?} holds {own}, but the new rows have {given}; convert or rename them"
        )))
    }

    fn conflict(&self, given: &DataType) -> Error {
        let advice = match (&self.data_type, given) {
            (DataType::Timestamp(_, None), DataType::Timestamp(_, Some(_))) => {
                "its times have no zone, so pass local times without one, or use another table"
            }
            (DataType::Timestamp(_, Some(_)), DataType::Timestamp(_, None)) => {
                "pass times with a zone (on the command line, --timezone), or use another table"
            }
            _ => "no type holds both exactly, so convert the new values (on the command line, --type) or rename them",
        };
        Error::TypeConflict { column: self.name.clone(), stored: self.data_type.clone(), given: given.clone(), advice }
    }

    /// The error for earlier values of type `stored` that this column's new type would change.
    pub(in crate::store) fn outgrown(&self, stored: &DataType) -> Error {
        Error::TypeConflict {
            column: self.name.clone(),
            stored: stored.clone(),
            given: self.data_type.clone(),
            advice: "widening it would change earlier values, so convert the new ones or rename them",
        }
    }
}

/// `array` in the column's type, or else in one that the column may widen to.
fn fit(column: &Column, array: ArrayRef) -> Result<ArrayRef> {
    let (stored, given) = (&column.data_type, array.data_type());
    if stored == given {
        return Ok(array);
    }
    if array.logical_null_count() == array.len() && *stored != DataType::Null {
        return Ok(new_null_array(stored, array.len()));
    }
    candidates(stored, given).iter().find_map(|to| convert(&array, to)).ok_or_else(|| column.conflict(given))
}

fn check_lengths(name: &str, array: &dyn Array) -> Result<()> {
    if text_bytes(array).is_none_or(|total| total <= limits::VALUE_BYTES) {
        return Ok(());
    }
    let lengths = text_offsets(array).unwrap_or_default().windows(2).map(|ends| (ends[1] - ends[0]) as usize);
    let what = || format!("the length in bytes of a value in column {name:?}");
    limits::check(lengths.max().unwrap_or(0), limits::VALUE_BYTES, what)
}

fn check_times(name: &str, times: Option<&ArrayRef>, rows: usize) -> Result<()> {
    let fault = match times {
        None if rows > 0 => format!("the new rows lack the time column {name:?}; add it, or rename theirs"),
        Some(times) if times.null_count() > 0 => {
            let row = (0..rows).find(|&row| times.is_null(row)).unwrap_or(0);
            format!("the time column {name:?} is null at index {row} of the batch; give every row a time")
        }
        _ => return Ok(()),
    };
    Err(Error::Invalid(fault))
}
