#!/usr/bin/env python3
"""Races the usual questions about a fleet of devices against DuckDB's own tables and polars on sorted Parquet.

The rows arrive by time. The store gets plain appends and a close. Each peer gets the rows twice, sorted by time and by
device, and the faster of the two counts for each question. Every answer is first compared with ours.

    pip install ./python duckdb polars && python3 benches/fleet.py [--set NAME] [--rows COUNT]
"""

import argparse
import math
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import duckdb
import numpy
import numpy.typing
import polars
import pyarrow
import pyarrow.compute
from corpus import data_sets

import habstore

START = datetime(2024, 1, 1)
STEP_MS = 60_000
APPEND_ROWS = 200_000
COLUMNS = 5
RUNS = 3
DEVICE = "sensor-3"
# A reading is rare if it is above this share of them.
USUAL = 0.9999

Answer = Iterable[pyarrow.RecordBatch]
Readings = numpy.typing.NDArray[numpy.float64]


@dataclass(frozen=True)
class Fleet:
    name: str
    devices: int
    # The share of rows that arrive late, by up to half of the table's span.
    late: float = 0.0
    # Each device then reports at a moment of its own in the minute, and is off by up to so much each time.
    jitter_ms: int = 0


FLEETS = [
    Fleet("10", 10),
    Fleet("1,000", 1_000),
    Fleet("100,000", 100_000),
    Fleet("1,000, some late", 1_000, late=0.001),
    Fleet("1,000, jitter", 1_000, jitter_ms=500),
]


@dataclass(frozen=True)
class Question:
    name: str
    ours: Callable[[habstore.Store], Answer]
    sql: str
    frame: Callable[[polars.LazyFrame], polars.LazyFrame]
    # Whether the peers answer it only from their rows by time, which they then need not sort.
    needs_time_order: bool = False


def questions(recent: datetime, rare: float) -> list[Question]:
    when, device, value = polars.col("time"), polars.col("device"), polars.col("v0")
    return [
        Question("All, by time", lambda store: store.scan("data").batches(), "from {}", lambda rows: rows, True),
        Question(
            "One device",
            lambda store: store.scan("data", where={"device": DEVICE}).batches(),
            f"from {{}} where device = '{DEVICE}'",
            lambda rows: rows.filter(device == DEVICE),
        ),
        Question(
            "Last 5 minutes",
            lambda store: store.scan("data", recent).batches(),
            f"from {{}} where time >= '{recent}'",
            lambda rows: rows.filter(when >= recent),
        ),
        Question(
            "Last values",
            lambda store: store.scan("data", columns=["v0"]).last().batches(),
            "select device, arg_max(v0, time) from {} group by 1",
            lambda rows: rows.group_by(device).agg(value.last()),
        ),
        Question(
            "Daily means",
            lambda store: store.scan("data", columns=["v0"]).buckets("1d").batches(),
            "select device, date_trunc('day', time), avg(v0) from {} group by 1, 2",
            lambda rows: rows.group_by(device, when.dt.truncate("1d")).agg(value.mean()),
        ),
        Question(
            "Rare readings",
            lambda store: store.scan("data", where=("v0", ">", rare)).batches(),
            f"from {{}} where v0 > {rare}::double",
            lambda rows: rows.filter(value > rare),
        ),
    ]


def real_readings(name: str | None) -> list[Readings]:
    """The first columns of floats of a data set, with their gaps filled, one station after another."""
    data = next(data for data in data_sets() if name in (None, data.name))
    tags = [tag for tag in data.tags.split(",") if tag]
    with tempfile.TemporaryDirectory() as folder, habstore.open(folder) as store:
        store.ingest(data.path, "data", tags=tags)
        table = store.scan("data", order="any").to_arrow()

    floats = [column for column in table.columns if pyarrow.types.is_floating(column.type)][:COLUMNS]
    filled = [pyarrow.compute.fill_null_backward(pyarrow.compute.fill_null_forward(column)) for column in floats]
    return [numpy.asarray(column) for column in filled]


def arrivals(fleet: Fleet, readings: list[Readings], rows: int) -> pyarrow.Table:
    """The rows in the order that they arrive. Each device replays the readings from a place of its own."""
    random = numpy.random.default_rng(0)
    tick, device = numpy.divmod(numpy.arange(rows), fleet.devices)
    clock = tick * STEP_MS
    if fleet.jitter_ms:
        clock += random.integers(STEP_MS, size=fleet.devices)[device] + random.integers(fleet.jitter_ms, size=rows)

    delay = numpy.where(random.random(rows) < fleet.late, random.integers(clock.max() // 2, size=rows), 0)
    order = numpy.argsort(clock + delay, kind="stable")
    place = (random.integers(len(readings[0]), size=fleet.devices)[device] + tick) % len(readings[0])

    names = pyarrow.array([f"sensor-{number}" for number in range(fleet.devices)])
    times = numpy.datetime64(START, "ms") + clock[order].astype("timedelta64[ms]")
    values = {f"v{number}": pyarrow.array(column[place[order]]) for number, column in enumerate(readings)}
    return pyarrow.table({"time": pyarrow.array(times), "device": names.take(device[order]), **values})


def milliseconds(work: Callable[[], Iterable[object]]) -> float:
    """The median time to go through what `work` gives."""

    def once() -> float:
        start = time.perf_counter()
        for _ in work():
            pass
        return 1000 * (time.perf_counter() - start)

    return statistics.median(once() for _ in range(RUNS))


def digest(answer: Answer) -> tuple[int, float]:
    """The number of rows, and the sum of the last column."""
    parts = [(len(batch), pyarrow.compute.sum(batch.columns[-1]).as_py() or 0) for batch in answer]
    return sum(rows for rows, _ in parts), math.fsum(total for _, total in parts)


def ask_duckdb(db: duckdb.DuckDBPyConnection, question: Question, layout: str) -> Answer:
    answer: Answer = db.sql(question.sql.format(layout)).to_arrow_reader()
    return answer


def ask_polars(folder: Path, question: Question, layout: str) -> polars.DataFrame:
    return question.frame(polars.scan_parquet(folder / f"{layout}.parquet")).collect(engine="streaming")


def time_polars(folder: Path, question: Question, layout: str) -> float:
    """Its answer stays in its own frame, as turning that into Arrow would copy the text."""
    return milliseconds(lambda: [ask_polars(folder, question, layout)])


def race(folder: Path, fleet: Fleet, rows: pyarrow.Table) -> dict[str, tuple[float, float, float]]:
    """For each question, the milliseconds of habstore, DuckDB and polars."""
    with habstore.open(folder / "store") as store:
        for start in range(0, len(rows), APPEND_ROWS):
            store.append("data", rows.slice(start, APPEND_ROWS), tags=["device"])

    db = duckdb.connect(str(folder / "peer.db"))
    db.register("arrived", rows)
    for layout, keys in {"by_time": "time", "by_device": "device, time"}.items():
        db.execute(f"create table {layout} as from arrived order by {keys}")
        db.execute(f"copy {layout} to '{folder / layout}.parquet' (compression zstd)")
    db.execute("checkpoint")

    recent = START + timedelta(milliseconds=(len(rows) // fleet.devices - 5) * STEP_MS)
    rare = float(numpy.quantile(numpy.asarray(rows["v0"]), USUAL))
    figures = {}
    with db, habstore.open(folder / "store", read_only=True) as store:
        for question in questions(recent, rare):
            count, total = digest(question.ours(store))
            frame = ask_polars(folder, question, "by_time").to_arrow().to_batches()
            for their_count, their_total in [digest(ask_duckdb(db, question, "by_time")), digest(frame)]:
                if their_count != count or not math.isclose(their_total, total):
                    raise RuntimeError(f"the answers to {question.name!r} differ")

            layouts = ["by_time"] if question.needs_time_order else ["by_time", "by_device"]
            figures[question.name] = (
                milliseconds(partial(question.ours, store)),
                min(milliseconds(partial(ask_duckdb, db, question, layout)) for layout in layouts),
                min(time_polars(folder, question, layout) for layout in layouts),
            )
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--set", help="the data set whose readings are replayed; by default the first")
    parser.add_argument("--rows", type=int, default=10_000_000)
    args = parser.parse_args()

    readings = real_readings(args.set)
    names = [question.name for question in questions(START, 0)]
    print(f"Milliseconds of habstore / DuckDB {duckdb.__version__} / polars {polars.__version__}\n")
    print(f"| Devices | {' | '.join(names)} |\n|---|{'--:|' * len(names)}")

    races = []
    for fleet in FLEETS:
        with tempfile.TemporaryDirectory() as folder:
            races.append(race(Path(folder), fleet, arrivals(fleet, readings, args.rows)))
        cells = [" / ".join(f"{each:.{int(each < 10)}f}" for each in races[-1][name]) for name in names]
        print(f"| {fleet.name} | {' | '.join(cells)} |", flush=True)

    for place, peer in enumerate(["DuckDB", "polars"], start=1):
        means = [statistics.geometric_mean(each[name][place] / each[name][0] for each in races) for name in names]
        cells = [f"{mean:.2f}" for mean in means]
        print(f"| **{peer} over ours: {statistics.geometric_mean(means):.2f}** | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
