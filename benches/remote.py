#!/usr/bin/env python3
"""Measures a store in object storage: queries beside DataFusion on Parquet, a month of syncs, and memory.

The rows are made up. Each device has four readings, each a random walk with noise on top, to one or two decimals.

    pip install ./python datafusion && tests/with-minio.sh python3 benches/remote.py queries|month|memory
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy
import pyarrow
import pyarrow.compute
import pyarrow.parquet
from link import Link, round_trips

import habstore

START = datetime(2024, 1, 1)
# By name: the middle, the step of the walk, the noise, and the decimals.
READINGS = {
    "temp": (21.0, 0.05, 0.1, 1),
    "humidity": (45.0, 0.1, 0.3, 1),
    "pressure": (1013.0, 0.03, 0.1, 1),
    "volts": (3.3, 0.001, 0.01, 2),
}
DELAY = 0.02
RUNS = 5
# Each of DataFusion's partitions waits for one request at a time, so more of them than cores may pay. The best counts.
PARTITIONS = (4, 32)
DEVICE = "sensor-503"
MINUTES_BETWEEN_SEALS = 240


def fleet(devices: int, seconds: int, steps: int, parts: int) -> Iterator[pyarrow.Table]:
    """In each part, every device reports `steps` times, `seconds` apart. The rows come by time."""
    rng = numpy.random.default_rng(0)
    names = pyarrow.array([f"sensor-{device}" for device in range(devices)] * steps)
    levels = {name: middle * rng.normal(1, 0.02, devices) for name, (middle, *_) in READINGS.items()}

    for part in range(parts):
        times = numpy.datetime64(START, "ms") + (part * steps + numpy.arange(steps)) * seconds * 1000
        columns: dict[str, Any] = {"time": pyarrow.array(times.repeat(devices)), "device": names}
        for name, (_, step, noise, decimals) in READINGS.items():
            walk = levels[name] + rng.normal(0, step, (steps, devices)).cumsum(axis=0)
            levels[name] = walk[-1]
            columns[name] = pyarrow.array((walk + rng.normal(0, noise, walk.shape)).round(decimals).ravel())
        yield pyarrow.table(columns)


def race(link: Link, ask: Callable[[], pyarrow.Table]) -> tuple[float, int, int]:
    """The median seconds, and the bytes and round trips of the last run."""
    seconds = []
    for _ in range(RUNS):
        link.take_log()
        start = time.perf_counter()
        ask()
        seconds.append(time.perf_counter() - start)
    log = link.take_log()
    return statistics.median(seconds), sum(request.received for request in log), round_trips(log)


def queries(folder: Path, link: Link, bucket: str) -> None:
    """Ten million rows of 1,000 devices. Every run opens its table anew."""
    import datafusion

    rows = pyarrow.concat_tables(fleet(1000, 60, 200, 50))
    with habstore.open(folder / "store") as store:
        for batch in rows.to_batches():
            store.append("data", batch, tags="device")
    habstore.open(folder / "store", read_only=True).sync(f"s3://{bucket}/fleet")

    layouts = {"time": rows, "device": rows.sort_by([("device", "ascending"), ("time", "ascending")])}
    for name, table in layouts.items():
        file = io.BytesIO()
        pyarrow.parquet.write_table(
            table,
            file,
            row_group_size=1 << 17,
            compression="zstd",
            write_page_index=True,
            use_dictionary=table.column_names[1:],  # type: ignore[arg-type]
            column_encoding={"time": "DELTA_BINARY_PACKED"},
        )
        link.call("PUT", f"/{bucket}/by-{name}.parquet", file.getvalue())

    s3 = datafusion.object_store.AmazonS3(bucket, endpoint=link.endpoint, allow_http=True)

    def theirs(layout: str, partitions: int, sql: str) -> pyarrow.Table:
        context = datafusion.SessionContext(datafusion.SessionConfig().with_target_partitions(partitions))
        context.register_object_store("s3://", s3)
        context.register_parquet("data", f"s3://{bucket}/by-{layout}.parquet")
        answer: pyarrow.Table = context.sql(sql).to_arrow_table()
        return answer

    def opened() -> habstore.Store:
        return habstore.open(f"s3://{bucket}/fleet", read_only=True)

    day, next_day = START + timedelta(days=3), START + timedelta(days=4)
    newest = ", ".join(f"last_value({name} ORDER BY time) AS {name}" for name in READINGS)
    questions: dict[str, tuple[Callable[[], pyarrow.Table], str]] = {
        "A full scan": (lambda: opened().scan("data", order="any").to_arrow(), "SELECT * FROM data"),
        "One device's day": (
            lambda: opened().scan("data", day, next_day, where={"device": DEVICE}).to_arrow(),
            f"SELECT * FROM data WHERE device = '{DEVICE}' AND time >= '{day}' AND time < '{next_day}'",
        ),
        "The last values": (
            lambda: opened().scan("data").last().to_arrow(),
            f"SELECT max(time) AS time, device, {newest} FROM data GROUP BY device",
        ),
    }

    link.delay = DELAY
    print("| Question | Reader | ms | kB fetched | Round trips | Times ours: ms | kB |\n" + "|---" * 7 + "|")
    for question, (ours, sql) in questions.items():
        expected = digest(ours())
        seconds, fetched, trips = race(link, ours)
        print(f"| {question} | habstore | {seconds * 1000:.0f} | {fetched / 1000:,.0f} | {trips} | | |")
        for layout in layouts:
            if digest(theirs(layout, PARTITIONS[-1], sql)) != expected:
                sys.exit(f"the answers differ for {question!r}")
            peer = min(race(link, partial(theirs, layout, partitions, sql)) for partitions in PARTITIONS)
            figures = f"{peer[0] * 1000:.0f} | {peer[1] / 1000:,.0f} | {peer[2]}"
            print(f"| | Parquet by {layout} | {figures} | {peer[0] / seconds:.1f} | {peer[1] / fetched:.1f} |")


def digest(rows: pyarrow.Table) -> list[int]:
    """The same for the same rows in any order."""
    return [len(rows), *(int((rows[name].to_numpy() * 100).round().sum()) for name in READINGS)]


def line_protocol(rows: pyarrow.Table) -> list[bytes]:
    """A line for each row, with the time in milliseconds."""
    parts: list[object] = ["data,device=", rows["device"]]
    for index, name in enumerate(READINGS):
        parts += [f"{',' if index else ' '}{name}=", rows[name].cast(pyarrow.string())]
    parts += [" ", rows["time"].cast(pyarrow.int64()).cast(pyarrow.string()), "\n", ""]
    lines = pyarrow.compute.call_function("binary_join_element_wise", parts)
    return list(lines.cast(pyarrow.binary()).to_pylist())


def month(folder: Path, link: Link, bucket: str, devices: int, seconds: int, days: int) -> None:
    """A gateway that appends and syncs each minute. The copy is a folder, and for the first four hours also a bucket."""
    copy = folder / "copy"
    per_minute = devices * 60 // seconds
    sent = each_minute = 0
    as_one_file = zlib.compressobj(wbits=31)
    one_file = 0
    most_objects = [0] * days

    with habstore.open(folder / "store", durability="buffered") as store:
        periods = fleet(devices, seconds, MINUTES_BETWEEN_SEALS * 60 // seconds, days * 1440 // MINUTES_BETWEEN_SEALS)
        for period, rows in enumerate(periods):
            lines = line_protocol(rows)
            one_file += len(as_one_file.compress(b"".join(lines)))
            for start in range(0, len(rows), per_minute):
                each_minute += len(zlib.compress(b"".join(lines[start : start + per_minute]), wbits=31))
                store.append("data", rows.slice(start, per_minute), tags="device")
                # The simulated hours take no time, so no grace period would ever end.
                sent += store.sync(copy.as_uri(), grace=0).bytes
                if period == 0:
                    store.sync(f"s3://{bucket}/gateway-{devices}-{seconds}")

                day = period * MINUTES_BETWEEN_SEALS // 1440
                most_objects[day] = max(most_objects[day], sum(len(names) for _, _, names in os.walk(copy)))
            store.flush()

    store = habstore.open(folder / "store", read_only=True)
    sent += store.sync(copy.as_uri(), grace=0).bytes
    info = store.info()
    if habstore.verify(copy.as_uri()).rows != days * 1440 * per_minute:
        sys.exit("the copy lacks rows")

    one_file += len(as_one_file.flush())
    print(f"{devices} devices every {seconds} s for {days} days: {info.tables['data'].rows:,} rows")
    sizes = {"sent": sent, "final size": info.bytes, "gzip each minute": each_minute, "gzip as one file": one_file}
    for name, size in sizes.items():
        print(f"  {name}: {size / 1e6:.2f} MB, {size / sent:.2f} times what was sent")
    print(f"  the most objects on each day: {most_objects}; {info.tables['data'].segments} segments at the end")

    log, syncs = link.take_log(), MINUTES_BETWEEN_SEALS
    headers = sum(request.sent - len(request.body) for request in log) / syncs
    answers = sum(request.received for request in log) / syncs
    print(f"  a sync to S3: {len(log) / syncs:.1f} requests, {headers:.0f} B of headers, {answers:.0f} B of answers")


def memory(folder: Path, bucket: str) -> None:
    """A hundred million rows. Each step has a process of its own."""
    path, url = str(folder / "store"), f"s3://{bucket}/large"
    with habstore.open(path) as store:
        schema = next(fleet(1, 1, 1, 1)).schema
        batches = (batch for rows in fleet(1000, 60, 500, 200) for batch in rows.to_batches())
        store.append("data", pyarrow.RecordBatchReader.from_batches(schema, batches), tags="device")

    scan = "sum(len(batch) for batch in habstore.open({!r}, read_only=True).scan('data', order={!r}).batches())"
    steps = {
        "sync, bytes": f"habstore.open({path!r}, read_only=True).sync({url!r}).bytes",
        "scan by time, rows": scan.format(url, "time"),
        "scan in any order, rows": scan.format(url, "any"),
    }
    peak = "next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1]"
    for name, step in steps.items():
        code = f"import habstore; print({step}, {peak})"
        count, kib = subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE).stdout.split()
        print(f"{name}: {int(count):,}, at a peak of {int(kib) / 1024:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["queries", "month", "memory"])
    parser.add_argument("--devices", type=int, default=50, help="of the month's gateway")
    parser.add_argument("--seconds", type=int, default=10, choices=[1, 5, 10, 30, 60], help="between its readings")
    parser.add_argument("--days", type=int, default=30)
    arguments = parser.parse_args()
    if "HABSTORE_TEST_BUCKET" not in os.environ:
        sys.exit("there is no bucket; install MinIO, and run this through tests/with-minio.sh")

    bucket = os.environ["HABSTORE_TEST_BUCKET"].removeprefix("s3://")
    with tempfile.TemporaryDirectory() as name, Link() as link:
        os.environ["AWS_ENDPOINT_URL"] = link.endpoint
        if arguments.what == "queries":
            queries(Path(name), link, bucket)
        elif arguments.what == "month":
            month(Path(name), link, bucket, arguments.devices, arguments.seconds, arguments.days)
        else:
            memory(Path(name), bucket)


if __name__ == "__main__":
    main()
