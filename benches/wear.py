"""The bytes that reach the disk for each row of a gateway that commits one a second, beside SQLite.

    sudo python3 benches/wear.py         # in real time, for 50 minutes
    sudo python3 benches/wear.py --day   # a whole day in fast motion, with its sealing and compaction

Each writer has an ext4 file system of its own on a loop device, whose counters give the figure, so this needs root and
Linux. In fast motion a second lasts two milliseconds, and the timers of ext4 cannot keep up. So the script has
ext4 commit its journal after every five rows. The store's own intervals are shortened like the second.
"""

import argparse
import os
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

import habstore

SYNC_INTERVAL = 30
SEAL_INTERVAL = 4 * 3600
EXT4_COMMIT_INTERVAL = 5
DAY = 86_400
# SQLite writes three times as much while its log still grows, which ends after a thousand commits.
EARLIER_ROWS = 2400
FAST_SECOND = 0.002
# sled gets its copy of such rows about this often, so a shorter run would count it too much or not at all.
REAL_SECONDS = 3000

Append = Callable[[int, list[float]], object]
Writer = Callable[[Path, float], AbstractContextManager[Append]]


def run(*command: object) -> str:
    return subprocess.run([str(word) for word in command], check=True, capture_output=True, text=True).stdout.strip()


@contextmanager
def own_disk() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        image, folder = Path(scratch, "image"), Path(scratch, "mount")
        folder.mkdir()
        with image.open("wb") as file:
            file.truncate(512 << 20)
        # Otherwise ext4 would go on initialising itself during the run.
        run("mkfs.ext4", "-q", "-E", "lazy_itable_init=0,lazy_journal_init=0", image)
        run("mount", "-o", "loop", image, folder)
        try:
            yield folder
        finally:
            run("umount", folder)


def bytes_written(folder: Path) -> int:
    """All that has reached the folder's disk, once nothing more is waiting to."""
    run("sync", "--file-system", folder)
    device = folder.stat().st_dev
    counters = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat").read_text().split()
    sectors_written = int(counters[6])
    return sectors_written * 512


@contextmanager
def ours(folder: Path, second: float, *, buffered: bool) -> Iterator[Append]:
    path, seal_interval = folder / "store", SEAL_INTERVAL * second
    if buffered:
        store = habstore.open(
            path, durability="buffered", sync_interval=SYNC_INTERVAL * second, seal_interval=seal_interval
        )
    else:
        store = habstore.open(path, seal_interval=seal_interval)

    def append(row: int, values: list[float]) -> None:
        columns = {name: [value] for name, value in zip("abcdef", values)}
        store.append("data", {"time": pa.array([1_800_000_000 + row], pa.timestamp("s")), **columns})

    with store:
        yield append


@contextmanager
def sqlite(folder: Path, _second: float) -> Iterator[Append]:
    with closing(sqlite3.connect(folder / "data.db", isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        db.execute("CREATE TABLE data (time INTEGER PRIMARY KEY, a, b, c, d, e, f)")
        yield lambda row, values: db.execute("INSERT INTO data VALUES (?, ?, ?, ?, ?, ?, ?)", (row, *values))


@contextmanager
def bare(folder: Path, _second: float) -> Iterator[Append]:
    """The least that a synced row can cost: one write over a block that the file has already."""
    with (folder / "rows").open("wb", buffering=0) as file:
        file.write(bytes(4096))

        def append(_row: int, values: list[float]) -> None:
            os.pwrite(file.fileno(), np.array(values).tobytes(), 0)
            os.fdatasync(file.fileno())

        yield append


def commit_ext4_journal(folder: Path) -> None:
    """A folder's sync commits the metadata of the whole file system, and writes no file's data."""
    descriptor = os.open(folder, os.O_RDONLY)
    os.fsync(descriptor)
    os.close(descriptor)


def measure(writer: Writer, rows: int, second: float) -> float:
    """Bytes for each row, once each writer's files have reached the size that they keep."""
    first = EARLIER_ROWS
    readings = np.random.default_rng(0).normal(size=(first + rows, 6)).cumsum(axis=0).round(2).tolist()
    with own_disk() as folder, writer(folder, second) as append:
        for row in range(first):
            append(row, readings[row])
        before, start = bytes_written(folder), time.monotonic()

        for row in range(rows):
            append(first + row, readings[first + row])
            if second < 1 and row % EXT4_COMMIT_INTERVAL == 0:
                commit_ext4_journal(folder)
            time.sleep(max(0, start + (row + 1) * second - time.monotonic()))
        return (bytes_written(folder) - before) / rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--day", action="store_true", help="a whole day in fast motion")
    parser.add_argument("--seconds", type=int, default=REAL_SECONDS, help="how long to run in real time")
    args = parser.parse_args()
    writers: dict[str, Writer] = {
        "habstore": partial(ours, buffered=False),
        f"habstore, buffered for {SYNC_INTERVAL} s": partial(ours, buffered=True),
        "SQLite, WAL and synchronous=FULL": sqlite,
        "A bare synced write": bare,
    }

    rows, second = (DAY, FAST_SECOND) if args.day else (args.seconds, 1.0)
    # In fast motion they would slow each other down.
    with ThreadPoolExecutor(1 if args.day else len(writers)) as pool:
        print("| Writer | Bytes a row |\n|---|---|")
        for name, figure in zip(writers, pool.map(lambda writer: measure(writer, rows, second), writers.values())):
            print(f"| {name} | {figure:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
