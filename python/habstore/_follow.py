"""A scan that goes on with each new commit."""

from __future__ import annotations

import time
from datetime import timedelta
from typing import TYPE_CHECKING, Self

from . import _native
from ._arguments import Seconds, duration

if TYPE_CHECKING:
    import pyarrow

# A wait is cut into turns of this length, between which another thread's `close` can end it.
_TURN = timedelta(seconds=0.25)


class Follow:
    """A table's stored rows, and then the rows of each commit, from `Store.follow`.

    It is an iterator of pyarrow RecordBatches that waits for each. A batch has the table's columns as of its commit.
    """

    def __init__(self, follow: _native.Follow) -> None:
        self._follow: _native.Follow | None = follow

    @property
    def ended(self) -> bool:
        """Whether it was closed, or has reached its limit."""
        return self._follow is None

    def poll(self, timeout: Seconds | None = 0) -> pyarrow.RecordBatch | None:
        """The next batch, or None if none comes within `timeout` seconds. With a timeout of None, it waits for good."""
        import pyarrow

        left = timedelta.max if timeout is None else duration("timeout", timeout)
        start = time.monotonic()
        while (follow := self._follow) is not None:
            waited = timedelta(seconds=time.monotonic() - start)
            rows, has_ended = follow.poll(max(timedelta(0), min(_TURN, left - waited)))
            if has_ended:
                self.close()
            if rows is not None:
                return pyarrow.RecordBatchReader.from_stream(rows).read_next_batch()
            if left - waited <= _TURN:
                break
        return None

    def close(self) -> None:
        """Ends it, from any thread, so that the writer keeps nothing more for it."""
        self._follow = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> pyarrow.RecordBatch:
        batch = self.poll(None)
        if batch is None:
            raise StopIteration
        return batch

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
