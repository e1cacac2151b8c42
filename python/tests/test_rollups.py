"""Rollups, held to the queries that they stand for."""

import random
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pytest

import habstore


def test_a_rollup_reads_as_its_query(weather):
    asked = {"every": "1d", "agg": ["twmean", "max"], "by": [], "origin": "2013-01-01 06:00", "max_hold": "2h"}
    shape = {"columns": ["temp"], "timezone": "America/New_York"}
    weather.create_rollup("shifts", "weather", **asked, **shape)
    weather.delete("weather", "2013-03-09", "2013-03-12", where={"origin": "JFK"})

    rows = weather.scan("shifts").to_arrow()
    assert rows == weather.scan("weather", **shape).buckets(**asked).to_arrow()
    assert {time.hour for time in rows["time_hour"].to_pylist()} == {6}

    expected = habstore.RollupInfo(source="weather", every="1d", agg=["twmean", "max"])
    assert (weather.table_info("shifts").rollup, weather.table_info("weather").rollup) == (expected, None)
    with pytest.raises(habstore.InputError, match='rollup of "weather"'):
        weather.append("shifts", rows)


def test_each_has_a_retention_of_its_own(store):
    now = datetime.now(UTC)
    store.append("data", pa.table({"time": [now - timedelta(days=age) for age in (30, 10, 0)], "x": [1, 2, 3]}))
    store.create_rollup("daily", "data", "1d", "sum", retention=timedelta(days=20))
    store.set_retention("data", timedelta(days=3))

    assert store.scan("data").to_arrow()["x"].to_pylist() == [3]
    assert store.scan("daily").to_arrow()["x_sum"].to_pylist() == [2, 3]


def test_no_value_holds_between_two_that_were_deleted(store):
    store.append("data", pa.table({"time": pa.array([0, 50, 900, 2000], pa.timestamp("ms")), "x": [1, 2, 3, None]}))
    store.create_rollup("held", "data", "10ms", "twmean")
    store.delete("data", where="x>1")
    assert store.scan("held").to_arrow()["x_twmean"].to_pylist() == [1, None]


def sparse_rows(rng, now):
    """So few that values hold across many buckets, and that a delete may take all of a tag set's."""
    count, lateness = rng.choice([1, 1, 3, 20]), rng.choice([0, 0, 30, 2000])
    times = pa.array([now - rng.randint(0, lateness) for _ in range(count)], pa.timestamp("ms"))
    values = pa.array([rng.choice([None, rng.randrange(100)]) for _ in range(count)], pa.int64())
    return pa.table({"time": times, "device": rng.choices("abc", k=count), "x": values})


@pytest.mark.parametrize("seed", range(12))
def test_it_follows_sparse_rows_that_come_and_go(tmp_path, seed):
    rng, now = random.Random(seed), 0
    asked = {"every": "10ms", "agg": ["twmean", "increase"], "max_hold": rng.choice([None, None, "400ms"])}
    rule = ["keep", "replace", "first", "merge"][seed % 4]

    with habstore.open(tmp_path, durability="buffered") as store:
        store.append("data", sparse_rows(rng, now), tags="device", on_duplicate=rule)
        store.create_rollup("rollup", "data", **asked)
        for step in range(20):
            now += rng.choice([0, 5, 300])
            kind, start = rng.random(), rng.randint(-100, now)
            if kind < 0.55:
                store.append("data", sparse_rows(rng, now), replace_range=kind < 0.1)
            elif kind < 0.8:
                store.delete("data", start, start + 5000, where=rng.choice([None, "device=a", "x>50"]))
            else:
                store.compact("rollup")
            assert store.scan("rollup").to_arrow() == store.scan("data").buckets(**asked).to_arrow(), step
