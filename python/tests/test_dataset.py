"""A scan as a pyarrow Dataset, held to the same rows in memory."""

import random
from datetime import UTC, datetime

import duckdb
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
from conftest import CHOICES, fill, readings
from pyarrow.compute import field

from habstore._dataset import dataset as implementation


@pytest.fixture
def pushed(monkeypatch):
    """What was handed to the scan, for each filter."""
    seen, translate = [], implementation.translate
    monkeypatch.setattr(implementation, "translate", lambda *given: seen.append(translate(*given)) or seen[-1])
    return seen


def random_expression(rng, zone, depth=2):
    name = rng.choice([*CHOICES, "time"])
    if name == "time":
        literals = [pa.scalar(rng.randrange(400) * 500, pa.timestamp("ms", zone)) for _ in range(2)]
    else:
        literals = rng.choices([value for value in CHOICES[name] if value is not None], k=2)
    column, kind = field(name), rng.randrange(13 if depth else 9)

    if kind < 6:
        return getattr(column, ["__eq__", "__ne__", "__lt__", "__le__", "__gt__", "__ge__"][kind])(literals[0])
    if kind == 6 and name != "time":
        return column.isin(literals + [None] * rng.randrange(2))
    if kind < 9:
        return rng.choice([column.is_null(), column.is_null(nan_is_null=True), column.is_valid(), field("count") > 1.5])

    left, right = (random_expression(rng, zone, depth - 1) for _ in range(2))
    return [left & right, left & right, left | right, ~left][kind - 9]


@pytest.mark.parametrize(("unit", "zone"), [("s", "Europe/Vienna"), ("ms", None), ("ns", "UTC")])
def test_random_filters_give_what_pyarrow_gives(store, pushed, unit, zone):
    scan, rng = fill(store, unit, zone), random.Random(unit)
    ours, theirs = scan.dataset(), ds.dataset(scan.to_arrow())
    for _ in range(200):
        condition = random_expression(rng, zone)
        assert ours.to_table(["serial"], condition) == theirs.to_table(["serial"], condition), condition
    assert {found.is_complete for found in pushed} == {True, False}


@pytest.mark.parametrize("zone", [None, "Europe/Vienna"])
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_random_queries_give_what_duckdb_gives_for_its_own_table(store, unit, zone):
    scan, rng, database = fill(store, unit, zone), random.Random(unit), duckdb.connect()
    database.register("ours", scan.dataset())
    database.register("stream", scan)
    database.execute("create table theirs as from stream")

    def condition():
        name = rng.choice([*CHOICES, "time"])
        literals = [f"'{value}'" for value in CHOICES.get(name, []) if value is not None]
        literals = literals or [
            f"'1970-01-01 00:0{minute}:30{fraction}{'+00' if zone else ''}'"
            for minute in range(4)
            for fraction in ("", ".0005")
        ]
        first, second = rng.choices(literals, k=2)
        tests = [f"{operator} {first}" for operator in ("=", "!=", "<", "<=", ">", ">=")]
        tests += [f"in ({first}, {second})", f"between {first} and {second}", "is null", "is not null"]
        return f'"{name}" {rng.choice(tests)}'

    for _ in range(80):
        where = rng.choice([" and ", " and ", " or "]).join(condition() for _ in range(rng.randint(1, 3)))
        query = f"select serial from {{}} where {where} order by 1"
        assert database.sql(query.format("ours")).fetchall() == database.sql(query.format("theirs")).fetchall(), where


def test_duckdbs_conditions_reach_the_scan(store, pushed):
    database = duckdb.connect()
    database.register("ours", fill(store).dataset())
    conditions = {"device": "in ('a', 'b')", "level": "< 1", "count": "> 0", "time": ">= '1970-01-01 00:01:00'"}
    if duckdb.__version__.startswith("2.0."):
        conditions["single"] = "> 0.25"

    for name, test in conditions.items():
        assert database.sql(f'select serial from ours where "{name}" {test}').fetchall()
        found = pushed.pop()
        assert found.is_complete
        assert {column for column, _ in found.clauses} == {name}

    assert database.sql("from ours where serial >= 193").to_arrow_reader().read_all().shape == (7, 2 + len(CHOICES))
    assert database.sql("select count(*) from ours").fetchall() == [(200,)]


def test_a_filter_narrows_what_the_scan_chose(store):
    store.append("data", readings(0, 12), tags="device")

    def values(condition, **chosen):
        return store.scan("data", **chosen).dataset().to_table(filter=condition)["value"].to_pylist()

    assert values(field("device") == "b", where={"device": "a"}) == []
    assert values(field("value") > 2, limit=5) == [3, 4]
    assert values(field(2) > 9) == [10, 11]
    assert values(field("time") < datetime(1970, 1, 1, microsecond=2500, tzinfo=UTC), timezone="Asia/Tokyo") == [
        0,
        1,
        2,
    ]
    with pytest.raises(pa.ArrowInvalid, match="device"):
        values(field("device") == "a", columns="value")


def test_it_has_the_methods_of_a_dataset(store):
    store.append("data", readings(0, 12), tags="device")
    whole = store.scan("data").dataset()
    late = whole.filter(field("value") >= 9)
    assert isinstance(whole, ds.Dataset)

    assert (whole.count_rows(), late.count_rows(field("device") != "a")) == (12, 2)
    assert late.head(1, ["value", "device"]).to_pylist() == [{"value": 9, "device": "a"}]
    assert late.to_table({"twice": field("value") * 2})["twice"].to_pylist() == [18, 20, 22]
    assert late.sort_by([("value", "descending")]).to_table()["value"].to_pylist() == [11, 10, 9]
    assert whole.join(late, "value", join_type="left semi").count_rows() == 3
    with pytest.raises(OSError, match="call its own"):
        ds.Scanner.from_dataset(whole).to_table()
