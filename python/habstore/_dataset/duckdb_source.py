"""Lets DuckDB 2.0 hand over `>`, `>=` and `!=` on floats.

A NaN passes those in DuckDB. It keeps them from every pyarrow Dataset, because the statistics of a Parquet file leave
NaNs out. Ours count them. The only way to say so is to be one of DuckDB's sources, whose classes are not public. So this
is done only for the releases that it was tested with. Any other gets the plain dataset, and tests those floats itself.
"""

from __future__ import annotations

import functools
import importlib
import operator
from collections.abc import Sequence
from typing import Any

from pyarrow.dataset import Scanner

from .dataset import ScanDataset

_TESTED_RELEASES = ("2.0.",)


@functools.cache
def source_class() -> type[ScanDataset] | None:
    """A kind of dataset that is also a source of the DuckDB that is installed, if that can be done."""
    try:
        if not importlib.import_module("duckdb").__version__.startswith(_TESTED_RELEASES):
            return None
        base: Any = importlib.import_module("duckdb._sources.pyarrow").PyArrowDatasetSource
        translation: Any = importlib.import_module("duckdb._sources.to_arrow")
        to_arrow, untranslatable = translation.to_arrow, translation.Untranslatable
    except (ImportError, AttributeError):
        return None

    class DuckDBDataset(ScanDataset, base):  # type: ignore[misc]
        @property
        def obj(self) -> ScanDataset:
            """What the source reads. As an attribute it would be a cycle, which would keep the scan's files."""
            return self

        def declared_schema(self) -> Any:
            return self.schema

        def accepts(self, predicate: Any) -> bool:
            """Whether pyarrow has an expression that means the same."""
            try:
                to_arrow(predicate, self.schema)
            except untranslatable:
                return False
            return True

        def stream(self, columns: Sequence[int] | None, filters: Sequence[Any]) -> tuple[Any, bool]:
            """A stream of the rows, and whether it has only `columns`."""
            schema = self.schema
            names = schema.names if columns is None else [schema.names[index] for index in columns]
            terms = [to_arrow(predicate, schema) for predicate in filters]
            rows: Any
            rows, rest = self._rows(names, functools.reduce(operator.and_, terms) if terms else None)

            # A scanner passes each batch between threads, so it is left out where it would change nothing.
            if rest is not None or rows.schema.names != names:
                rows = Scanner.from_batches(rows, columns=names, filter=rest).to_reader()
            return rows.__arrow_c_stream__(), columns is not None

    return DuckDBDataset
