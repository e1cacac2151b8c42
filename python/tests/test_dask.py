"""Dask, on its own threads and on a cluster of two worker processes."""

import gc
import operator
import os
import pickle
import random
import signal
import sys
import time
from datetime import date
from decimal import Decimal

import cloudpickle
import dask
import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pytest
from conftest import CHOICES, fill, readings, values
from distributed import Client, LocalCluster

import habstore

# The workers cannot import this file.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


@pytest.fixture(scope="module")
def cluster():
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        client.wait_for_workers(2)
        yield client


def leftovers(store):
    return [path.name for path in (store.path / "segments").glob("*.part")]


def die_once(frame, flag, when):
    """Kills its worker the first time that `when` holds."""
    if len(frame) and when(frame) and not os.path.exists(flag):
        with open(flag, "w", encoding="utf-8") as file:
            file.write(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    return frame


def test_partitions_are_time_ranges_of_about_equal_size(weather):
    arguments = ("weather", "2013-02-01", "2013-12-01", ["temp", "wind_dir", "origin"], {"origin": ["JFK", "LGA"]})
    frame = habstore.dask.read(weather.path, *arguments, npartitions=5)
    parts, expected = dask.compute(*frame.to_delayed()), weather.scan(*arguments).to_pandas()
    assert len(parts) == 5 and all(0.9 < len(part) / (len(expected) / 5) < 1.1 for part in parts)
    assert all(a.iloc[-1, 0] < b.iloc[0, 0] for a, b in zip(parts, parts[1:]))  # noqa: RUF007
    assert all(part.dtypes.equals(frame.dtypes) for part in parts)
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), expected, check_dtype=False)
    assert habstore.dask.read(weather.path, "weather", partition_size="1MB").npartitions > 1
    assert len(habstore.dask.read(weather.path, "weather", start="2020", index=True).compute()) == 0


def test_columns_are_pushed_down(store):
    store.append("data", readings(0, 3000).append_column("ruined", pa.array(range(0, 3000 * 7, 7))))
    [segment] = store.path.rglob("*.seg")
    frame = habstore.dask.read(store, "data", npartitions=2)
    with segment.open("r+b") as file:
        file.seek(segment.read_bytes().rindex(b"HABS") - 1)
        file.write(b"\xff")
    assert frame["value"].sum().compute() == sum(range(3000))
    assert frame[frame["device"] == "a"][["value"]].compute().shape == (1000, 1)
    with pytest.raises(habstore.DamagedError):
        frame.compute()


def test_an_index_of_times_has_known_divisions(weather):
    frame = habstore.dask.read(weather.path, "weather", where={"origin": "JFK"}, npartitions=6, index=True)
    expected = weather.scan("weather", where={"origin": "JFK"}).to_pandas().set_index(frame.index.name)
    assert frame.known_divisions and frame.loc["2013-07-04"].npartitions == 1
    daily = frame["temp"].resample("1D").max().compute()
    assert daily.tolist() == expected["temp"].resample("1D").max().tolist()


def test_every_type_survives_a_read_and_a_write(store):
    times = pa.array(range(4), pa.timestamp("s", "Asia/Tokyo"))
    others = {"price": [Decimal("1.25")] * 4, "day": [date(2020, 1, 1)] * 4, "raw": [b"\xff"] * 4, "text": ["a"] * 4}
    store.append("data", {"time": times, "n": [2**53 + 1, 1, 2, None], **others})
    frame = habstore.dask.read(store.path, "data", npartitions=2)
    assert frame["n"].max().compute() == 2**53 + 1
    habstore.dask.write(frame, store, "copy")
    assert store.scan("copy").to_arrow() == store.scan("data").to_arrow()


def test_workers_read_one_snapshot_while_the_writer_goes_on(store, client):
    store.append("data", readings(0, 60_000), tags="device")
    frame = habstore.dask.read(store.path, "data", npartitions=6)
    for turn in range(3):
        total = client.compute(frame["value"].sum())
        store.append("data", readings(turn, 50_000))
        store.delete("data", where={"device": "a"})
        store.compact()
        assert total.result() == sum(range(60_000))
    assert frame["value"].compute().tolist() == list(range(60_000))


def test_an_expired_snapshot_is_an_error(store, client):
    store.append("data", readings(0, 100))
    kept = pickle.dumps(habstore.dask.read(store.path, "data", npartitions=2))
    gc.collect()
    store.delete("data", end=1)
    with pytest.raises(habstore.ExpiredError, match="expired"):
        pickle.loads(kept).compute()


def test_a_worker_dies_during_a_read(store, client, tmp_path):
    store.append("data", readings(0, 60_000), tags="device")
    frame = habstore.dask.read(store.path, "data", npartitions=8)
    frame = frame.map_partitions(die_once, tmp_path / "died", lambda rows: rows["value"].min() > 40_000)
    assert frame.compute()["value"].tolist() == list(range(60_000))
    assert int((tmp_path / "died").read_text()) != os.getpid()


def test_a_worker_dies_during_a_write(store, client, tmp_path):
    segments = store.path / "segments"

    def has_others_written(rows):
        # Both workers have then finished some partitions, so the one that dies takes results with it.
        return len(list(segments.glob("*.part/*"))) >= 6

    frame = dd.from_pandas(readings(0, 120_000).to_pandas(), npartitions=12)
    frame = frame.map_partitions(die_once, tmp_path / "died", has_others_written, meta=frame._meta)
    assert habstore.dask.write(frame, store, "data", tags="device") == 120_000
    assert (tmp_path / "died").exists()
    assert values(store.scan("data")) == list(range(120_000))
    assert leftovers(store) == [] and store.verify().faults == []


def test_a_task_that_runs_twice_doubles_no_row(store):
    def twice(graph, keys, **options):
        dask.get(graph, keys, **options)
        return dask.get(graph, keys, **options)

    rows = pd.DataFrame({"value": range(100)}, index=pd.to_datetime([0] * 100))
    frame = dd.from_pandas(rows, npartitions=4, sort=False)
    assert habstore.dask.write(frame, store, "data", compute_kwargs={"scheduler": twice}) == 100
    assert values(store.scan("data")) == list(range(100)) and leftovers(store) == []


def test_a_failed_write_leaves_nothing(tmp_path, client):
    def fail_late(rows):
        if len(rows) and rows["value"].max() > 900:
            time.sleep(0.5)
            raise RuntimeError("a bad partition")
        return rows

    path, frame = tmp_path / "store", dd.from_pandas(readings(0, 1000).to_pandas(), npartitions=8)
    with pytest.raises(RuntimeError, match="a bad partition"):
        habstore.dask.write(frame.map_partitions(fail_late), path, "data")
    assert habstore.open(path, read_only=True).tables() == [] and list((path / "segments").iterdir()) == []
    assert habstore.dask.write(frame, path, "data") == 1000


@pytest.mark.parametrize("index", [False, True])
def test_a_projection_has_only_the_columns_that_it_names(store, index):
    store.append("data", readings(0, 10))
    frame = habstore.dask.read(store, "data", npartitions=2, index=index)
    whole = frame.compute()

    steps = [
        lambda rows: rows.assign(n=1)[["n"]],
        lambda rows: rows.assign(n=1)[["n", "value"]],
        lambda rows: rows.assign(value=1)[["value"]],
        lambda rows: rows[["value", "device"]],
        lambda rows: rows[[]],
        # A filter that reaches the scans leaves other row numbers.
        lambda rows: rows[rows["value"] > 6].assign(n=1)[["n"]].reset_index(drop=not index),
    ]
    for step in steps:
        pd.testing.assert_frame_equal(step(frame).compute(), step(whole), check_column_type=False)
    assert len(frame) == len(frame.index.compute()) == 10


@pytest.mark.parametrize("tags", [None, "level_0"])
def test_a_write_keeps_the_unnamed_levels_of_an_index(store, tags):
    rows = pd.DataFrame({"value": range(4)}, index=pd.date_range("2024", periods=4))
    frame = dd.from_pandas(rows, npartitions=2).map_partitions(lambda part: pd.concat({101: part, 102: part}))
    assert habstore.dask.write(frame, store, "data", tags=tags) == 8
    assert store.scan("data").to_arrow()["level_0"].to_pylist() == [101, 102] * 4


def test_a_write_keeps_a_level_that_only_the_rows_show_to_be_ids(store):
    rows = pd.DataFrame({"time": pd.date_range("2024", periods=4), "value": range(4)}, index=[17, 18, 19, 20])
    frame = dd.from_pandas(rows, npartitions=2).map_partitions(lambda part: pd.concat({101: part}))
    assert habstore.dask.write(frame, store, "data") == 4
    assert store.scan("data").to_arrow()["level_1"].to_pylist() == [17, 18, 19, 20]


def pushed_columns(frame):
    """The columns that the optimised graph's scans have conditions on."""
    reads = frame.simplify().expr.find_operations(habstore.dask._filters.FilteredRead)
    return {column for read in reads for column, _ in read.kwargs["clauses"]}


def random_filter(rng, zone, depth=2):
    """A function from a frame of pandas or of Dask to the rows that pass."""
    name = rng.choice(["device", "level", "single", "count", "time"])
    if name == "time":
        time = pd.Timestamp(rng.randrange(400) * 500, unit="ms", tz=zone)
        value = rng.choice([time, str(time.tz_localize(None))])
    else:
        value = rng.choice([value for value in CHOICES[name] if value is not None])

    kind = rng.randrange(12 if depth else 9)
    if kind < 6:
        compare = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge][kind]
        return lambda frame: compare(frame[name], value)
    if kind < 9:
        return rng.choice(
            [
                lambda frame: frame[name].isna(),
                lambda frame: frame[name].notnull(),
                lambda frame: frame["device"].isin(["a", "b"]),
                lambda frame: frame["count"].between(-3, 2.5, inclusive="right"),
                lambda frame: frame["serial"] % 3 == 0,
            ]
        )

    left, right = (random_filter(rng, zone, depth - 1) for _ in range(2))
    join = [operator.and_, operator.and_, operator.or_][kind - 9]
    return lambda frame: join(left(frame), right(frame))


@pytest.mark.parametrize(("unit", "zone"), [("s", "Europe/Vienna"), ("ns", None)])
def test_random_filters_give_what_pandas_gives(store, unit, zone):
    rng, whole = random.Random(unit), fill(store, unit, zone).to_pandas()
    frame = habstore.dask.read(store, "data", npartitions=2)
    pushed = set()
    for turn in range(60):
        passes = random_filter(rng, zone)
        ours = frame[passes(frame)]["serial"]
        assert list(ours.compute(scheduler="sync")) == list(whole[passes(whole)]["serial"]), turn
        pushed |= pushed_columns(ours)
    assert pushed == {"device", "level", "single", "count", "time"}


def test_a_filter_reaches_the_scans_unless_other_rows_are_needed(store, client):
    store.append("data", readings(0, 12), tags="device")
    frame = habstore.dask.read(store, "data", npartitions=2)
    late = frame[frame["time"] >= "1970-01-01 00:00:00.006"]

    chained = late[late["device"].isin(["a"])]["value"]
    assert (pushed_columns(chained), list(chained.compute())) == ({"time", "device"}, [6, 9])

    above_the_mean = frame[(frame["value"] > frame["value"].mean()) & (frame["value"] < 8)]["value"]
    assert (pushed_columns(above_the_mean), list(above_the_mean.compute())) == (set(), [6, 7])
    share = late["value"].sum() / frame["value"].sum()
    assert (pushed_columns(share), share.compute()) == (set(), 51 / 66)


@pytest.mark.parametrize("as_text", [True, False])
@pytest.mark.parametrize("time", [None, "day"])
def test_dates_are_written_as_their_midnights(tmp_path, as_text, time):
    rows = pd.DataFrame({"site": ["a", "b", "c"], "day": [date(2024, 1, day) for day in (1, 2, 3)]})
    with dask.config.set({"dataframe.convert-string": as_text}):
        frame = dd.from_pandas(rows, 3)
        assert habstore.dask.write(frame[frame.site != "a"], tmp_path / "store", "data", time=time) == 2
    with habstore.open(tmp_path / "store") as store:
        assert list(store.scan("data").to_pandas()["day"]) == [pd.Timestamp(2024, 1, day) for day in (2, 3)]
