//! The zone of a column of times: from the options, its cells, its heading or the header's details, in that order.

use arrow::datatypes::DataType;

use super::Planner;
use super::evidence::Seen;
use super::time::Holds;
use crate::formats::choices::Timezone;
use crate::formats::diagnostics::{Note, NoteKind, Problem, ProblemKind, Setting, Wording, shown, wording};
use crate::formats::error::Result;
use crate::formats::time::stated::{self, Standard, Stated};

/// What a time with no offset means.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Local {
    /// Itself. A time with an offset is then a fault.
    Naive,
    /// Itself, and offsets are dropped.
    DropOffsets,
    /// A fault, as the other times have offsets.
    Refused,
    /// A time in this zone.
    In(String),
}

/// What a column of times is to its row. Only the row's own time is worth a refusal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    RowTime,
    Value,
}

/// The fields of a [`Reading`](super::Reading) that are about zones.
pub(super) struct Placing {
    pub(super) zone: Option<String>,
    pub(super) local: Local,
    pub(super) standard: Option<Standard>,
}

impl Placing {
    fn new(zone: Option<&str>, local: Local) -> Self {
        Self { zone: zone.map(str::to_owned), local, standard: None }
    }
}

impl Standard {
    /// The ways to settle what it means, to end a message.
    pub(crate) fn advice(&self) -> Wording {
        wording![
            "pass ",
            Setting::Timezone.to(&self.offset),
            " if its clock ignores daylight saving, ",
            Setting::Timezone.to(self.region),
            " if it follows it, or ",
            Setting::Timezone.to("none"),
            " for no zone",
        ]
    }
}

impl Planner<'_> {
    /// How to place the times of `inputs`, whose cells have their `own` zone or none.
    pub(super) fn placing(&mut self, own: Option<&str>, inputs: &[usize], role: Role) -> Result<Placing> {
        match &self.options.timezone {
            Some(Timezone(None)) => return Ok(Placing::new(None, Local::DropOffsets)),
            Some(Timezone(Some((zone, _)))) => return Ok(Placing::new(Some(zone), Local::In(zone.clone()))),
            None if own.is_some() => return Ok(Placing::new(own, Local::Refused)),
            None => {}
        }

        let in_heading = self.zone_in_headings(inputs);
        // An exact zone in a heading conflicts with a table that has none. Any other leaves that table as it began.
        let is_binding = matches!(in_heading, Some(Stated::Exact(_)));
        let Some(stated) = in_heading.or_else(|| self.zone_in_details(inputs, role)) else {
            return Ok(Placing::new(None, Local::Naive));
        };
        if !is_binding && self.is_stored_without_zone(inputs, role) {
            self.note(Note::new(
                NoteKind::Zone,
                "the header gives a zone, but times keep none, as the table's have none",
            ));
            return Ok(Placing::new(None, Local::Naive));
        }

        // A column that is called only "EST" says less than one whose time is said to be in it.
        let is_mere_name = inputs.iter().any(|&at| stated::is_abbreviation(self.name(at)));
        let (name, advice) = match stated {
            Stated::Exact(zone) | Stated::Implied(zone) => return Ok(self.in_stated_zone(&zone, inputs)),
            Stated::Standard(standard) if role == Role::RowTime && !is_mere_name => {
                let placing = self.in_stated_zone(&standard.offset, inputs);
                return Ok(Placing { standard: Some(standard), ..placing });
            }
            Stated::Standard(standard) => (standard.name.clone(), standard.advice()),
            Stated::Unclear(name) => (
                name,
                wording!["pass ", Setting::Timezone, " with the one that is meant, or ", Setting::Timezone.to("none")],
            ),
        };

        let doubt = wording![format!("{} in the header may mean more than one zone; ", shown(&name)), advice];
        match (role, inputs) {
            (Role::Value, &[at]) => {
                self.note(Note::of_column(NoteKind::Zone, self.name(at), wording!["has no zone, as ", doubt]));
                Ok(Placing::new(None, Local::Naive))
            }
            _ => Err(Problem::new(ProblemKind::Ambiguous, doubt).into()),
        }
    }

    fn in_stated_zone(&mut self, zone: &str, inputs: &[usize]) -> Placing {
        let column = inputs.first().map(|&at| self.name(at));
        let times = column.map_or("times".to_owned(), |column| format!("times in {}", shown(column)));
        let note = Note::new(NoteKind::Zone, format!("{times} are in the zone {zone}, as the header says"));
        self.note(column.into_iter().fold(note, Note::in_column).overruled_by(Setting::Timezone));

        // An offset is no place, so such times are shown in UTC, like those that have offsets of their own.
        Placing::new(Some(if zone.contains('/') { zone } else { "UTC" }), Local::In(zone.to_owned()))
    }

    /// Formats with types of their own say all that they know of a zone in those.
    fn zone_in_headings(&self, inputs: &[usize]) -> Option<Stated> {
        let headings: Vec<_> = inputs.iter().map(|&at| self.heading(at)).collect();
        Stated::of(&headings.join(" ")).filter(|_| inputs.first().is_some_and(|&at| self.columns[at].1.typed.is_none()))
    }

    /// A day is the same day in every zone, so dates alone get none from the details.
    fn zone_in_details(&self, inputs: &[usize], role: Role) -> Option<Stated> {
        let are_days =
            matches!(*inputs, [at] if self.holds(at) == Holds::Dates && self.columns[at].1[Seen::WithClock] == 0);
        self.conventions.details.zone().filter(|_| role == Role::RowTime && !are_days).cloned()
    }

    fn is_stored_without_zone(&self, inputs: &[usize], role: Role) -> bool {
        let stored = match (role, inputs) {
            (Role::Value, &[at]) => self.existing(self.name(at)),
            _ => self.stored_time().map(|time| time.data_type()),
        };
        matches!(stored, Some(DataType::Timestamp(_, None)))
    }
}
