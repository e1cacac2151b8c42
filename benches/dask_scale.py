#!/usr/bin/env python3
"""Times habstore.dask on one worker process and on two, each held to one thread, on this machine.

The rows are the fixture's readings, repeated with later times.

    pip install './python[dask]' && python3 benches/dask_scale.py
"""

import os
import tempfile
import time
from pathlib import Path

import dask.dataframe
import pandas
from corpus import ROOT
from distributed import Client

import habstore

PARTITIONS = 40
ROWS = 1_000_000
COLUMNS = ["origin", "temp", "dewp", "humid", "wind_speed", "pressure"]


def partition(index: int, readings: pandas.DataFrame) -> pandas.DataFrame:
    rows = pandas.concat([readings] * (ROWS // len(readings) + 1), ignore_index=True).iloc[:ROWS]
    return rows.assign(time=pandas.date_range(pandas.Timestamp(index * ROWS, unit="s"), periods=ROWS, freq="s"))


def measure(workers: int, readings: pandas.DataFrame, path: Path) -> list[float]:
    """The seconds to write the rows, to plan a read, and to take a mean of each column."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=workers, threads_per_worker=1, **local) as client:  # type: ignore[no-untyped-call]
        made = dask.dataframe.from_map(partition, range(PARTITIONS), args=[readings])  # type: ignore[no-untyped-call]
        client.run(partition, 0, readings)
        marks = [time.perf_counter()]
        if habstore.dask.write(made, path, "data", tags="origin") != PARTITIONS * ROWS:
            raise RuntimeError("rows were lost")
        marks.append(time.perf_counter())
        frame = habstore.dask.read(path, "data")
        marks.append(time.perf_counter())
        frame[COLUMNS[1:]].mean().compute()
        marks.append(time.perf_counter())
    return [marks[step + 1] - marks[step] for step in range(3)]


def main() -> None:
    os.environ["RAYON_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        with habstore.open(Path(folder) / "fixture") as store:
            store.ingest(ROOT / "fixtures/weather.csv.zst", "data", tags="origin")
            readings = store.scan("data").to_pandas()[COLUMNS]
        print(f"{PARTITIONS * ROWS:,} rows\n\n| Workers | Write, s | Plan a read, s | Means, s |\n|---|---|---|---|")
        for workers in (1, 2):
            seconds = measure(workers, readings, Path(folder) / str(workers))
            print(f"| {workers} |", " | ".join(f"{step:.2f}" for step in seconds), "|")


if __name__ == "__main__":
    main()
