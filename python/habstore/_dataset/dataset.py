"""The Dataset itself."""

from __future__ import annotations

import threading
from typing import Any, NoReturn

import pyarrow
import pyarrow.dataset
import pyarrow.fs
from pyarrow.dataset import Expression, Scanner

from .. import _native
from .._pushdown import Clause, fields, translate
from .._scan import Source, arrow_table
from . import expression

# pyarrow's C++ code knows no datasets that are written in Python. Where it bypasses our methods it finds this file,
# which cannot exist, and so gives an error where an empty dataset would give wrong results.
_NO_FILE = "/dev/null/a habstore dataset has no files; call its own scanner(), to_batches() or to_table()"


class ScanDataset(pyarrow.dataset.FileSystemDataset):
    """The rows of a scan. `to_table`, `to_batches`, `head` and `take` all go through `scanner`."""

    def __init__(self, source: Source, condition: Expression | None = None) -> None:
        self._source = source
        self._condition = condition

        schema = arrow_table(source.scan.read(), 0).schema
        file_format = pyarrow.dataset.IpcFileFormat()
        files = pyarrow.fs.LocalFileSystem()
        super().__init__([file_format.make_fragment(_NO_FILE, files)], schema, file_format, files)

    def scanner(self, columns: Any = None, filter: Expression | None = None, *args: Any, **options: Any) -> Scanner:
        """A scanner that can be read once. The scan applies what it can of `filter`, and pyarrow the rest."""
        names = ("batch_size", "batch_readahead", "fragment_readahead", "fragment_scan_options", "use_threads")
        options |= dict(zip(names[: len(args)], args, strict=True))

        rows, rest = self._rows(columns, self._and(filter))
        return Scanner.from_batches(rows, columns=columns, filter=rest, **options)

    def count_rows(self, filter: Expression | None = None, *args: Any, **options: Any) -> int:
        """The number of rows that pass `filter`."""
        return self.scanner([], filter, *args, **options).count_rows()

    def filter(self, expression: Expression) -> ScanDataset:
        """The dataset of the rows that pass `expression`."""
        return type(self)(self._source, self._and(expression))

    def sort_by(self, *args: Any, **options: Any) -> Any:
        """Sorts its rows in memory."""
        return self._in_memory().sort_by(*args, **options)

    def join(self, right_dataset: Any, *args: Any, **options: Any) -> Any:
        """Joins its rows in memory."""
        return self._in_memory().join(_readable(right_dataset), *args, **options)

    def join_asof(self, right_dataset: Any, *args: Any, **options: Any) -> Any:
        """Joins its rows in memory."""
        return self._in_memory().join_asof(_readable(right_dataset), *args, **options)

    def get_fragments(self, filter: Expression | None = None) -> Any:
        """Reads the rows that pass `filter` into fragments in memory."""
        return pyarrow.dataset.dataset(self.to_table(filter=filter)).get_fragments()

    def replace_schema(self, schema: pyarrow.Schema) -> Any:
        """Reads its rows into memory, and gives them another schema."""
        return self._in_memory().replace_schema(schema)

    def __reduce__(self) -> NoReturn:
        raise TypeError("the dataset of a scan cannot be pickled; pickle the store, or use habstore.dask.read")

    def _and(self, other: Expression | None) -> Expression | None:
        if not isinstance(other, Expression | None):
            raise TypeError(f"the filter is a {type(other).__name__}; pass an expression, such as field('temp') > 30")
        if self._condition is None or other is None:
            return other if self._condition is None else self._condition
        return self._condition & other

    def _rows(self, columns: Any, condition: Expression | None) -> tuple[pyarrow.RecordBatchReader, Expression | None]:
        """Rows that have at least `columns`, and the filter that they have yet to pass."""
        needed = set(columns) if isinstance(columns, list) else None
        clauses: list[Clause] = []

        if condition is not None:
            root = expression.tree(condition)
            if root is not None and self._source.takes_conditions:
                clauses, is_complete = translate(root, self.schema)
                condition = None if is_complete else condition
            if condition is not None:
                needed = None if root is None or needed is None else needed | fields(root)

        chosen = [name for name in self.schema.names if needed is None or name in needed]
        stream = _Exported(self._source.scan.read_where(clauses, chosen, None))
        return pyarrow.RecordBatchReader.from_stream(stream), condition

    def _in_memory(self) -> Any:
        return pyarrow.dataset.dataset(self.to_table())


class _Exported:
    """A stream for pyarrow to read on any of its threads."""

    def __init__(self, stream: _native.Stream) -> None:
        self._stream = stream

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self._stream.export(threading.current_thread() is threading.main_thread())


def _readable(dataset: Any) -> Any:
    return dataset._in_memory() if isinstance(dataset, ScanDataset) else dataset
