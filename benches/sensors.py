#!/usr/bin/env python3
"""Times aggregates over time, rollups and pushdown on the rows that the benchmark `queries` left.

cargo bench --features sql --bench queries && pip install duckdb polars ./python && python3 benches/sensors.py

It takes the names of the parts to run: aggregates, rollups, appends and pushdown.
"""

import math
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

import duckdb
import polars
import pyarrow
import pyarrow.compute
from corpus import ROOT

import habstore

FOLDER = ROOT / "target/tmp/queries"
PARQUET = str(FOLDER / "data.parquet")
LENGTHS = {"1h": 3_600_000, "1d": 86_400_000}

# Times are milliseconds, on which DuckDB buckets faster than on timestamps. Only the rare values that hold across the
# edge of a bucket are unnested.
HOLDS = """
with holds as materialized (
    select device, a, epoch_ms(time) as start, start // {length} as bucket,
        coalesce(epoch_ms(lead(time) over (partition by device order by time)), (bucket + 1) * {length}) as stop
    from data where a is not null
), pieces as (
    select device, a, bucket, least(stop, (bucket + 1) * {length}) - start as held from holds
    union all
    select device, a, later, least(stop - later * {length}, {length})
    from (
        select *, unnest(range(bucket + 1, (stop - 1) // {length} + 1)) as later
        from holds where stop > (bucket + 1) * {length}
    )
)
select bucket, device, sum(a * held) / {divisor} from pieces group by all
"""
RISES = """
select epoch_ms(time) // {length} as bucket, device, sum(case when a < before then a else coalesce(a - before, 0) end) / {divisor}
from (select time, device, a, lag(a) over (partition by device order by time) as before from data where a is not null)
group by all
"""
SPREADS = "select epoch_ms(time) // {length} as bucket, device, stddev_samp(a) from data group by all"


def race(*rivals: Callable[[], object], turns: int) -> list[float]:
    """Each rival's median time in milliseconds. They take turns, so that a slow spell of the machine meets all."""
    times: list[list[float]] = [[] for _ in rivals]
    for _ in range(turns):
        for rival, own in zip(rivals, times):
            start = time.perf_counter()
            rival()
            own.append(1000 * (time.perf_counter() - start))
    return [statistics.median(own) for own in times]


def heading(columns: str) -> None:
    print(f"\n| {columns} |\n|{'---|' * len(columns.split(' | '))}")


def check(ours: pyarrow.Table, theirs: pyarrow.Table, what: str) -> None:
    """Compares the count and the sum of the last column's values."""
    counts = [len(table) - table.columns[-1].null_count for table in (ours, theirs)]
    sums = [pyarrow.compute.sum(table.columns[-1]).as_py() for table in (ours, theirs)]
    if counts[0] != counts[1] or counts[0] == 0 or not math.isclose(sums[0], sums[1], rel_tol=1e-9):
        sys.exit(f"the two sides differ on {what}: counts of {counts}, and sums of {sums}")


def fetch(database: duckdb.DuckDBPyConnection, query: str) -> pyarrow.Table:
    rows: pyarrow.Table = database.sql(query).to_arrow_table()
    return rows


def aggregates(store: habstore.Store, scratch: Path) -> None:
    def ours(every: str, name: str) -> pyarrow.Table:
        return store.scan("data", columns="a").buckets(every, name).to_arrow()

    with duckdb.connect(scratch / "data.duckdb") as database:
        database.execute("CREATE TABLE data AS FROM read_parquet(?)", [PARQUET])
        database.execute("CHECKPOINT")

        heading("Aggregate | Every | habstore, ms | DuckDB on its table, ms | Times as fast")
        for every, length in LENGTHS.items():
            queries = {
                "twmean": HOLDS.format(length=length, divisor="sum(held)"),
                "integral": HOLDS.format(length=length, divisor=1000),
                "increase": RISES.format(length=length, divisor=1),
                "rate": RISES.format(length=length, divisor=length / 1000),
                "stddev": SPREADS.format(length=length),
            }
            for name, query in queries.items():
                rivals = partial(ours, every, name), partial(fetch, database, query)
                check(rivals[0](), rivals[1](), name)
                own, theirs = race(*rivals, turns=7 if name == "stddev" else 3)
                print(f"| `{name}` | {every} | {own:.0f} | {theirs:.0f} | {theirs / own:.1f} |", flush=True)


def rollups(_: habstore.Store, scratch: Path) -> None:
    shutil.copytree(FOLDER / "store", scratch / "rollups")
    with habstore.open(scratch / "rollups") as store:
        store.create_rollup("daily", "data", "1d", ["mean", "max"])
        store.create_rollup("hourly", "data", "1h", "max")

        def year(table: str, agg: list[str] | None) -> pyarrow.Table:
            scan = store.scan(table, "2023", "2024")
            return (scan if agg is None else scan.buckets("1d", agg)).to_arrow()

        heading("A year by day | Rows, ms | Rollup, ms | Times as fast")
        questions = {
            "Means and maxima, from a daily rollup": (
                partial(year, "data", ["mean", "max"]),
                partial(year, "daily", None),
            ),
            "Maxima, from an hourly rollup": (partial(year, "data", ["max"]), partial(year, "hourly", ["max"])),
        }
        for name, rivals in questions.items():
            check(rivals[0](), rivals[1](), name)
            raw, rolled = race(*rivals, turns=7)
            print(f"| {name} | {raw:.0f} | {rolled:.1f} | {raw / rolled:.1f} |", flush=True)


def appends(store: habstore.Store, scratch: Path) -> None:
    starts = [f"{year}-{month:02}" for year in (2023, 2024) for month in range(1, 13)]
    months = [store.scan("data", start, end).to_arrow() for start, end in zip(starts, [*starts[1:], "2025"])]

    def write(every: str | None) -> None:
        """Closing stores the last buckets, so all the work is timed."""
        with habstore.open(tempfile.mkdtemp(dir=scratch)) as written:
            written.append("data", months[0][:0], tags="device")
            if every is not None:
                written.create_rollup("rollup", "data", every, ["mean", "max"])
            for month in months:
                written.append("data", month)

    heading("Appending a month at a time | ms | Times as long")
    times = race(partial(write, None), partial(write, "1d"), partial(write, "1h"), turns=5)
    for name, own in zip(["No rollup", "Daily means and maxima", "Hourly means and maxima"], times):
        print(f"| {name} | {own:.0f} | {own / times[0]:.2f} |", flush=True)


def pushdown(store: habstore.Store, _: Path) -> None:
    start, end = (datetime.fromisoformat(f"2024-03-05T{hour}:00") for hour in (10, 11))
    scan = store.scan("data", order="any")

    def through_polars(frame: polars.LazyFrame) -> polars.DataFrame:
        return frame.filter(
            polars.col("device") == "device-17", polars.col("time").is_between(start, end, "left")
        ).collect()

    def through_duckdb(table: str) -> pyarrow.Table:
        return fetch(database, f"FROM {table} WHERE device = 'device-17' AND time >= '{start}' AND time < '{end}'")

    with duckdb.connect() as database:
        database.execute("SET parquet_metadata_cache = true")
        database.read_parquet(PARQUET).create_view("theirs")
        database.register("ours", scan.dataset())

        frames = scan.lazy(), polars.scan_parquet(PARQUET)
        check(through_polars(frames[0]).to_arrow(), through_polars(frames[1]).to_arrow(), "Polars")
        check(through_duckdb("ours"), through_duckdb("theirs"), "DuckDB")

        heading("An hour of one device, through | habstore, ms | Sorted Parquet, ms | Times as fast")
        times = {
            "Polars": race(*(partial(through_polars, frame) for frame in frames), turns=201),
            "DuckDB": race(partial(through_duckdb, "ours"), partial(through_duckdb, "theirs"), turns=201),
        }
        for name, (own, theirs) in times.items():
            print(f"| {name} | {own:.2f} | {theirs:.2f} | {theirs / own:.2f} |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (aggregates, rollups, appends, pushdown)}
    print(f"DuckDB {duckdb.__version__}, Polars {polars.__version__}")
    with habstore.open(FOLDER / "store", read_only=True) as store, tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](store, Path(scratch))


if __name__ == "__main__":
    main()
