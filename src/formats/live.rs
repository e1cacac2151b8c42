//! Reads an input that comes only once, and hands on each row as soon as it is there.

use super::cell::missing::Nulls;
use super::convert::{Converted, convert};
use super::delivery::{Delivery, OnBadRow};
use super::diagnostics::{Problem, ProblemKind};
use super::error::Result;
use super::grid::Split;
use super::options::ReadOptions;
use super::plan::survey::Survey;
use super::plan::{Conventions, Plan, check_names};
use super::report::{Notice, ReadReport, Sink};

pub(crate) fn read(
    mut splits: impl Iterator<Item = Result<Split>>,
    conventions: &Conventions,
    options: &ReadOptions,
    tell: &dyn Fn(Notice),
    sink: &mut dyn Sink,
) -> Result<ReadReport> {
    let nulls = Nulls::new(options);
    let mut delivery =
        Delivery::new(if options.skip_bad_rows { OnBadRow::Skip } else { OnBadRow::StopAfterEarlierRows });
    let (mut survey, mut plan) = (Survey::default(), Plan::default());
    while sink.follows_feed()
        && let Some(split) = splits.next()
    {
        let split = split?;
        let fits = |converted: &Vec<Converted>| converted.iter().all(|grid| grid.bad.is_empty());
        let mut converted = convert(&split, &plan, &nulls);
        if !converted.as_ref().is_some_and(fits) {
            survey.merge(Survey::of(&split, &nulls))?;
            // With no header, a key may yet come.
            if !conventions.headings.is_empty() {
                check_names(&survey, options)?;
            }
            match Plan::new(&survey, conventions, options) {
                Ok(later) => {
                    let fresh = later.notes.iter().filter(|note| !plan.notes.contains(note));
                    fresh.for_each(|note| note.tell(options.interface, tell));
                    plan.grow(later);
                    converted = convert(&split, &plan, &nulls);
                }
                // The rows so far were read by the old plan, so under it these are the bad ones.
                Err(_) if converted.is_some() => {}
                Err(error) => return Err(error),
            }
        }
        let converted = converted.ok_or_else(|| Problem::new(ProblemKind::Conflict, "its columns changed"))?;
        for mut problem in delivery.deliver(&plan, converted, split.bad, sink)? {
            problem.word_for(options.interface);
            tell(Notice::Skipped(&problem));
        }
    }
    let report = delivery.finish(&plan)?;
    report.diagnostics.iter().skip(plan.notes.len()).for_each(|note| note.tell(options.interface, tell));
    Ok(ReadReport { live: true, ..report })
}
