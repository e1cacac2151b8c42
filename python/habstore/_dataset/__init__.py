"""A scan as a pyarrow Dataset. Importing this imports `pyarrow.dataset`, so `Scan.dataset` does it when it is called."""

from __future__ import annotations

import sys

from .._scan import Source
from .dataset import ScanDataset
from .duckdb_source import source_class


def of(scan: Source) -> ScanDataset:
    """The dataset of a scan. A program that has not imported DuckDB is not made to."""
    source = source_class() if "duckdb" in sys.modules else None
    return (source or ScanDataset)(scan)
