//! From a scan of any size to lines with a few points for each pixel.

use std::collections::BTreeMap;
use std::time::Duration;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{DataType, FieldRef, Float64Type, TimeUnit};
use arrow::error::ArrowError;
use arrow::util::display::array_value_to_string;

use crate::command::failure::Failure;
use crate::query::LastValues;
use crate::store::rows::times;
use crate::store::time::{Span, nanos_per_tick};
use crate::zone::cast;
use crate::{Aggregate, Buckets, Scan, Time};

/// Beyond this many, neither the lines nor the legend can be read.
const MOST_TAG_SETS: usize = 100;

/// A line through these, in each pixel, covers the pixels that a line through all rows would.
const CORNERS: [Aggregate; 4] = [Aggregate::First, Aggregate::Min, Aggregate::Max, Aggregate::Last];

pub(super) struct Lines {
    pub time: FieldRef,
    pub columns: Vec<FieldRef>,
    pub tags: Vec<String>,
    pub span: Span,
    /// The ticks in a pixel.
    pub step: u64,
    /// For each tag set, by its values, a line for each column.
    pub sets: BTreeMap<Vec<Option<String>>, Vec<Line>>,
}

/// The time and the corners of each pixel that has values other than NaN.
#[derive(Clone, Default)]
pub(super) struct Line(pub Vec<(i64, Vec<f64>)>);

pub(super) fn read(
    scan: &Scan,
    columns: &[FieldRef],
    (from, to): (Option<Time>, Option<Time>),
    pixels: u32,
) -> Result<Lines, Failure> {
    let keys = scan.clone().columns([""; 0]);
    let (first, newest) = (keys.clone().limit(1).read()?.concat()?, keys.last()?.concat()?);
    if newest.num_rows() > MOST_TAG_SETS {
        let advice = format!("choose at most {MOST_TAG_SETS} with --where");
        return Err(Failure::Error(format!("the range has {} tag sets; {advice}", newest.num_rows())));
    }
    let Some((&first, &last)) = times(first.column(0)).first().zip(times(newest.column(0)).last()) else {
        return Err(Failure::Error(
            "no rows match, so there is nothing to draw; check the range and --where".to_owned(),
        ));
    };
    let (schema, unit) = (newest.schema(), unit(newest.column(0).data_type()));
    let asked = Span::between(from, to, unit)?;
    let span = Span { min: from.map_or(first, |_| asked.min), max: to.map_or(last, |_| asked.max.saturating_add(1)) };
    let step = span.max.abs_diff(span.min) / u64::from(pixels) + 1;
    let nanos = u128::from(step) * nanos_per_tick(unit) as u128;
    let length = Duration::new((nanos / 1_000_000_000) as u64, (nanos % 1_000_000_000) as u32);

    let tags = schema.fields()[1..].iter().map(|tag| tag.name().clone()).collect();
    let mut lines =
        Lines { time: schema.fields()[0].clone(), columns: columns.to_vec(), tags, span, step, sets: BTreeMap::new() };
    let mut buckets = scan.buckets(&Buckets::every(length.into()).aggregates(CORNERS))?;
    while let Some(batch) = buckets.next_batch()? {
        lines.add(&batch)?;
    }
    lines.start_from_prior_values(scan)?;
    Ok(lines)
}

pub(super) fn unit(time: &DataType) -> TimeUnit {
    if let DataType::Timestamp(unit, _) = time { *unit } else { TimeUnit::Second }
}

impl Lines {
    fn add(&mut self, buckets: &RecordBatch) -> Result<(), Failure> {
        let (tags, corners) = buckets.columns()[1..].split_at(self.tags.len());
        let corners = corners.iter().map(|corner| cast(corner, &DataType::Float64)).collect::<Result<Vec<_>, _>>()?;
        for ((row, &time), name) in times(buckets.column(0)).iter().enumerate().zip(names(tags, buckets.num_rows())?) {
            let set = self.sets.entry(name);
            let lines = set.or_insert_with(|| vec![Line::default(); self.columns.len()]);
            for (line, corners) in lines.iter_mut().zip(corners.chunks(CORNERS.len())) {
                let values = corners.iter().filter(|corner| corner.is_valid(row));
                let values = values.map(|corner| corner.as_primitive::<Float64Type>().value(row));
                let mut values: Vec<_> = values.filter(|value| !value.is_nan()).collect();
                values.dedup();
                line.0.extend((!values.is_empty()).then_some((time.max(self.span.min), values)));
            }
        }
        Ok(())
    }

    /// Puts each line's last value before the range at the left edge, unless it has one of its own there.
    fn start_from_prior_values(&mut self, scan: &Scan) -> Result<(), Failure> {
        let Some(earlier) = scan.start()?.earlier()? else { return Ok(()) };
        let last = LastValues::of(&earlier, &earlier.columns()[1..])?;

        for (column, rows) in
            last.values.iter().enumerate().flat_map(|(at, parts)| parts.iter().map(move |rows| (at, rows)))
        {
            let (tags, values) = rows.0[1..].split_at(self.tags.len());
            let values = cast(&values[0], &DataType::Float64)?;
            for (name, &value) in names(tags, rows.len())?.iter().zip(values.as_primitive::<Float64Type>().values()) {
                let Some(Line(points)) = self.sets.get_mut(name).map(|lines| &mut lines[column]) else { continue };
                if !value.is_nan() && points.first().is_none_or(|&(time, _)| time > self.span.min) {
                    points.insert(0, (self.span.min, vec![value]));
                }
            }
        }
        Ok(())
    }
}

/// The values of `tags` in each of their rows, as text.
fn names(tags: &[ArrayRef], rows: usize) -> Result<Vec<Vec<Option<String>>>, ArrowError> {
    // Arrow would print a tag of times by its own rules of their zone.
    let printable = |tag: &ArrayRef| match tag.data_type() {
        DataType::Timestamp(..) => cast(tag, &DataType::Utf8),
        _ => Ok(tag.clone()),
    };
    let tags = tags.iter().map(printable).collect::<Result<Vec<_>, _>>()?;

    let text = |tag: &ArrayRef, row| tag.is_valid(row).then(|| array_value_to_string(tag, row)).transpose();
    (0..rows).map(|row| tags.iter().map(|tag| text(tag, row)).collect()).collect()
}

impl Line {
    /// The stretches between its gaps. A gap is a distance far beyond the usual one, by Tukey's outer fence: on a
    /// steady clock one missing reading makes it, and among trades only a long lull.
    pub(super) fn pieces(&self, step: u64) -> impl Iterator<Item = &[(i64, Vec<f64>)]> {
        let distance = |a: &(i64, Vec<f64>), b: &(i64, Vec<f64>)| b.0.abs_diff(a.0) as f64;
        let mut distances: Vec<_> = self.0.windows(2).map(|pair| distance(&pair[0], &pair[1])).collect();
        distances.sort_by(f64::total_cmp);
        let [low, high] = [1, 3]
            .map(|quarter| distances.get(distances.len().saturating_sub(1) * quarter / 4).copied().unwrap_or(0.0));
        // Times are known only to a pixel, unless that is a single tick.
        let blur = if step > 1 { step as f64 } else { 0.0 };
        let spread = (high - low - blur).max(0.0);
        let fence = (high + 3.0 * spread).max(1.5 * high) + blur;
        self.0.chunk_by(move |a, b| distance(a, b) <= fence)
    }
}
