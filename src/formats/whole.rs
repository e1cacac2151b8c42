//! Reads an input that can be read again, so that each type follows the whole of it.
//!
//! A plan made from the first blocks nearly always fits the rest, and then one pass is enough. A block that
//! does not fit starts the read anew, with a better plan.

use std::ops::ControlFlow::{self, Break, Continue};

use super::cell::missing::Nulls;
use super::convert::convert;
use super::delivery::{Delivery, OnBadRow};
use super::diagnostics::{Problem, ProblemKind};
use super::error::Result;
use super::grid::Split;
use super::options::ReadOptions;
use super::plan::survey::Survey;
use super::plan::{Conventions, Plan, check_names};
use super::report::{ReadReport, Sink};
use crate::store::relay::map_in_order;

const SAMPLE_BLOCKS: usize = 4;
/// Early on, starting again costs less than a survey of the whole input. This many blocks may be read in vain.
const SPARE_BLOCKS: usize = 256;

/// An input as blocks that can be split apart from each other.
pub(crate) trait Source: Sync {
    type Block;

    fn blocks(&self) -> Result<impl Iterator<Item = Result<Self::Block>> + Send>;
    fn split(&self, block: Self::Block) -> Result<Split>;
    fn conventions(&self) -> &Conventions;
}

pub(crate) fn read(source: &impl Source, options: &ReadOptions, sink: &mut dyn Sink) -> Result<ReadReport> {
    let reader = Reader { source, options, nulls: Nulls::new(options) };
    let plan =
        |survey: &Survey| check_names(survey, options).and_then(|()| Plan::new(survey, source.conventions(), options));
    let (mut survey, complete) = reader.survey(SAMPLE_BLOCKS)?;
    if !complete {
        let (mut spare, mut failed) = (SPARE_BLOCKS, None);
        while let Some(guess) =
            plan(&survey).ok().filter(|guess| !guess.tentative && Some(&guess.tables) != failed.as_ref())
        {
            let (blocks, more) = match reader.pass(&guess, false, sink)? {
                Continue(report) => return Ok(report),
                Break(misfit) => misfit,
            };
            sink.restart()?;
            let Some(left) = spare.checked_sub(blocks + SAMPLE_BLOCKS) else { break };
            survey.merge(more)?;
            (spare, failed) = (left, Some(guess.tables));
        }
        survey = reader.survey(usize::MAX)?.0;
    }
    match reader.pass(&plan(&survey)?, true, sink)? {
        Continue(report) => Ok(report),
        Break(_) => Err(Problem::new(ProblemKind::Io, "it changed while it was being read; try again").into()),
    }
}

struct Reader<'a, S> {
    source: &'a S,
    options: &'a ReadOptions,
    nulls: Nulls,
}

impl<S: Source> Reader<'_, S> {
    fn split(&self, block: S::Block) -> Result<Split> {
        let mut split = self.source.split(block)?;
        self.options.partitions.iter().for_each(|partition| partition.add_to(&mut split));
        Ok(split)
    }

    /// Surveys up to `limit` blocks, and says whether those were all.
    fn survey(&self, limit: usize) -> Result<(Survey, bool)> {
        let (mut survey, mut count) = (Survey::default(), 0);
        let work = |block| {
            let mut split = self.split(block)?;
            // A broken row will end the read anyway, and may be why the rest makes no sense.
            if !self.options.skip_bad_rows && !split.bad.is_empty() {
                split.bad.sort_by_key(|problem| (problem.kind != ProblemKind::Encoding, problem.place));
                return Err(split.bad.swap_remove(0).into_refusal());
            }
            Ok(Survey::of(&split, &self.nulls))
        };
        let _: ControlFlow<()> = map_in_order(self.source.blocks()?.take(limit), work, |more| {
            count += 1;
            survey.merge(more).map(Continue)
        })?;
        Ok((survey, count < limit))
    }

    /// Delivers all rows, or breaks with the number and the survey of a block that the plan does not fit.
    /// Under a `settled` plan, a cell that does not fit is a bad cell.
    fn pass(
        &self,
        plan: &Plan,
        settled: bool,
        sink: &mut dyn Sink,
    ) -> Result<ControlFlow<(usize, Survey), ReadReport>> {
        let mut delivery = Delivery::new(if self.options.skip_bad_rows { OnBadRow::Skip } else { OnBadRow::Stop });
        let work = |block| {
            let split = self.split(block)?;
            Ok(match convert(&split, plan, &self.nulls) {
                Some(converted) if settled || converted.iter().all(|grid| grid.bad.is_empty()) => {
                    Continue((converted, split.bad))
                }
                _ => Break(Survey::of(&split, &self.nulls)),
            })
        };
        let mut count = 0;
        let outcome = map_in_order(self.source.blocks()?, work, |block| {
            count += 1;
            match block {
                Continue((converted, broken)) => delivery.deliver(plan, converted, broken, sink).map(|_| Continue(())),
                Break(survey) => Ok(Break((count, survey))),
            }
        })?;
        Ok(match outcome {
            Continue(()) => Continue(delivery.finish(plan)?),
            Break(misfit) => Break(misfit),
        })
    }
}
