"""Making buffered appends durable when Python exits.

A store that a daemon thread still refers to is never dropped, and so never closed.
"""

from __future__ import annotations

import atexit
import logging
from typing import TYPE_CHECKING
from weakref import WeakSet

from . import _native
from .errors import ClosedError, ForkError, StoreError

if TYPE_CHECKING:
    from ._store import Store

writers: WeakSet[Store] = WeakSet()


@atexit.register
def _flush_writers() -> None:
    """It does not close them, since exit handlers that were registered earlier run later, and may still append."""
    for store in list(writers):
        try:
            store.flush()
        except (ClosedError, ForkError):
            # Its close has done this, or its parent will.
            pass
        except (StoreError, OSError) as error:
            logging.getLogger("habstore").error("flushing %s at exit failed: %s", store.path, error)
    _native.prepare_for_exit()
