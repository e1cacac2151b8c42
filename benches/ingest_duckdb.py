#!/usr/bin/env python3
"""Times `habstore ingest` beside DuckDB loading the same large CSV file into a database file.

Each CSV file of the folder HABSTORE_CORPUS, or else the fixture, is repeated with later times until it has the
size asked for. Both sides detect the types themselves, use all cores, and have the rows on disk when their clock
stops. habstore's time includes starting its process; DuckDB's does not include starting Python.

    cargo build --release && pip install duckdb && python3 benches/ingest_duckdb.py
"""

import argparse
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
from corpus import ROOT, data_sets

HABSTORE = os.environ.get("HABSTORE", str(ROOT / "target/release/habstore"))


def enlarge(source: Path, target: Path, size: int) -> None:
    """Repeats the rows of `source` as they are written, but for their times, which go on where they ended."""
    with duckdb.connect() as db:
        described = db.execute("DESCRIBE FROM read_csv(?)", [str(source)]).fetchall()
        column = next(f'"{name}"' for name, kind, *_ in described if kind.startswith(("TIMESTAMP", "DATE")))
        db.execute("CREATE TABLE rows AS FROM read_csv(?, all_varchar = true, nullstr = ['', 'NA'])", [str(source)])
        db.execute(f"COPY rows TO '{target}' (FORMAT csv)")
        copies = max(1, round(size / target.stat().st_size))
        start = f"{column}[:19]::TIMESTAMP"
        [(seconds,)] = db.execute(f"SELECT date_diff('second', min({start}), max({start})) + 1 FROM rows").fetchall()
        shifted = (f"{start} + to_seconds({seconds * copy})" for copy in range(copies))
        written = (f"strftime({later}, '%Y-%m-%dT%H:%M:%S') || {column}[20:]" for later in shifted)
        parts = (f"SELECT * REPLACE ({text} AS {column}) FROM rows" for text in written)
        db.execute(f"COPY ({' UNION ALL '.join(parts)}) TO '{target}' (FORMAT csv)")
    os.sync()


def load_habstore(source: Path, tags: str, folder: Path) -> None:
    flags = ["--tags", tags] if tags else []
    subprocess.run([HABSTORE, "ingest", folder / "store", source, *flags], check=True, capture_output=True)


def load_duckdb(source: Path, _tags: str, folder: Path) -> None:
    with duckdb.connect(folder / "data.duckdb") as db:
        db.execute("CREATE TABLE data AS FROM read_csv(?)", [str(source)])


def timed(load: Callable[[Path, str, Path], None], source: Path, tags: str) -> tuple[float, int]:
    """The seconds that a load takes, and the bytes that it leaves."""
    folder = source.with_name("out")
    folder.mkdir()
    start = time.perf_counter()
    load(source, tags, folder)
    seconds = time.perf_counter() - start
    size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    shutil.rmtree(folder)
    return seconds, size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--megabytes", type=int, default=200, help="the size of each CSV file")
    parser.add_argument("--runs", type=int, default=3, help="the best of this many runs counts")
    parser.add_argument("sets", nargs="*", help="only these data sets")
    args = parser.parse_args()
    print(f"DuckDB {duckdb.__version__}, {os.cpu_count()} cores\n")
    print("| Set | CSV, MB | habstore, s | DuckDB, s | Times as fast | habstore, MB | DuckDB, MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    ratios = []
    for data in (data for data in data_sets() if not args.sets or data.name in args.sets):
        with tempfile.TemporaryDirectory() as scratch:
            source = Path(scratch) / "large.csv"
            enlarge(data.path, source, args.megabytes * 10**6)
            runs = [[timed(load, source, data.tags) for load in (load_habstore, load_duckdb)] for _ in range(args.runs)]
            (ours, our_size), (theirs, their_size) = (min(side) for side in zip(*runs))
            ratios.append(theirs / ours)
            figures = f"{source.stat().st_size / 1e6:.0f} | {ours:.2f} | {theirs:.2f} | {ratios[-1]:.2f}"
            print(f"| {data.name} | {figures} | {our_size / 1e6:.1f} | {their_size / 1e6:.1f} |", flush=True)
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.2f} times as fast as DuckDB")


if __name__ == "__main__":
    main()
