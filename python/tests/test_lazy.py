"""A scan as a Polars LazyFrame, held to the same rows in memory."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from conftest import CHOICES, fill, readings
from polars.testing import assert_frame_equal

from habstore import _lazy as implementation


@pytest.fixture
def pushed(monkeypatch):
    """What was handed to the scan, for each filter."""
    seen, translate = [], implementation.translate
    monkeypatch.setattr(implementation, "translate", lambda *given: seen.append(translate(*given)) or seen[-1])
    return seen


def random_time(rng, zone):
    time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=rng.randrange(200), microseconds=rng.choice([0, 1, -1]))
    time = time.astimezone(ZoneInfo(zone)) if zone else time.replace(tzinfo=None)
    computed = pl.datetime(1970, 1, 1, time.hour, time.minute, time.second, time.microsecond, time_zone=zone)
    return rng.choice([time, time, computed, pl.lit(time).dt.cast_time_unit(rng.choice(["ms", "ns"]))])


def random_expression(rng, zone, depth=2):
    name = rng.choice([*CHOICES, "time", "time"])
    if name == "time":
        literals = [random_time(rng, zone) for _ in range(2)]
    else:
        literals = rng.choices([value for value in CHOICES[name] if value is not None], k=2)
    column, kind = pl.col(name), rng.randrange(14 if depth else 10)

    if kind < 6:
        compare = getattr(pl.Expr, ["__eq__", "__ne__", "__lt__", "__le__", "__gt__", "__ge__"][kind])
        return (
            compare(column, literals[0])
            if name != "time" or rng.random() < 0.8
            else compare(pl.lit(0).cast(pl.Datetime("us", zone)), column)
        )
    if kind == 6 and name not in ("time", "price"):
        return column.is_in(literals + [None] * rng.randrange(2), nulls_equal=rng.random() < 0.5)
    if kind == 7 and name not in ("device", "on"):
        return column.is_between(*literals, closed=rng.choice(["both", "left", "right", "none"]))
    if kind < 10:
        others = [pl.col("count") > 1.5, pl.col("level").is_nan(), ~pl.col("on"), pl.col("device").str.starts_with("a")]
        return rng.choice([column.is_null(), column.is_not_null(), pl.lit(1) < pl.col("level"), *others])

    left, right = (random_expression(rng, zone, depth - 1) for _ in range(2))
    return [left & right, left & right, left | right, ~left][kind - 10]


@pytest.mark.parametrize("zone", [None, "Europe/Vienna"])
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_random_filters_give_what_polars_gives(store, pushed, unit, zone):
    scan, rng = fill(store, unit, zone), random.Random(f"{unit} {zone}")
    ours, theirs = scan.lazy(), scan.to_polars().lazy()
    for _ in range(150):
        condition = random_expression(rng, zone)
        found, expected = (frame.filter(condition).select("serial").collect() for frame in (ours, theirs))
        assert found["serial"].to_list() == expected["serial"].to_list(), condition
    assert {found.is_complete for found in pushed} == {True, False}


def test_conditions_reach_the_scan(store, pushed):
    frame = fill(store, "ns", "Europe/Vienna").lazy()
    minute = datetime(1970, 1, 1, 1, 1, tzinfo=ZoneInfo("Europe/Vienna"))
    conditions = [
        pl.col("device").is_in(["a", "b"]),
        pl.col("device") == "a",
        pl.col("level") > 1,
        pl.col("single") <= 0.1,
        pl.col("count").is_between(0, 5),
        pl.col("price") > 1,
        pl.col("on"),
        pl.col("time") >= minute,
        pl.col("time") < pl.datetime(1970, 1, 1, 1, 1, time_zone="Europe/Vienna"),
    ]
    for condition in conditions:
        assert frame.filter(condition).collect().height
        found = pushed.pop()
        assert found.is_complete, condition
        assert {column for column, _ in found.clauses} == set(condition.meta.root_names())


def test_it_has_the_rows_and_the_types_of_the_scan(store):
    scan = fill(store, "s", "Europe/Vienna")
    assert_frame_equal(scan.lazy().collect(), scan.to_polars())
    assert_frame_equal(scan.lazy().collect(engine="streaming"), scan.to_polars())
    assert_frame_equal(scan.lazy().select("on", "time").head(7).collect(), scan.to_polars()["on", "time"][:7])
    assert scan.lazy().select(pl.len()).collect().item() == 200
    assert scan.lazy().filter(pl.col("serial") < 0).collect().schema == scan.to_polars().schema


def test_a_filter_comes_after_a_limit_and_after_prior_rows(store):
    store.append("data", readings(0, 12), tags="device")

    def values(frame):
        return frame.collect()["value"].to_list()

    is_late = pl.col("value") > 2
    assert values(store.scan("data").lazy().head(5).filter(is_late)) == [3, 4]
    assert values(store.scan("data").lazy().filter(is_late).head(2)) == [3, 4]
    assert values(store.scan("data", limit=5).lazy().filter(is_late)) == [3, 4]
    assert values(store.scan("data", limit=2).lazy().head(5)) == [0, 1]
    assert values(store.scan("data", start=9, prior=True).lazy().filter(pl.col("value") < 8)) == [6, 7]
