"""What a store says of itself and of its work."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

if TYPE_CHECKING:
    import pyarrow


class Appended(int):
    """The number of rows that an append stored.

    `expired_rows` counts those that were older than the retention, and `replaced_rows` the stored ones that went for
    `replace_range`.
    """

    expired_rows: int
    replaced_rows: int

    def __new__(cls, rows: int, expired_rows: int = 0, replaced_rows: int = 0) -> Self:
        appended = super().__new__(cls, rows)
        appended.expired_rows = expired_rows
        appended.replaced_rows = replaced_rows
        return appended


class Deleted(int):
    """The number of rows that a delete removed. `snapshots` names those that still have such rows."""

    snapshots: list[str]

    def __new__(cls, rows: int, snapshots: Iterable[str] = ()) -> Self:
        deleted = super().__new__(cls, rows)
        deleted.snapshots = list(snapshots)
        return deleted


@dataclass(frozen=True, kw_only=True)
class ColumnInfo:
    """A column's type, its size in the store and in Arrow, and how many of a sample of its chunks have each codec."""

    name: str
    type: pyarrow.DataType
    nulls: int
    bytes: int
    raw_bytes: int
    codecs: dict[str, int]


@dataclass(frozen=True, kw_only=True)
class RollupInfo:
    """The table that a rollup is of, the length of its buckets, and its aggregates."""

    source: str
    every: str
    agg: list[str]


@dataclass(frozen=True, kw_only=True)
class TableInfo:
    """A table's rows, sizes and options.

    Replaced and expired rows count until compaction frees them. Rows that no checkpoint has sealed count in no size.
    `time_range` has the first and the last time.
    """

    name: str
    rows: int
    segments: int
    bytes: int
    raw_bytes: int
    time_range: tuple[pyarrow.TimestampScalar, pyarrow.TimestampScalar] | None
    time: str
    tags: list[str]
    on_duplicate: str
    retention: timedelta | None
    max_bytes: int | None = None
    rollup: RollupInfo | None = None
    columns: dict[str, ColumnInfo] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class SnapshotInfo:
    """When a snapshot was made, and what it holds. `own_bytes` are those that it alone holds."""

    name: str
    time: datetime
    tables: int
    rows: int
    bytes: int
    own_bytes: int


@dataclass(frozen=True, kw_only=True)
class StoreInfo:
    """The size of the tables' segments and the manifest, and the tables and the snapshots by name."""

    bytes: int
    tables: dict[str, TableInfo]
    snapshots: dict[str, SnapshotInfo] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    """A note, a warning or an error about a file, as data.

    kind: What it is about, such as "zone" or "unit"; or what is wrong, such as "ambiguous" or "bad_value".
    line, row: Where, counted from 1: a line of text or of a sheet, or else a row.
    suggestions: The keywords of `ingest` that the message names, each as {keyword: value}. The value is None where only
        the caller can know it.
    """

    level: Literal["note", "warning", "error"]
    kind: str
    message: str
    line: int | None = None
    row: int | None = None
    column: str | None = None
    suggestions: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class IngestSummary:
    """What was found in one file. `tables` has the rows that went to each, and `skipped` the first bad rows.

    `rows` were stored. `expired_rows` were not, as they were older than their table's retention. `replaced_rows` went
    for `replace_range`. `is_repeat` says that a table had taken the same bytes before, so that `once` skipped them.
    `diagnostics` has what the reader says in `notes`, `warnings` and `skipped` as data.
    """

    file: Path
    dialect: str
    rows: int
    tables: dict[str, int]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    expired_rows: int = 0
    replaced_rows: int = 0
    is_repeat: bool = False
    skipped_rows: int
    skipped: list[str]
    bytes: int
    raw_bytes: int


@dataclass(frozen=True, kw_only=True)
class CompactionSummary:
    """The segments and their size, before and after."""

    segments_before: int
    segments_after: int
    bytes_before: int
    bytes_after: int


@dataclass(frozen=True, kw_only=True)
class SyncSummary:
    """The size of what a sync sent, its segments, and the rows that it sent before they were sealed."""

    bytes: int
    segments: int
    recent_rows: int


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A damaged file, what it held if that is known, and where `repair` put it."""

    path: Path
    reason: str
    table: str | None
    rows_lost: int | None
    set_aside: Path | None


@dataclass(frozen=True, kw_only=True)
class Report:
    """The segments and rows that are sound, and the faults. A sound store has none."""

    segments: int
    rows: int
    faults: list[Fault]


@dataclass(frozen=True, kw_only=True)
class UpkeepFailure:
    """What the writer was doing, why that failed, and when."""

    task: str
    cause: str
    time: datetime


@dataclass(frozen=True, kw_only=True)
class Health:
    """What has gone wrong in the background of a writer's session.

    After `last_failure` the writer tries again later, and takes appends meanwhile. `damage` has the damaged files that
    upkeep has met. `stopped` says why the writer takes no more writes until the store is reopened, if that is so.
    """

    last_failure: UpkeepFailure | None
    damage: list[Fault]
    stopped: str | None

    @property
    def is_good(self) -> bool:
        """Whether there is nothing to report."""
        return not (self.last_failure or self.damage or self.stopped)


def appended(table: str, counts: tuple[int, int, int]) -> Appended:
    """The result for the caller of a public function, who is warned of rows that were left out."""
    result = Appended(*counts)
    if result.expired_rows:
        message = f"{result.expired_rows} rows were older than the retention of table {table!r}, and were not stored"
        warnings.warn(message, stacklevel=3)
    return result


def health(found: dict[str, Any]) -> Health:
    failure = found["last_failure"] and UpkeepFailure(**found["last_failure"])
    return Health(last_failure=failure, damage=[Fault(**fault) for fault in found["damage"]], stopped=found["stopped"])


def table_info(found: dict[str, Any], schema: pyarrow.Schema) -> TableInfo:
    import pyarrow

    columns = {
        column["name"]: ColumnInfo(**column | {"type": field.type, "codecs": dict(column["codecs"])})
        for column, field in zip(found["columns"], schema)
    }
    ends = found["time_range"] and tuple(pyarrow.scalar(end, schema.field(0).type) for end in found["time_range"])
    found.update(columns=columns, time_range=ends, rollup=found["rollup"] and RollupInfo(**found["rollup"]))
    return TableInfo(**found)


def ingest_summary(found: dict[str, Any]) -> IngestSummary:
    found.update(tables=dict(found["tables"]))
    if expired := found["expired_rows"]:
        found["warnings"].append(f"{expired} rows were older than their table's retention, and were not stored")
    return IngestSummary(**found, rows=sum(found["tables"].values()) - expired)


def report(found: dict[str, Any]) -> Report:
    found.update(faults=[Fault(**fault) for fault in found["faults"]])
    return Report(**found)
