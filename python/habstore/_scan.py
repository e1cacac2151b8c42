"""Scans, and the rows that come of them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from . import _frames, _native
from ._arguments import Names, bucketing

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow
    import pyarrow.dataset

    from ._arguments import Time


class Source(NamedTuple):
    """A scan, as a library that pushes filters down must know it."""

    scan: _native.Scan
    limit: int | None
    has_prior: bool

    @property
    def takes_conditions(self) -> bool:
        """Whether a further condition only leaves rows out. With a limit or prior rows, it would let others in."""
        return self.limit is None and not self.has_prior


class Rows:
    """Rows that are decoded only when they are read, and are the same each time.

    pyarrow, Polars and DuckDB read them directly, a batch at a time, through Arrow's C stream interface.
    """

    def __init__(self, start: Callable[[], _native.Stream], label: str) -> None:
        self._start = start
        self._label = label

    @property
    def schema(self) -> pyarrow.Schema:
        """The columns, the time first."""
        return arrow_table(self._start(), 0).schema

    def to_arrow(self) -> pyarrow.Table:
        """Reads all rows into a pyarrow Table, with no copy."""
        return arrow_table(self._start())

    def to_pandas(self) -> pandas.DataFrame:
        """Reads all rows into pandas. Integers and booleans with nulls get its nullable types."""
        return _frames.to_pandas(self.to_arrow())

    def to_polars(self) -> polars.DataFrame:
        """Reads all rows into Polars, which counts times in seconds as milliseconds."""
        import polars

        return polars.DataFrame(self.to_arrow())

    def batches(self) -> Iterator[pyarrow.RecordBatch]:
        """Reads a batch at a time, in bounded memory."""
        stream = self._start()
        while batches := arrow_table(stream, 1).to_batches():
            yield from batches

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        """Starts a stream of the rows, in their own schema."""
        return self._start().export(threading.current_thread() is threading.main_thread())

    def __repr__(self) -> str:
        columns = ", ".join(f"{field.name}: {field.type}" for field in self.schema)
        return f"<habstore.{type(self).__name__} {self._label} ({columns})>"


class Scan(Rows):
    """The rows that `Store.scan` chose, as they were at that call. It stays readable after the store is closed."""

    def __init__(self, scan: _native.Scan, label: str, *, limit: int | None = None, has_prior: bool = False) -> None:
        super().__init__(scan.read, label)
        self._scan = scan
        self._source = Source(scan, limit, has_prior)

    def lazy(self) -> polars.LazyFrame:
        """The rows as a Polars LazyFrame.

        Only the columns that a query needs are decoded, and its limit and its conditions on the time, tags and values
        reach the scan. Polars applies the rest of a filter.
        """
        from . import _lazy

        return _lazy.of(self._source)

    def dataset(self) -> pyarrow.dataset.Dataset:
        """The rows as a pyarrow Dataset, which DuckDB takes as a table.

        Only the columns that a query needs are decoded, and its conditions on the time, tags and values reach the scan.
        pyarrow applies the rest of a filter. It is fastest for a scan with order="any".
        """
        from . import _dataset

        return _dataset.of(self._source)

    def buckets(
        self,
        every: str | timedelta | None = None,
        agg: Names = "mean",
        *,
        fill: Literal["null", "previous", "linear"] | None = None,
        by: Names | None = None,
        origin: Time | None = None,
        max_hold: str | timedelta | None = None,
    ) -> Rows:
        """A row for each bucket of time and tag set, with columns such as `temp_mean`.

        every: The length of a bucket, such as "15min", "1h", "1d", "1w" or "1mo". Days and longer follow the time
            zone, but a timedelta is a fixed length. None makes one bucket of the whole range. pandas' own names,
            such as "1MS", are refused.
        agg: Any of count, sum, mean, min, max, first, last and stddev; twmean and integral, in which a value holds
            until its tag set's next; and increase and rate, for counters.
        fill: What stands where a column has no value in a bucket; each is filled from its own values, and with
            `prior=True` in the scan, from the last one before the range. By default, empty buckets are left out.
        by: Buckets for these tags only, or with [] for all rows together.
        origin: A time at which a bucket starts, given like the scan's start. The others follow from it.
        max_hold: The longest time for which a value holds in twmean and integral, such as "15min".
        """
        asked = bucketing(every, agg, fill, by, origin, max_hold)
        # This refuses wrong arguments now, and keeps the files before the range if they are needed. It reads no rows.
        self._scan.buckets(asked)
        label = f"{', '.join(asked.aggregates)}{'' if every is None else f' every {every}'} {self._label}"
        return Rows(lambda: self._scan.buckets(asked), label)

    def last(self) -> Rows:
        """The newest row of each tag set."""
        return Rows(self._scan.last, f"last {self._label}")


def arrow_table(stream: _native.Stream, most_batches: int | None = None) -> pyarrow.Table:
    import pyarrow

    return pyarrow.RecordBatchReader.from_stream(stream.take(most_batches)).read_all()
