"""Choosing rows, buckets and last values."""

from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from conftest import readings, values

import habstore


@pytest.mark.parametrize(
    "start",
    [
        "2013-07-04",
        "2013-07-04T04:00:00Z",
        date(2013, 7, 4),
        datetime(2013, 7, 4),
        datetime(2013, 7, 4, 4, tzinfo=UTC),
        datetime(2013, 7, 4, 6, tzinfo=timezone(timedelta(hours=2))),
        pd.Timestamp("2013-07-04"),
        pd.Timestamp("2013-07-04T13:00", tz="Asia/Tokyo"),
        pd.Timestamp("2013-07-04T03:00:00.000000001Z"),
        np.datetime64("2013-07-04T04"),
        np.datetime64("2013-07-04T03:00:00.000000001"),
        pa.scalar(1_372_910_400, pa.timestamp("s", "UTC")),
        1_372_910_400,
        np.int64(1_372_910_400),
    ],
    ids=repr,
)
def test_every_way_to_write_a_time(store, start):
    times = pa.array(1_372_896_000 + 3600 * np.arange(8), pa.timestamp("s", "America/New_York"))
    store.append("data", {"time": times, "value": range(8)})
    assert values(store.scan("data", start=start)) == [4, 5, 6, 7]
    assert values(store.scan("data", end=start)) == [0, 1, 2, 3]


def test_the_widest_datetimes_are_ends_too(store):
    store.append("data", readings(-2, 2))
    assert values(store.scan("data", datetime.min, datetime.max)) == [-2, -1, 0, 1]
    assert values(store.scan("data", pd.Timestamp.min, np.datetime64("1970"))) == [-2, -1]


def test_columns_tags_order_and_limit(store):
    store.append("data", readings(0, 9), tags="device")
    assert store.scan("data", columns="value").schema.names == ["time", "value"]
    assert values(store.scan("data", where={"device": "b"})) == [1, 4, 7]
    assert values(store.scan("data", where={"device": np.array(["c", "a"])}, limit=3)) == [0, 2, 3]
    assert values(store.scan("data", order="any")) == [0, 3, 6, 1, 4, 7, 2, 5, 8]
    assert store.scan("data", where={"device": "z"}).to_pandas().shape == (0, 3)


def test_a_scan_is_a_snapshot_that_outlives_its_store(store):
    store.append("data", readings(0, 5))
    scan = store.scan("data")
    store.delete("data", all_rows=True)
    store.close()
    assert values(scan) == values(scan) == [0, 1, 2, 3, 4]


def test_buckets_agree_with_pandas(weather):
    scan = weather.scan("weather", columns=["temp", "wind_gust"], timezone="America/New_York")
    rows = weather.scan("weather", timezone="America/New_York").to_pandas()
    time = rows.columns[0]
    aggregates = ["count", "mean", "min", "max", "first", "last"]
    days = rows.groupby([rows[time].dt.normalize(), "origin"])[["temp", "wind_gust"]].agg(aggregates)
    days.columns = ["_".join(pair) for pair in days.columns]
    pd.testing.assert_frame_equal(scan.buckets("1d", aggregates).to_pandas(), days.reset_index())
    newest = rows.groupby("origin").tail(1)[[time, "origin", "temp", "wind_gust"]]
    pd.testing.assert_frame_equal(scan.last().to_pandas(), newest.reset_index(drop=True))


def test_buckets_take_timedeltas_and_fills(store):
    store.append("data", readings(0, 7).take([0, 1, 6]).drop_columns("device"))
    scan = store.scan("data")
    filled = scan.buckets(timedelta(milliseconds=2), "max", fill="previous")
    assert filled.to_polars()["value_max"].to_list() == [1, 1, 1, 6]
    assert pa.table(scan.buckets(agg="sum"))["value_sum"].to_pylist() == [7]
    with pytest.raises(habstore.InputError, match="mean"):
        scan.buckets("1h", "avg")


@pytest.mark.parametrize("alias", ["MS", "1MS", "3MS", "1Ms", "1ME", "1M", "1QS", "1YS", "15T", "1W-MON"])
def test_the_frequencies_of_pandas_are_not_taken_for_other_lengths(store, alias):
    store.append("data", readings(0, 3))
    with pytest.raises(habstore.InputError, match="MS is 1mo"):
        store.scan("data").buckets(alias)


def test_local_times_follow_current_rules(store):
    noon = 1_797_361_200  # 2026-12-15T19:00:00Z
    times = pa.array([noon - 1, noon], pa.timestamp("s", "America/Vancouver"))
    store.append("data", {"time": times, "value": [0, 1]})

    for start in ("2026-12-15 12:00", datetime(2026, 12, 15, 12), pd.Timestamp("2026-12-15 12:00"), times[1]):
        assert values(store.scan("data", start=start)) == [1]
    assert store.scan("data").buckets("1d").to_arrow()["time"][0].value == noon - 12 * 3600


def test_reprs_say_what_things_are(store):
    store.append("data", readings(0, 3), tags="device")
    assert repr(store) == f"<habstore.Store {str(store.path)!r}, tables ['data']>"
    scan = store.scan("data", end=2, columns="value")
    assert repr(scan) == "<habstore.Scan of 'data' to 2 (time: timestamp[ms], value: int64)>"
    assert "mean every 1h of 'data'" in repr(scan.buckets("1h"))
    store.close()
    assert repr(store).endswith(", closed>")
