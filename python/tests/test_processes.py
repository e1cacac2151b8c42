"""Threads, signals, and children that are forked or spawned."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest
from conftest import readings, values

import habstore

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def endless(store):
    """Rows that would take days to read, of which no batch takes long."""
    store.append("gap", {"time": pa.array([0, 2**50], pa.timestamp("ms"))})
    return store.scan("gap").buckets("1ms", fill="null")


def in_child(method, function, *arguments):
    context = multiprocessing.get_context(method)
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=answer, args=(sender, function, *arguments))
    child.start()
    sender.close()
    result = receiver.recv()
    child.join()
    assert child.exitcode == 0
    return result


def answer(sender, function, *arguments):
    sender.send(function(*arguments))


def sums(store):
    stores = [store, habstore.open(store.path, read_only=True)]
    whole = [sum(values(store.scan("data"))) for store in stores]
    return [*whole, sum(store.scan("data").buckets("1s", "sum").to_arrow()["value_sum"].to_pylist())]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_children_read(store, method):
    store.append("data", readings(0, 300_000), tags="device")
    assert sums(store) == in_child(method, sums, store) == [sum(range(300_000))] * 3
    store.append("data", readings(0, 1))


def test_a_forked_child_finishes_a_scan_that_its_parent_began(store):
    store.append("data", readings(0, 600_000).drop_columns("device"))
    batches = store.scan("data").batches()
    first = next(batches).num_rows

    def rest():
        return sum(batch.num_rows for batch in batches)

    assert in_child("fork", rest) == rest() == 600_000 - first


def test_writing_after_a_fork_is_an_error(store, tmp_path):
    store.append("data", readings(0, 10))
    store.append("data", readings(10, 20))

    def refusals():
        writes = [
            lambda: store.append("data", readings(0, 1)),
            lambda: store.delete("data", all_rows=True),
            store.compact,
            store.flush,
            lambda: habstore.open(tmp_path / "other"),
        ]
        messages = [str(pytest.raises(habstore.ForkError, write).value) for write in writes]
        store.close()
        return messages

    assert all("spawn" in message for message in in_child("fork", refusals))
    store.append("data", readings(20, 21))
    assert values(store.scan("data")) == list(range(21))


def run_script(script, path):
    """Starts a Python process in which `row(n)` makes a row."""
    start = """
import os, sys, threading, time
import pyarrow, habstore
row = lambda n: {"time": pyarrow.array([n], pyarrow.timestamp("ms")), "value": [n]}
"""
    command = [sys.executable, "-W", "ignore", "-c", start + script, path]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def test_buffered_appends_are_sealed_at_an_exit_beside_a_daemon_thread(tmp_path):
    script = """
store = habstore.open(sys.argv[1], durability="buffered", sync_interval=3600)
threading.Thread(target=lambda kept: time.sleep(3600), args=[store], daemon=True).start()
for n in range(5):
    store.append("data", row(n))
"""
    with run_script(script, tmp_path) as writer:
        assert writer.wait() == 0
    store = habstore.open(tmp_path, read_only=True)
    assert values(store.scan("data")) == [0, 1, 2, 3, 4] and store.table_info("data").segments == 2


def test_a_forked_child_does_not_keep_the_lock_of_its_dead_parent(tmp_path):
    script = """
store = habstore.open(sys.argv[1])
for n in range(5):
    store.append("data", row(n))
if os.fork() == 0:
    print("forked", flush=True)
sys.stdin.read()
os._exit(0)
"""
    with run_script(script, tmp_path) as parent:
        assert parent.stdout.readline() == "forked\n"
        parent.kill()
        parent.wait()
        assert values(habstore.open(tmp_path, read_only=True).scan("data")) == [0, 1, 2, 3, 4]
        with habstore.open(tmp_path) as store:
            assert values(store.scan("data")) == [0, 1, 2, 3, 4]


def test_a_forked_child_keeps_its_scan_when_its_parent_drops_it(store):
    # A scan of this many segments keeps them by a lock. Each codec keeps its own from being merged.
    for turn in range(12):
        store.append("data", readings(turn, turn + 1), effort=["fast", "best"][turn % 2])
    scans = [store.scan("data")]
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(theirs.recv() and values(scans[0])))
    child.start()
    theirs.close()

    scans.clear()
    assert store.delete("data", start=0) == 12
    ours.send("go")
    assert ours.recv() == list(range(12))
    child.join()
    store.append("data", readings(0, 1), effort="fast")
    assert len(list(store.path.rglob("*.seg"))) == 1


def test_a_forked_child_does_not_keep_the_place_of_a_follower(store):
    store.append("data", readings(0, 1))
    follow = store.follow("data")
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send("started") or theirs.recv())
    child.start()
    ours.recv()

    follow.close()
    for row in range(1, 6):
        store.append("data", readings(row, row + 1))
        store.flush()
    kept = list(store.path.rglob("*.log"))
    ours.send("end")
    child.join()
    assert len(kept) == 1


def test_threads_share_a_store(store):
    store.append("data", readings(0, 0), tags="device")
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(lambda row: store.append("data", readings(row, row + 10)), range(0, 400, 10))) == 400
    assert values(store.scan("data")) == list(range(400))


def interrupted(work, has_begun=lambda: True):
    """Sends Ctrl-C from a thread that can run only once `work` has let go of the GIL."""

    def interrupt():
        go.wait()
        while not has_begun():
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    # A shell starts its background jobs with SIGINT ignored, and Python leaves it so.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    go, interval = threading.Event(), sys.getswitchinterval()
    thread = threading.Thread(target=interrupt)
    thread.start()
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(KeyboardInterrupt):
            go.set()
            work()
    finally:
        sys.setswitchinterval(interval)
        thread.join()
        signal.signal(signal.SIGINT, handler)


def test_ctrl_c_stops_a_read(store):
    rows = endless(store)
    started = rows._start()
    interrupted(lambda: started.take(None))
    assert next(rows.batches()).num_rows > 0


def test_ctrl_c_stops_the_wait_of_a_follower(store):
    store.append("data", readings(0, 0))
    follow = store.follow("data")
    interrupted(lambda: next(follow))
    store.append("data", readings(0, 1))
    assert next(follow).num_rows == 1


def test_ctrl_c_outlasts_the_error_that_another_library_makes_of_it(store):
    reader = pa.RecordBatchReader.from_stream(endless(store))

    def read():
        try:
            reader.read_all()
        except pa.ArrowException:
            time.sleep(0)

    interrupted(read)


def test_ctrl_c_undoes_an_append(store):
    rows = endless(store)
    interrupted(lambda: store.append("copy", rows), lambda: any((store.path / "segments").glob("*.part")))
    assert store.tables() == ["gap"] and not any((store.path / "segments").glob("*.part"))


def test_ctrl_c_stops_a_compaction(store):
    noise = np.random.default_rng(1).normal(size=8_000_000).round(2)
    store.append("data", {"time": np.arange(len(noise)).view("M8[ms]"), "value": noise})
    segments = store.path / "segments"
    before = set(segments.rglob("*.seg"))
    interrupted(lambda: store.compact(effort="best"))
    assert before & set(segments.rglob("*.seg")) and not any(segments.glob("*.part"))
    assert np.array_equal(store.scan("data").to_arrow()["value"], noise)
