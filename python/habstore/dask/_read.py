"""A snapshot of a table as a Dask DataFrame."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import dask.config
import dask.dataframe
import pandas
import pyarrow
from dask.dataframe.dask_expr import new_collection  # type: ignore[attr-defined]
from dask.utils import parse_bytes

from .. import _frames, _native, _store
from .._arguments import Names, Shape, names, selection
from .._conditions import Where
from .._pushdown import Clause
from .._scan import arrow_table
from ..errors import InputError
from ._filters import FilteredRead

if TYPE_CHECKING:
    from .._arguments import Time


def read(
    path: _store.AnyPath | _store.Store,
    table: str,
    start: Time | None = None,
    end: Time | None = None,
    columns: Names | None = None,
    where: Where | None = None,
    *,
    at: str | None = None,
    timezone: str | None = None,
    npartitions: int | None = None,
    partition_size: int | str = "128MiB",
    index: bool = False,
) -> dask.dataframe.DataFrame:
    """A Dask DataFrame of a table's rows in time order, whose partitions are time ranges of about equal size.

    It takes a snapshot now, and chooses rows as `Store.scan` does. While the frame or one derived from it lives in this
    process, the writer removes no file. After that a task may raise `ExpiredError`, and never gives fewer rows.
    The columns that the graph uses, and the conditions of a filter such as `frame[frame.temp > 30]`, reach the scans.

    path: The store's folder, a URL that it was synced to, or an open store. At a URL, the snapshot lasts for the grace
        period of the syncs.
    at: A named snapshot to read instead.
    npartitions: How many partitions to make. By default each takes about `partition_size` in Arrow.
    index: Whether the time is the index and not a column. The divisions are then known, so that `.loc` reads only the
        partitions that it needs, and `resample` and `rolling` work.
    """
    if npartitions is not None and npartitions < 1:
        raise InputError(f"npartitions must be at least 1, not {npartitions}")
    store = path if isinstance(path, _store.Store) else _store.open(path, read_only=True)
    if at is not None:
        store = store.at(at)
    shape = Shape(None if columns is None else names(columns), "time", None, timezone)
    split = npartitions, parse_bytes(partition_size)
    partitions = store._store.partitions(table, selection(start, end, where), shape, split)
    described = [partition.to_bytes() for partition in partitions]
    empty = arrow_table(_native.Partition.read(described[0], None, []), 0)
    nullable = [name for name, column in store.table_info(table).columns.items() if column.nulls > 0]
    reader = _Reader(empty.schema, nullable, index, partitions)
    # Dask would take decimals, dates and bytes for text, as pandas keeps them all as objects.
    with dask.config.set({"dataframe.convert-string": False}):
        frame: dask.dataframe.DataFrame = dask.dataframe.from_map(  # type: ignore[no-untyped-call]
            reader,
            described,
            meta=reader.frame(empty, None),
            divisions=_divisions(partitions, empty.schema.field(0).type) if index else None,
            label="read-habstore",
            enforce_metadata=False,
            clauses=[],
        )
    filtered: dask.dataframe.DataFrame = new_collection(FilteredRead(*frame.expr.operands))  # type: ignore[no-untyped-call]
    return filtered


class _Reader:
    """Reads a partition. Dask passes the columns that the rest of the graph needs, and the clauses of its filter."""

    def __init__(self, schema: pyarrow.Schema, nullable: list[str], index: bool, pins: object = None) -> None:
        self.schema = schema
        self._nullable, self._index = nullable, index
        # They keep the snapshot's files for as long as a graph in this process has the reader.
        self._pins = pins

    # If `columns` had a default, Dask would leave it out where it needs none, and get them all.
    def __call__(self, partition: bytes, columns: Names | None, clauses: list[Clause]) -> pandas.DataFrame:
        wanted = None if columns is None else names(columns)
        return self.frame(arrow_table(_native.Partition.read(partition, wanted, clauses)), wanted)

    def frame(self, rows: pyarrow.Table, columns: list[str] | None) -> pandas.DataFrame:
        frame = _frames.to_pandas(rows, self._nullable)
        if self._index:
            frame = frame.set_index(rows.column_names[0])
        return frame if columns is None else frame[columns]

    def __reduce__(self) -> tuple[Callable[..., _Reader], tuple[Any, ...]]:
        return _Reader, (self.schema, self._nullable, self._index)


def _divisions(partitions: list[_native.Partition], time: pyarrow.DataType) -> tuple[Any, ...] | None:
    ranges = [span for partition in partitions if (span := partition.time_range())]
    if not ranges:
        return None
    return tuple(pyarrow.array([first for first, _ in ranges] + [ranges[-1][1]], time).to_pandas())
