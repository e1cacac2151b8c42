"""A store, and all that can be done with one."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from . import _exit, _frames, _native, _reports
from ._arguments import Effort, Intervals, Names, OnDuplicate, Seconds, Target, duration, names, selection, shape
from ._conditions import Where
from ._follow import Follow
from ._reports import Appended, CompactionSummary, Health, IngestSummary, Report, StoreInfo, TableInfo
from ._scan import Scan
from .errors import InputError, StoreError

if TYPE_CHECKING:
    import pyarrow

    from ._arguments import Time

AnyPath: TypeAlias = str | PathLike[str]


def open(
    path: AnyPath,
    *,
    read_only: bool = False,
    create: bool = True,
    durability: Literal["synced", "buffered"] = "synced",
    sync_interval: Seconds | None = None,
    seal_interval: Seconds | None = None,
) -> Store:
    """Opens the store in the folder `path`.

    read_only: Works beside the one process that writes, and sees each of its commits as soon as that has returned.
    create: Whether a writer makes a new store of a folder that is missing or empty.
    durability: A "synced" append is on the disk when it returns, and a "buffered" one within `sync_interval`.
    sync_interval: For "buffered": seconds or a timedelta, by default 5 seconds. A longer one spares flash.
    seal_interval: How old small appends may get before they are sealed into a segment, by default 4 hours.
    """
    if sync_interval is not None and durability == "synced":
        raise InputError('sync_interval is for buffered appends; pass durability="buffered" too')
    intervals = Intervals(
        sync=None if sync_interval is None else duration("sync_interval", sync_interval),
        seal=None if seal_interval is None else duration("seal_interval", seal_interval),
    )
    return Store(_native.Store(path, read_only, create, durability, intervals), read_only)


def verify(path: AnyPath) -> Report:
    """Decodes every chunk of a store, and reports the damage. It changes nothing, and may run beside a writer."""
    return _reports.report(_native.verify(path))


def repair(path: AnyPath) -> Report:
    """Makes a damaged store usable again, with all that is sound in it. Damaged files are set aside, not removed."""
    return _reports.report(_native.repair(path))


class Store:
    """A folder of tables, from `habstore.open`. Threads may share it. Pickled, it arrives read-only."""

    def __init__(self, store: _native.Store, read_only: bool) -> None:
        self._store = store
        self._read_only = read_only
        if not read_only:
            _exit.writers.add(self)

    @property
    def path(self) -> Path:
        """The store's folder."""
        return self._store.path

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._store.closed

    def tables(self) -> list[str]:
        """The names of the tables, sorted."""
        return self._store.tables()

    def schema(self, table: str) -> pyarrow.Schema:
        """A table's columns, the time first."""
        import pyarrow

        return pyarrow.RecordBatchReader.from_stream(self._store.empty(table)).schema

    def append(
        self,
        table: str,
        data: Any,
        *,
        time: str | None = None,
        tags: Names | None = None,
        on_duplicate: OnDuplicate | None = None,
        effort: Effort | None = None,
    ) -> Appended:
        """Adds rows in any order, all of them or none, and returns their number. The table is created if need be.

        Rows that are older than the table's retention are left out, with a warning. The result is an `int` that does
        not count them, and has their number in `expired_rows`.

        data: pyarrow, pandas or Polars data, a dict of columns, or any Arrow stream, which may be larger than memory.
            In pandas, any index but row numbers counts as a column, and NaN as null.
        time: The column of timestamps or dates. By default the table's; for a new one, "time" or else the first there is.
        tags: The columns that say which device a row came from.
        on_duplicate: Whether a new table keeps all rows of equal tags and time, as by default, or the last one.
        effort: How hard the encoder searches.
        """
        target, rows = self._prepare(table, data, time, tags, on_duplicate, effort)
        return _reports.appended(table, self._store.append(target, rows))

    def ingest(
        self,
        files: AnyPath | Iterable[AnyPath],
        table: str | None = None,
        *,
        time: Names | None = None,
        tags: Names | None = None,
        on_duplicate: OnDuplicate | None = None,
        effort: Effort | None = None,
        codec: str | None = None,
        forecast: str | None = None,
        format: str | None = None,
        time_format: str | None = None,
        time_unit: Literal["s", "ms", "us", "ns"] | None = None,
        time_origin: str | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        timezone: str | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        header: int | Literal["none"] | None = None,
        sheet: str | None = None,
        null: Names | None = None,
        no_default_nulls: bool = False,
        types: Mapping[str, str] | None = None,
        skip_bad_rows: bool = False,
    ) -> list[IngestSummary]:
        """Adds the rows of CSV, JSON, line protocol, Parquet, Arrow or xlsx files, or of folders of them.

        Format, encoding, header, time and types are detected, and the keywords overrule that as the flags of
        `habstore ingest` do. Each file is stored whole or not at all; an error leaves the files before it stored.
        With no `table`, rows go to the store's only one, or to a new one named "data".
        """
        flags = dict(locals())
        if hasattr(files, "__arrow_c_stream__"):
            raise TypeError("ingest takes the paths of files; for rows in memory, call append(name, data)")
        flags |= {"time": names(time), "tags": names(tags), "null": names(null), "types": dict(types or {})}
        flags["header"] = None if header is None else str(header)
        paths = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
        for path in paths:
            path.stat()
        try:
            summaries = [_reports.ingest_summary(found) for found in self._store.ingest(paths, flags)]
        except StoreError as error:
            if " --" in str(error):
                error.add_note(
                    'Flags are keywords here: --date-order dmy is date_order="dmy", and --type is types={...}.'
                )
            raise
        for summary in summaries:
            for warning in summary.warnings:
                warnings.warn(f"{summary.file}: {warning}", stacklevel=2)
        return summaries

    def scan(
        self,
        table: str,
        start: Time | None = None,
        end: Time | None = None,
        columns: Names | None = None,
        where: Where | None = None,
        order: Literal["time", "any"] = "time",
        *,
        limit: int | None = None,
        timezone: str | None = None,
    ) -> Scan:
        """Chooses rows from a snapshot of a table. Nothing is decoded until they are read.

        start, end: The start is in and the end is out. Each is text ("2024-05-01", "-24h"), a date, a datetime, a
            pandas or NumPy time, or an integer in the time column's unit. One with no zone is in the column's, but
            NumPy's are in UTC.
        columns: Only these, after the time, which always comes first.
        where: For some columns, the value or the list of values that a row must have: {"station": ["A", "B"]}. Or
            a condition, or a list of them that must all hold, but for several "=" on one column. Each is text, as in
            "temp>30" and "note is null", or a tuple, as in ("temp", ">", 30) and ("station", "in", ["A", "B"]).
            A null passes no comparison, and a NaN only "!=".
        order: "time" is by time, then tags, then arrival. "any" is faster.
        limit: At most this many rows come out, be they the table's, buckets or last values.
        timezone: The zone for the time column, the range and the days of buckets. Times with no zone count as UTC.
        """
        given = {"from": start, "to": end, "where": where, "limit": limit}
        label = " ".join([f"of {table!r}", *(f"{word} {value}" for word, value in given.items() if value is not None)])
        scan = self._store.scan(table, selection(start, end, where), shape(columns, order, limit, timezone))
        return Scan(scan, label, is_limited=limit is not None)

    def follow(
        self,
        table: str,
        start: Time | None = None,
        end: Time | None = None,
        columns: Names | None = None,
        where: Where | None = None,
        order: Literal["time", "any"] = "time",
        *,
        limit: int | None = None,
        timezone: str | None = None,
    ) -> Follow:
        """Gives the rows that `scan` would, and then those of each later commit, none missed and none twice.

        It goes on while the writer, in any process, seals, compacts and restarts. If it falls too far behind, it raises
        `BehindError`. Pass start="now" for only new readings.
        """
        return Follow(self._store.follow(table, selection(start, end, where), shape(columns, order, limit, timezone)))

    def info(self) -> StoreInfo:
        """Summarises every table."""
        size, found = self._store.store_info()
        tables = {table["name"]: _reports.table_info(table, self.schema(table["name"])) for table in found}
        return StoreInfo(bytes=size, tables=tables)

    def table_info(self, table: str) -> TableInfo:
        """Summarises one table, from its footers and a sample of its chunks."""
        return _reports.table_info(self._store.info(table), self.schema(table))

    def delete(
        self, table: str, start: Time | None = None, end: Time | None = None, *, where: Where | None = None
    ) -> int:
        """Deletes the rows that `scan` gives for `start`, `end` and `where`, in one commit, and returns their number.

        With none of the three, that is every row of the table.
        """
        return self._store.delete(table, selection(start, end, where))

    def compact(self, table: str | None = None, *, effort: Effort | None = None) -> CompactionSummary:
        """Merges the small and the overlapping segments of a table, or of all. With `effort`, it codes them anew."""
        done = [self._store.compact(name, effort) for name in (self.tables() if table is None else [table])]
        before, after, bytes_before, bytes_after = (sum(figures[index] for figures in done) for index in range(4))
        return CompactionSummary(
            segments_before=before, segments_after=after, bytes_before=bytes_before, bytes_after=bytes_after
        )

    def set_retention(self, table: str, age: timedelta | None) -> None:
        """Keeps a table's rows for `age` from their time, or for ever, and frees those that are older.

        Rows that have expired stay gone, whatever is set later.
        """
        if age == timedelta(0):
            message = f"a retention of zero deletes every row of table {table!r}; pass None to keep them for ever"
            warnings.warn(message, stacklevel=2)
        self._store.set_retention(table, age)

    def drop_table(self, table: str) -> None:
        """Removes a table and all its rows."""
        self._store.drop_table(table)

    def backup(self, destination: AnyPath) -> None:
        """Copies a snapshot of the store to a new folder, which is a store itself."""
        self._store.backup(destination)

    def verify(self) -> Report:
        """Does what `habstore.verify` does, for this store."""
        return verify(self.path)

    def health(self) -> Health:
        """What has gone wrong in the background of this writer. The logger "habstore" hears of it as it happens."""
        return _reports.health(self._store.health())

    def flush(self) -> None:
        """Makes a checkpoint: every append so far is then on the disk, and sealed into a segment."""
        self._store.flush()

    def close(self) -> None:
        """Makes a checkpoint and lets go of the store."""
        self._store.close()

    def _prepare(
        self, table: str, data: Any, time: str | None, tags: Names | None, on_duplicate: str | None, effort: str | None
    ) -> tuple[Target, pyarrow.RecordBatchReader]:
        if not isinstance(table, str):
            raise TypeError(f"the table's name is a {type(table).__name__}; call append(name, data)")
        tags = names(tags)
        stream, time = _frames.reader(data, time or self._store.time_column(table), tags)
        return Target(table, time, tags, on_duplicate, effort), stream

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[[], Store], tuple[()]]:
        return partial(open, self.path, read_only=True), ()

    def __repr__(self) -> str:
        try:
            state = "closed" if self.closed else f"{'read-only, ' * self._read_only}tables {self.tables()}"
        except (StoreError, OSError) as error:
            state = str(error)
        return f"<habstore.Store {str(self.path)!r}, {state}>"
