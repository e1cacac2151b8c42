"""An embedded time-series store: Arrow in, Arrow out, bit for bit, small and fast.

>>> import habstore
>>> with habstore.open("plant") as store:
...     store.append("data", frame, time="time", tags=["station"])
...     store.scan("data", start="2024-05-01", where={"station": "A"}).to_pandas()

`habstore.codec` compresses NumPy arrays, and `habstore.dask` reads and writes on a cluster.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import _native, codec
from ._follow import Follow
from ._reports import (
    Appended,
    ColumnInfo,
    CompactionSummary,
    Deleted,
    Diagnostic,
    Fault,
    Health,
    IngestSummary,
    Report,
    RollupInfo,
    SnapshotInfo,
    StoreInfo,
    SyncSummary,
    TableInfo,
    UpkeepFailure,
)
from ._scan import Rows, Scan
from ._store import Store, open, repair, verify
from .errors import (
    BehindError,
    ClosedError,
    DamagedError,
    DivergedError,
    ExpiredError,
    ForkError,
    InputError,
    LockedError,
    NoStoreError,
    NotFoundError,
    ReadOnlyError,
    SchemaError,
    StoreError,
)

if TYPE_CHECKING:
    from . import dask as dask

__version__: str = _native.VERSION
__all__ = [
    "Appended",
    "BehindError",
    "ClosedError",
    "ColumnInfo",
    "CompactionSummary",
    "DamagedError",
    "Deleted",
    "Diagnostic",
    "DivergedError",
    "ExpiredError",
    "Fault",
    "Follow",
    "ForkError",
    "Health",
    "IngestSummary",
    "InputError",
    "LockedError",
    "NoStoreError",
    "NotFoundError",
    "ReadOnlyError",
    "Report",
    "RollupInfo",
    "Rows",
    "Scan",
    "SchemaError",
    "SnapshotInfo",
    "Store",
    "StoreError",
    "StoreInfo",
    "SyncSummary",
    "TableInfo",
    "UpkeepFailure",
    "codec",
    "open",
    "repair",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> ModuleType:
        """Imports `habstore.dask` when it is first used, as Dask is optional and slow to import."""
        if name == "dask":
            return importlib.import_module(".dask", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
