"""A scan as a Polars LazyFrame. Importing this imports Polars, so `Scan.lazy` does it when it is called."""

from __future__ import annotations

from collections.abc import Iterator

import polars
from polars.io.plugins import register_io_source

from .._pushdown import Clause, translate
from .._scan import Source, arrow_table
from .predicate import tree


def of(source: Source) -> polars.LazyFrame:
    """The frame of a scan. It can be collected any number of times."""
    empty = arrow_table(source.scan.read(), 0)
    schema = polars.DataFrame(empty).schema

    def read(
        columns: list[str] | None, predicate: polars.Expr | None, limit: int | None, batch_size: int | None
    ) -> Iterator[polars.DataFrame]:
        clauses: list[Clause] = []
        # Polars' limit counts the rows before its predicate.
        if predicate is not None and limit is None and source.takes_conditions:
            clauses = translate(tree(predicate, schema), empty.schema).clauses
        if limit is not None and source.limit is not None:
            limit = min(limit, source.limit)

        wanted = schema.names() if columns is None else columns
        needed = wanted if predicate is None else [*wanted, *predicate.meta.root_names()]
        stream = source.scan.read_where(clauses, needed, limit)

        while (frame := polars.DataFrame(stream.take(1))).height:
            # The clauses may pass more rows than the predicate does.
            frame = frame if predicate is None else frame.filter(predicate)
            yield frame if frame.columns == wanted else frame[wanted]

    return register_io_source(read, schema=schema)
