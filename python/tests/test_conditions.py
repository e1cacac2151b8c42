"""Conditions on values, in each form that `where` takes."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from conftest import readings, values

import habstore


@pytest.fixture
def kinds(store):
    rows = {
        "time": pa.array([0, 3600, 7200], pa.timestamp("s", "Europe/Vienna")),
        "device": ["a", None, "b"],
        "value": [0, 1, 2],
        "level": [30.5, float("nan"), None],
        "single": pa.array([0.1, 0.2, 0.3], pa.float32()),
        "count": pa.array([2**53, 2**53 + 1, 2**64 - 1], pa.uint64()),
        "price": [Decimal("1.10"), Decimal("1.20"), None],
        "on": [True, False, None],
        "raw": [b"\xff", b"a", None],
        "day": [date(2024, 1, 1), date(2024, 1, 2), None],
        "wait": pa.array([1, 90, None], pa.duration("s")),
    }
    store.append("data", pa.table(rows), tags="device")
    return store


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("level>30", [0]),
        ("level != 30.5", [1]),
        (["value>0", ("value", "<", 2)], [1]),
        (("value=0", "value=2"), [0, 2]),
        (("device", "is null"), [1]),
        (("level", "is nan"), [1]),
        ([("device", "in", ["a", "b"]), ("device", "in", ["b", "c"])], [2]),
        (("device", "in", []), []),
        (("device", "not in", ["a"]), [2]),
        ({"value": [1, 2], "device": "b"}, [2]),
        ({"on": False}, [1]),
        (("single", "==", 0.1), [0]),
        (("single", "<=", np.float32(0.2)), [0, 1]),
        (("count", "=", 2**53 + 1), [1]),
        (("count", ">=", np.uint64(2**64 - 1)), [2]),
        (("count", "<", 10**40), [0, 1, 2]),
        (("price", ">", Decimal("1.1")), [1]),
        (("on", "=", True), [0]),
        (("raw", "=", b"\xff"), [0]),
        (("day", ">", date(2024, 1, 1)), [1]),
        (("wait", ">", timedelta(seconds=1.5)), [1]),
        ("wait<1min", [0]),
        ("time>1970-01-01 02:00", [2]),
        (("time", ">", datetime(1970, 1, 1, 0, 30, tzinfo=UTC)), [1, 2]),
        (("time", "=", np.datetime64("1970-01-01T01:00")), [1]),
        (("time", "<", pd.Timestamp(1, tz="Asia/Tokyo")), [0]),
        (("time", "!=", 3600), [0, 2]),
    ],
)
def test_each_form_picks_its_rows(kinds, where, expected):
    assert values(kinds.scan("data", where=where)) == expected


def test_buckets_last_values_followers_dask_and_deletes_take_conditions(store):
    store.append("data", readings(0, 30), tags="device")
    scan = store.scan("data", where="value<10")
    assert scan.buckets(agg="max").to_arrow()["value_max"].to_pylist() == [9, 7, 8]
    assert values(scan.last()) == [7, 8, 9]
    assert store.follow("data", where=("value", ">", 27)).poll()["value"].to_pylist() == [28, 29]

    frame = habstore.dask.read(store, "data", where="value>=25", npartitions=3)
    assert frame["value"].compute().tolist() == [25, 26, 27, 28, 29]

    assert store.delete("data", where=["value>=2", "device!=a"]) == 19
    assert values(store.scan("data", end=7)) == [0, 1, 3, 6]


@pytest.mark.parametrize(
    ("error", "message", "where"),
    [
        (habstore.InputError, "not a condition", "value"),
        (habstore.InputError, "not a condition", [("value", "~", 1)]),
        (habstore.InputError, "is null", ("value", "=", None)),
        (habstore.InputError, "give a number", "value>warm"),
        (habstore.NotFoundError, "valeu", "valeu>1"),
        (TypeError, "a list of values", ("device", "in", "ab")),
        (TypeError, "cannot be compared", ("value", "=", [1])),
    ],
)
def test_a_wrong_condition_says_what_to_do_and_deletes_nothing(kinds, error, message, where):
    with pytest.raises(error, match=message):
        kinds.delete("data", where=where)
    assert values(kinds.scan("data")) == [0, 1, 2]
