"""Syncing a store once, or again and again."""

import logging
import time
from collections.abc import Callable
from datetime import timedelta

from . import _native
from ._reports import SyncSummary
from .errors import ClosedError, InputError, StoreError

# How often a pause between two syncs looks whether the store was closed, in seconds.
_BETWEEN_LOOKS = 0.05


def once(syncer: _native.Syncer) -> SyncSummary:
    sent, segments, recent_rows = syncer.run()
    return SyncSummary(bytes=sent, segments=segments, recent_rows=recent_rows)


def repeatedly(syncer: _native.Syncer, every: timedelta, is_closed: Callable[[], bool]) -> SyncSummary:
    """Returns the sum of what was sent."""
    if not every:
        raise InputError("the time between syncs is zero; give a longer one")

    total = SyncSummary(bytes=0, segments=0, recent_rows=0)
    while not is_closed():
        due = time.monotonic() + every.total_seconds()
        try:
            sent = once(syncer)
        except ClosedError:
            break
        except StoreError:
            raise
        except OSError as error:
            logging.getLogger("habstore").warning("%s; the next sync tries again", error)
        else:
            total = SyncSummary(
                bytes=total.bytes + sent.bytes,
                segments=total.segments + sent.segments,
                recent_rows=total.recent_rows + sent.recent_rows,
            )

        while not is_closed() and (left := due - time.monotonic()) > 0:
            time.sleep(min(left, _BETWEEN_LOOKS))
    return total
