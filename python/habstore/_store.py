"""A store, and all that can be done with one."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from . import _exit, _frames, _native, _reports, _sync
from ._arguments import (
    Effort,
    Intervals,
    Names,
    OnDuplicate,
    Rolling,
    Seconds,
    Syncing,
    Target,
    bucketing,
    duration,
    names,
    selection,
    shape,
    size,
)
from ._conditions import Where
from ._follow import Follow
from ._reports import (
    Appended,
    CompactionSummary,
    Deleted,
    Health,
    IngestSummary,
    Report,
    SnapshotInfo,
    StoreInfo,
    SyncSummary,
    TableInfo,
)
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
    """Opens the store in the folder `path`, or with `read_only` at a URL that one was synced to.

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

    def __init__(self, store: _native.Store, read_only: bool, snapshot: str | None = None) -> None:
        self._store = store
        self._snapshot = snapshot
        self._read_only = read_only
        if not read_only:
            _exit.writers.add(self)

    @property
    def path(self) -> Path:
        """The store's folder."""
        return self._store.path

    @property
    def url(self) -> str | None:
        """The store's URL, if it was opened at one."""
        return None if self.path.is_absolute() else self._store.location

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
        replace_range: bool = False,
    ) -> Appended:
        """Adds rows in any order, all of them or none, and returns their number. The table is created if need be.

        Rows that are older than the table's retention are left out, with a warning. The result is an `int` that does
        not count them, and has their number in `expired_rows`.

        data: pyarrow, pandas or Polars data, a dict of columns, or any Arrow stream, which may be larger than memory.
            In pandas, any index but row numbers counts as a column, and NaN as null.
        time: The column of timestamps, dates or periods. By default the table's; for a new one, "time" or the first.
        tags: The columns that say which device a row came from.
        on_duplicate: What a new table does with rows of equal tags and time: "keep" all, as by default, "replace" with
            the last, keep the "first", or "merge" them into one with each column's last value that is not null.
        effort: How hard the encoder searches.
        replace_range: In the same commit, delete the stored rows of these tag sets, from the first time to the last.
        """
        target, rows = self._prepare(table, data, time, tags, on_duplicate, effort, replace_range)
        return _reports.appended(table, self._store.append(target, rows))

    def ingest(
        self,
        files: AnyPath | Iterable[AnyPath],
        table: str | None = None,
        *,
        time: Names | None = None,
        tags: Names | None = None,
        on_duplicate: OnDuplicate | None = None,
        replace_range: bool = False,
        once: bool = False,
        effort: Effort | None = None,
        codec: str | None = None,
        forecast: str | None = None,
        format: str | None = None,
        time_format: str | None = None,
        time_unit: Literal["s", "ms", "us", "ns"] | None = None,
        time_origin: str | None = None,
        rate: float | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        timezone: str | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        header: int | Literal["none"] | None = None,
        sheet: str | None = None,
        member: str | None = None,
        null: Names | None = None,
        no_default_nulls: bool = False,
        types: Mapping[str, str] | None = None,
        skip_bad_rows: bool = False,
    ) -> list[IngestSummary]:
        """Adds the rows of CSV, JSON, line protocol, Parquet, Arrow or Excel files, zipped or not, or of folders.

        Format, encoding, header, time and types are detected, and the keywords overrule that as the flags of
        `habstore ingest` do. Each file is stored whole or not at all; an error leaves the files before it stored.
        With no `table`, rows go to the store's only one, or to a new one named "data".

        A file whose bytes the table has taken before is stored again, with a warning, unless `once` skips it.
        """
        flags = dict(locals())
        if hasattr(files, "__arrow_c_stream__"):
            raise TypeError("ingest takes the paths of files; for rows in memory, call append(name, data)")
        flags |= {"time": names(time), "tags": names(tags), "null": names(null), "types": dict(types or {})}
        flags["header"] = None if header is None else str(header)
        paths = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
        for path in paths:
            path.stat()

        summaries = [_reports.ingest_summary(found) for found in self._store.ingest(paths, flags)]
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
        prior: bool = False,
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
        prior: Also each tag set's last row before `start`, ahead of the others. For buckets, a fill starts from it.
        """
        given = {"from": start, "to": end, "where": where, "limit": limit}
        label = " ".join([f"of {table!r}", *(f"{word} {value}" for word, value in given.items() if value is not None)])
        scan = self._store.scan(table, selection(start, end, where), shape(columns, order, limit, timezone, prior))
        return Scan(scan, label, limit=limit, has_prior=prior)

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
        """Summarises every table and snapshot."""
        store_bytes, found = self._store.store_info()
        tables = {table["name"]: _reports.table_info(table, self.schema(table["name"])) for table in found}
        return StoreInfo(bytes=store_bytes, tables=tables, snapshots={kept.name: kept for kept in self.snapshots()})

    def table_info(self, table: str) -> TableInfo:
        """Summarises one table, from its footers and a sample of its chunks."""
        return _reports.table_info(self._store.info(table), self.schema(table))

    def delete(
        self,
        table: str,
        start: Time | None = None,
        end: Time | None = None,
        *,
        where: Where | None = None,
        all_rows: bool = False,
    ) -> Deleted:
        """Deletes the rows that `scan` gives for `start`, `end` and `where`, in one commit, and returns their number.

        A warning, and the result's `snapshots`, name the snapshots that still have some of these rows.

        all_rows: Says that every row is meant. With none of the other three, that is so anyway, but with a warning.
        """
        chosen = selection(start, end, where)
        is_whole = chosen.start is None and chosen.end is None and not chosen.equalities and not chosen.conditions
        if all_rows and not is_whole:
            raise InputError("all_rows=True is every row; leave it out, or else start, end and where")
        if is_whole and not all_rows:
            message = (
                f"with no range and no where, every row of table {table!r} is deleted; pass all_rows=True for that"
            )
            warnings.warn(message, stacklevel=2)

        deleted = Deleted(*self._store.delete(table, chosen))
        if deleted.snapshots:
            holders = ", ".join(map(repr, deleted.snapshots))
            warnings.warn(f"the deleted rows stay on the disk while these snapshots do: {holders}", stacklevel=2)
        return deleted

    def alter(
        self,
        table: str,
        *,
        rename: Mapping[str, str] | None = None,
        drop: Names | None = None,
        rename_table: str | None = None,
    ) -> None:
        """Renames or drops columns, or renames the table, in one commit that rewrites no row.

        rename: New names by old ones. The time and the tags may be among them, and two columns may swap names.
        drop: Columns of values. A later one of the same name starts empty. `compact` frees their bytes.
        """
        if not isinstance(rename, Mapping | None):
            raise TypeError(
                f'rename is a {type(rename).__name__}; pass new names by old ones, as in {{"tmep": "temp"}}'
            )
        self._store.alter(table, list((rename or {}).items()), names(drop), rename_table)

    def create_rollup(
        self,
        name: str,
        table: str,
        every: str | timedelta,
        agg: Names = "mean",
        *,
        columns: Names | None = None,
        by: Names | None = None,
        origin: Time | None = None,
        max_hold: str | timedelta | None = None,
        timezone: str | None = None,
        retention: Seconds | None = None,
    ) -> None:
        """Creates a table `name` that always reads as these buckets of `table` would, and keeps them when rows expire.

        The arguments are those of `scan` and `Scan.buckets`. With no `columns`, it also takes those that come later.
        `drop_table` removes it.

        retention: How long it keeps its buckets, by default for ever. `set_retention` changes that.
        """
        age = None if retention is None else duration("retention", retention)
        rolling = Rolling(None if columns is None else names(columns), timezone, age)
        self._store.create_rollup(name, table, bucketing(every, agg, None, by, origin, max_hold), rolling)

    def create_snapshot(self, name: str) -> None:
        """Keeps all tables as they are now under `name`. It copies nothing, and takes room only as they change."""
        self._store.create_snapshot(name)

    def snapshots(self) -> list[SnapshotInfo]:
        """The named snapshots, oldest first."""
        return [SnapshotInfo(**found) for found in self._store.snapshots()]

    def at(self, name: str) -> Store:
        """A read-only store that shows this one as it was when the snapshot `name` was made."""
        return Store(self._store.at(name), True, name)

    def restore_snapshot(self, name: str) -> None:
        """Makes every table what it was in the snapshot, in one commit. All later rows and tables go."""
        self._store.restore_snapshot(name)

    def delete_snapshot(self, name: str) -> None:
        """Deletes a snapshot, and frees what only it holds."""
        self._store.delete_snapshot(name)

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

    def set_max_bytes(self, table: str, max_bytes: int | None) -> None:
        """Expires a table's oldest rows whenever it takes more than `max_bytes`, or with None lifts that cap.

        About seven eighths of the cap are then left. What only a snapshot holds is neither counted nor freed.
        """
        self._store.set_max_bytes(table, None if max_bytes is None else size("max_bytes", max_bytes))

    def drop_table(self, table: str) -> None:
        """Removes a table and all its rows. Its rollups keep their buckets, as plain tables."""
        self._store.drop_table(table)

    def backup(self, destination: AnyPath) -> None:
        """Copies the store as it is now, with its snapshots, to a new folder, which is a store itself."""
        self._store.backup(destination)

    def sync(
        self,
        url: str,
        *,
        every: Seconds | None = None,
        retention: Seconds | Literal["forever"] | None = None,
        grace: Seconds | None = None,
        force: bool = False,
        progress: Callable[[int, int], object] | None = None,
    ) -> SyncSummary:
        """Sends what the copy at `url` lacks, rows that are not sealed yet included. A read-only store can do it too.

        The copy mirrors appends, deletes and alterations, and keeps the rows that only expired here. Keys, the region
        and the endpoint come from the service's usual variables, such as AWS_ACCESS_KEY_ID.

        url: "s3://bucket/prefix", or one that starts with gs://, az:// or file://.
        every: Sync this often until the store is closed, as by another thread. A link that fails is then only logged.
        retention: How long the copy keeps its rows from now on. A new one keeps them for ever.
        grace: How long a segment that was replaced stays for the scans that are reading it, by default an hour.
        force: Take the URL over from a diverged copy of this store, and send again what is missing there.
        progress: Is called with the bytes that were sent so far, and all that are to be sent.
        """
        if not isinstance(url, str):
            raise TypeError(f'the URL is a {type(url).__name__}; pass text, such as "s3://bucket/prefix"')
        age = None if retention is None or retention == "forever" else duration("retention", retention)
        grace = None if grace is None else duration("grace", grace)

        syncer = self._store.syncer(Syncing(url, retention is not None, age, grace, force, progress))
        if every is None:
            return _sync.once(syncer)
        return _sync.repeatedly(syncer, duration("every", every), lambda: self.closed)

    def verify(self) -> Report:
        """Does what `habstore.verify` does, for this store."""
        return verify(self._store.location)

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
        self,
        table: str,
        data: Any,
        time: str | None,
        tags: Names | None,
        on_duplicate: str | None,
        effort: str | None,
        replace_range: bool,
    ) -> tuple[Target, pyarrow.RecordBatchReader]:
        if not isinstance(table, str):
            raise TypeError(f"the table's name is a {type(table).__name__}; call append(name, data)")
        tags = names(tags)
        stream, time = _frames.reader(data, time or self._store.time_column(table), tags)
        return Target(table, time, tags, on_duplicate, effort, replace_range), stream

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[[], Store], tuple[()]]:
        return partial(_open_to_read, self._store.location, self._snapshot), ()

    def __repr__(self) -> str:
        try:
            state = "closed" if self.closed else f"{'read-only, ' * self._read_only}tables {self.tables()}"
        except (StoreError, OSError) as error:
            state = str(error)
        at = "" if self._snapshot is None else f" at {self._snapshot!r}"
        return f"<habstore.Store {self._store.location!r}{at}, {state}>"


def _open_to_read(path: AnyPath, snapshot: str | None) -> Store:
    store = open(path, read_only=True)
    return store if snapshot is None else store.at(snapshot)
