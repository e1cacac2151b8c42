"""A Dask DataFrame into a table, in one commit."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

import dask.dataframe
import pandas
from dask.base import compute
from dask.delayed import delayed

from .. import _frames, _native, _reports, _store
from .._arguments import Effort, Names, OnDuplicate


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
        target, like = store._prepare(table, frame._meta, time, tags, on_duplicate, effort, replace_range)
        load = store._store.delegate(target, like)
        try:
            encode = delayed(_encode, name="write-habstore")
            tasks = [encode(partition, load.ticket, target.time, target.tags) for partition in frame.to_delayed()]  # type: ignore[no-untyped-call]
            receipts = compute(*tasks, **compute_kwargs or {})  # type: ignore[no-untyped-call]
            return _reports.appended(table, load.commit(list(receipts)))
        finally:
            load.abandon()


def _encode(partition: pandas.DataFrame, ticket: bytes, time: str, tags: list[str]) -> bytes:
    return _native.write_share(ticket, _frames.reader(partition, time, tags)[0])
