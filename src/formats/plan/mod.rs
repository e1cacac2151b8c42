//! From evidence to a plan: which columns make the time, and the type of each other column.

mod candidates;
mod clock;
mod counter;
pub(crate) mod evidence;
mod kind;
mod metadata;
mod parts;
mod quantity;
mod reading;
mod samples;
mod style;
pub(crate) mod survey;
mod time;
mod zone;

use std::collections::{HashMap, HashSet};

use arrow::datatypes::{DataType, Field, Schema};

pub(crate) use self::counter::{Counter, StepBasis};
use self::evidence::Evidence;
pub(crate) use self::kind::{Kind, Numbers};
pub(crate) use self::metadata::{Extension, UNIT};
pub(crate) use self::reading::{ClockPart, DatePart, Reading, Recipe};
use self::survey::{Columns, Survey};
pub(crate) use self::zone::Local;
use super::choices::{ColumnType, DecimalMark};
use super::details::Details;
use super::diagnostics::{Note, Problem, ProblemKind, Setting, listed, shown, wording};
use super::error::Result;
use super::grid::{Declared, Grid};
use super::options::ReadOptions;

/// What an input's syntax and header say, beyond its cells.
#[derive(Debug, Clone, Default)]
pub(crate) struct Conventions {
    pub(crate) headings: HashMap<String, Heading>,
    /// The decimal mark, where the format fixes it.
    pub(crate) decimal: Option<DecimalMark>,
    /// Fields end at semicolons, which hints at decimal commas.
    pub(crate) semicolons: bool,
    pub(crate) quotes: Quotes,
    /// The column that the schema marks as the whole of the time.
    pub(crate) time: Option<String>,
    /// The column `time` counts nanoseconds unless it plainly does not, and a row without one is taken now.
    pub(crate) line_protocol: bool,
    pub(crate) details: Details,
}

/// What it means that a cell is marked as quoted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Quotes {
    #[default]
    Text,
    /// Text, a time or NaN; or a number, if the writer puts all its numbers in quotes.
    JsonLines,
    /// That, or a reading with a fraction, which web services often quote beside bare counts.
    JsonDocument,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Heading {
    pub(crate) unit: Option<String>,
    pub(crate) extension: Option<Extension>,
    /// The column's cells in the header's other lines.
    pub(crate) remarks: String,
    /// Its name is made up.
    pub(crate) unnamed: bool,
}

/// One column of the result.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Output {
    pub(crate) name: String,
    /// The columns that it is read from. Only a time has several, or none.
    pub(crate) inputs: Vec<String>,
    pub(crate) kind: Kind,
    /// The metadata of its field.
    pub(crate) metadata: HashMap<String, String>,
    /// The table that the rows will join has it.
    pub(crate) is_stored: bool,
}

impl Output {
    /// The column that a fault in it is said to be in.
    pub(crate) fn source(&self) -> &str {
        self.inputs.first().unwrap_or(&self.name)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TablePlan {
    pub(crate) table: Option<String>,
    /// The time is first.
    pub(crate) outputs: Vec<Output>,
    pub(crate) tags: Vec<String>,
    known: HashSet<String>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Plan {
    pub(crate) tables: Vec<TablePlan>,
    /// Each guess that the plan rests on, and what it reads as written though that may be wrong.
    pub(crate) notes: Vec<Note>,
    /// It leaves a column as text that more of the input may give a type.
    pub(crate) tentative: bool,
}

impl Plan {
    pub(crate) fn new(survey: &Survey, conventions: &Conventions, options: &ReadOptions) -> Result<Self> {
        let mut plan = Self::default();
        for (table, columns) in &survey.tables {
            // A table that the input names is not the one that the options describe.
            let existing = options.existing.as_deref().filter(|_| table.is_none());
            let planner = Planner {
                columns,
                conventions,
                options,
                existing,
                searches_folders: false,
                notes: &mut plan.notes,

                tentative: &mut plan.tentative,
            };
            plan.tables.push(planner.table(table.clone())?);
        }
        Ok(plan)
    }

    /// The plan for a grid, unless the grid has a column or is of a table that the plan has not seen.
    pub(crate) fn covering(&self, grid: &Grid) -> Option<&TablePlan> {
        let plan = self.tables.iter().find(|plan| plan.table == grid.table)?;
        grid.columns.iter().all(|column| plan.known.contains(&column.name)).then_some(plan)
    }

    /// Takes from a later plan only what leaves the rows already read as they are: new tables and columns,
    /// a type for a column that had no values, and wider numbers.
    pub(crate) fn grow(&mut self, later: Self) {
        for table in later.tables {
            let Some(ours) = self.tables.iter_mut().find(|plan| plan.table == table.table) else {
                self.tables.push(table);
                continue;
            };
            for output in table.outputs {
                match ours.outputs.iter_mut().find(|known| known.inputs == output.inputs) {
                    Some(known) if known.kind.may_become(&output.kind) => *known = output,
                    None if output.inputs.iter().all(|input| !ours.known.contains(input)) => ours.outputs.push(output),
                    _ => {}
                }
            }
            ours.known.extend(table.known);
            ours.tags = table.tags;
        }
        self.notes = later.notes;
    }
}

/// Checks that the columns which the options name are there.
pub(crate) fn check_names(survey: &Survey, options: &ReadOptions) -> Result<()> {
    let names = || survey.tables.iter().flat_map(|(_, columns)| columns).map(|(name, _)| name.as_str());
    let typed = options.types.iter().map(|(name, _)| (Setting::ColumnType, name));
    let mut given = typed.chain(options.tags.iter().map(|name| (Setting::Tags, name)));
    if let Some((setting, name)) =
        given.find(|(_, name)| !survey.tables.is_empty() && names().all(|known| known != *name))
    {
        return Err(no_such_column(setting, name, names()).into());
    }
    Ok(())
}

fn no_such_column<'a>(setting: Setting, name: &str, names: impl Iterator<Item = &'a str>) -> Problem {
    let fault = format!(" names {}, but the columns are {}", shown(name), listed(names));
    Problem::new(ProblemKind::NoSuchName, wording![setting.named(), fault])
}

/// Plans one table. Its methods are spread over this folder's files, by the question that they settle.
struct Planner<'a> {
    columns: &'a Columns,
    conventions: &'a Conventions,
    options: &'a ReadOptions,
    /// The columns of the table that the rows will join, its time first.
    existing: Option<&'a Schema>,
    /// The file has no time of its own, so the folders above it may hold one.
    searches_folders: bool,
    notes: &'a mut Vec<Note>,
    tentative: &'a mut bool,
}

impl Planner<'_> {
    fn table(mut self, table: Option<String>) -> Result<TablePlan> {
        let mut outputs = vec![self.time()?];
        for (at, (name, evidence)) in self.columns.iter().enumerate() {
            let in_the_time =
                outputs[0].inputs.contains(name) && (outputs[0].name == *name || !self.options.tags.contains(name));
            if in_the_time || self.options.type_of(name) == Some(&ColumnType::Skip) {
                continue;
            }
            let kind = match self.kind(at)? {
                Kind::Null if self.is_unnamed(at) => Kind::Nothing,
                kind => kind,
            };
            if evidence.typed.as_ref().is_some_and(DataType::is_nested) && kind == Kind::Keep {
                let skip = Setting::ColumnType.to_all([name, "skip"]);
                let message = wording!["lists and maps cannot be stored; pass ", skip, " to leave it out"];
                return Err(Problem::new(ProblemKind::Unsupported, message).in_column(name).into());
            }
            let metadata = self.metadata(name, &kind);
            let is_stored = self.existing(name).is_some_and(|stored| *stored != DataType::Null);
            outputs.push(Output { name: name.clone(), inputs: vec![name.clone()], kind, metadata, is_stored });
        }
        let is_tag = |(name, evidence): &&(String, Evidence)| {
            evidence.declared == Declared::Tag && !self.options.tags.contains(name)
        };
        let declared = self.columns.iter().filter(is_tag).map(|(name, _)| name);
        let tags =
            self.options.tags.iter().chain(declared).filter(|tag| outputs.iter().any(|output| output.name == **tag));
        let (tags, known) = (tags.cloned().collect(), self.columns.iter().map(|(name, _)| name.clone()).collect());
        Ok(TablePlan { table, outputs, tags, known })
    }

    fn name(&self, at: usize) -> &str {
        &self.columns[at].0
    }

    /// The columns that may be the time, or a part of it.
    fn searched(&self) -> impl Iterator<Item = usize> {
        let is_searched = |&at: &usize| {
            let (name, evidence) = &self.columns[at];
            !evidence.is_from_folder || self.searches_folders && self.options.type_of(name) != Some(&ColumnType::Skip)
        };
        (0..self.columns.len()).filter(is_searched)
    }

    /// Whether the table that the rows will join has a column beside its time.
    fn is_stored_value(&self, at: usize) -> bool {
        self.existing.is_some_and(|schema| schema.fields().iter().skip(1).any(|field| field.name() == self.name(at)))
    }

    /// The time column of that table.
    fn stored_time(&self) -> Option<&Field> {
        Some(self.existing?.fields().first()?)
    }

    fn is_unnamed(&self, at: usize) -> bool {
        self.conventions.headings.get(self.name(at)).is_some_and(|heading| heading.unnamed)
    }

    /// A column's name, with what the header's other lines say of it.
    fn heading(&self, at: usize) -> String {
        let remarks = self.conventions.headings.get(self.name(at)).map_or("", |heading| &heading.remarks);
        format!("{} {remarks}", self.name(at))
    }

    /// The type that the table which the rows will join has for a column.
    fn existing(&self, name: &str) -> Option<&DataType> {
        Some(self.existing?.field_with_name(name).ok()?.data_type())
    }

    fn note(&mut self, note: Note) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}
