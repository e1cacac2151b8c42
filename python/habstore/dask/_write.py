"""A Dask DataFrame into a table, in one commit."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

import dask.dataframe
import pandas
from dask.base import compute
from dask.delayed import delayed

from .. import _frames, _native, _reports, _store
from .._arguments import Effort, Names, OnDuplicate, names

# Enough to tell dates from other text.
_SAMPLE_ROWS = 100


def write(
    frame: dask.dataframe.DataFrame,
    path: _store.AnyPath | _store.Store,
    table: str,
    *,
    time: str | None = None,
    tags: Names | None = None,
    on_duplicate: OnDuplicate | None = None,
    effort: Effort | None = None,
    replace_range: bool = False,
    compute_kwargs: dict[str, Any] | None = None,
) -> _reports.Appended:
    """Adds a Dask DataFrame to a table as `Store.append` would, all of it or none, and returns the number of rows.

    The workers encode the partitions and write the segments. This process is the store's writer meanwhile, and commits
    one result for each partition, in their order, however often a task ran. The rest of the files are removed.

    path: The store's folder, or a store that this process has open for writing.
    compute_kwargs: Passed to `dask.compute`, such as {"scheduler": client}.
    """
    if not isinstance(frame, dask.dataframe.DataFrame):
        raise TypeError(
            f"the first argument is a {type(frame).__name__}; call write(frame, path, table) with a Dask DataFrame"
        )
    with nullcontext(path) if isinstance(path, _store.Store) else _store.open(path) as store:
        time = time or store._store.time_column(table) or _time_column(frame, names(tags), compute_kwargs or {})
        empty, time = _frames.reader(frame._meta, time, names(tags), parses_time=True)
        target, like = store._prepare(table, empty, time, tags, on_duplicate, effort, replace_range)
        load = store._store.delegate(target, like)
        try:
            encode = delayed(_encode, name="write-habstore")
            tasks = [encode(partition, load.ticket, target.time, target.tags) for partition in frame.to_delayed()]  # type: ignore[no-untyped-call]
            receipts = compute(*tasks, **compute_kwargs or {})  # type: ignore[no-untyped-call]
            return _reports.appended(table, load.commit(list(receipts)))
        finally:
            load.abandon()


def _time_column(frame: dask.dataframe.DataFrame, tags: list[str], compute_kwargs: dict[str, Any]) -> str | None:
    """Dask knows a column of `datetime.date` only as objects or as text, so some rows may be needed to find it."""
    if (known := _frames.dated_column(frame._meta, tags)) is not None:
        return known

    for partition in frame.to_delayed():  # type: ignore[no-untyped-call]
        [rows] = compute(partition.head(_SAMPLE_ROWS), **compute_kwargs)  # type: ignore[no-untyped-call]
        if len(rows) > 0:
            return _frames.dated_column(rows, tags)
    return None


def _encode(partition: pandas.DataFrame, ticket: bytes, time: str, tags: list[str]) -> bytes:
    return _native.write_share(ticket, _frames.reader(partition, time, tags, parses_time=True)[0])
