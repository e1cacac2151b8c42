#!/usr/bin/env python3
"""Times opening a store and reading a whole table into pyarrow, beside Parquet with zstd and Vortex.

Every side gets the rows sorted by tags and time, and uses all cores. The files are in the page cache.

    pip install ./python vortex-data && python3 benches/python_read.py
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pyarrow
import pyarrow.parquet
import vortex
from corpus import DataSet, data_sets

import habstore


def read_store(path: Path) -> pyarrow.Table:
    with habstore.open(path, read_only=True) as store:
        return store.scan("data", order="any").to_arrow()


def race(rivals: list[Callable[[], pyarrow.Table]], rows: int) -> list[float]:
    """Each rival's median seconds. They take turns, at least nine each and for a second."""
    times: list[list[float]] = [[] for _ in rivals]
    deadline = time.perf_counter() + 1
    while len(times[0]) < 9 or time.perf_counter() < deadline:
        for rival, own in zip(rivals, times):
            start = time.perf_counter()
            table = rival()
            own.append(time.perf_counter() - start)
            if table.num_rows != rows:
                raise RuntimeError("a reader lost rows")
            del table
    return [statistics.median(own) for own in times]


def measure(data: DataSet, folder: Path) -> tuple[list[float], list[int]]:
    """The seconds and the bytes of habstore, Parquet and Vortex."""
    path, parquet, vortex_file = folder / "store", folder / "data.parquet", str(folder / "data.vortex")
    tags = [tag for tag in data.tags.split(",") if tag]
    with habstore.open(path) as store:
        store.ingest(data.path, "data", tags=tags)
        rows = store.scan("data").to_arrow()
    rows = rows.sort_by([(key, "ascending") for key in [*tags, rows.column_names[0]]]).combine_chunks()
    pyarrow.parquet.write_table(rows, parquet, compression="zstd")
    vortex.io.write(rows, vortex_file)

    ours, theirs, *vortex_ways = race(
        [
            lambda: read_store(path),
            lambda: pyarrow.parquet.read_table(parquet),
            lambda: vortex.open(vortex_file).to_arrow().read_all(),
            lambda: vortex.open(vortex_file).scan().read_all().to_arrow_table(),
        ],
        rows.num_rows,
    )
    stored = sum(file.stat().st_size for file in path.rglob("*") if file.is_file() and "sled" not in file.parts)
    return [ours, theirs, min(vortex_ways)], [stored, parquet.stat().st_size, Path(vortex_file).stat().st_size]


def main() -> None:
    print(f"pyarrow {pyarrow.__version__}, Vortex {vortex.__version__}\n")
    print("| Set | habstore, ms | Parquet, ms | Vortex, ms | habstore, KB | Parquet, KB | Vortex, KB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    ratios = []
    for data in data_sets():
        if not sys.argv[1:] or data.name in sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                seconds, sizes = measure(data, Path(folder))
            cells = [f"{1000 * time:.2f}" for time in seconds] + [f"{size / 1000:.0f}" for size in sizes]
            print(f"| {data.name} | {' | '.join(cells)} |", flush=True)
            ratios.append([peer / figures[0] for figures in (seconds, sizes) for peer in figures[1:]])
    means = [f"{statistics.geometric_mean(column):.2f}" for column in zip(*ratios)]
    print(f"| **The peer's over ours** | | {means[0]} | {means[1]} | | {means[2]} | {means[3]} |")


if __name__ == "__main__":
    main()
