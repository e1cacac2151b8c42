"""Altering, duplicates, replacing, files that come twice, snapshots and caps."""

import pickle
import warnings
from datetime import UTC, datetime, timedelta

import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pytest
from conftest import readings, values

import habstore

# Every warning here is one that a test asks for.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def at_times(times, **columns):
    return pa.table({"time": pa.array(times, pa.timestamp("ms")), **columns})


def test_alter(store):
    store.append("data", readings(0, 3).append_column("debug", [[7, 8, 9]]), tags="device")
    store.alter("data", rename={"device": "unit"}, drop="debug", rename_table="plant")
    assert store.schema("plant").names == ["time", "unit", "value"]
    assert values(store.scan("plant", where={"unit": "b"})) == [1]

    with pytest.raises(KeyError, match="debug"):
        store.alter("plant", drop=["value", "debug"])
    with pytest.raises(ValueError, match="nothing to alter"):
        store.alter("plant")
    with pytest.raises(TypeError, match="new names by old ones"):
        store.alter("plant", rename="value=level")
    assert values(store.scan("plant")) == [0, 1, 2]


@pytest.mark.parametrize(("rule", "expected"), [("first", [1, 5]), ("replace", [2, None]), ("merge", [2, 5])])
def test_rules_for_duplicates(store, rule, expected):
    store.append("data", at_times([0], a=[1], b=[5]), on_duplicate=rule)
    store.append("data", at_times([0], a=[2]))
    [row] = store.scan("data").to_arrow().to_pylist()
    assert [row["a"], row["b"]] == expected
    assert store.table_info("data").on_duplicate == rule
    with pytest.raises(ValueError, match="keep, replace, first or merge"):
        store.append("other", at_times([0]), on_duplicate="last")


def test_an_append_replaces_its_range(store):
    store.append("data", readings(0, 9), tags="device")
    appended = store.append("data", at_times([0, 6], device=["a", "a"], value=[-1, -2]), replace_range=True)
    assert (appended, appended.replaced_rows) == (2, 3)
    assert values(store.scan("data")) == [-1, 1, 2, 4, 5, -2, 7, 8]


def test_a_file_that_comes_twice(store, tmp_path):
    file = tmp_path / "rows.csv"
    file.write_text("time,value\n2024-01-01,1\n", encoding="utf-8")
    [first], [skipped] = store.ingest(file), store.ingest(file, once=True)
    assert (first.is_repeat, first.rows, skipped.is_repeat, skipped.rows) == (False, 1, True, 0)
    with pytest.warns(UserWarning, match="same bytes"):
        store.ingest(file)
    assert values(store.scan("data")) == [1, 1]

    file.write_text("time,value\n2024-01-01,2\n", encoding="utf-8")
    [fixed] = store.ingest(file, replace_range=True)
    assert (fixed.replaced_rows, values(store.scan("data"))) == (2, [2])


def test_snapshots(store):
    store.append("data", readings(0, 6), tags="device")
    store.create_snapshot("good")
    with pytest.warns(UserWarning, match="'good'"):
        deleted = store.delete("data", end=4)
    assert (deleted, deleted.snapshots) == (4, ["good"])

    [listed] = store.snapshots()
    assert (listed.name, listed.rows, listed.own_bytes) == ("good", 6, listed.bytes)
    assert abs(datetime.now(UTC) - listed.time) < timedelta(hours=1)
    assert store.info().snapshots == {"good": listed}

    then = store.at("good")
    assert values(then.scan("data")) == values(pickle.loads(pickle.dumps(then)).scan("data")) == list(range(6))
    with pytest.raises(habstore.ReadOnlyError):
        then.append("data", readings(6, 7))
    with pytest.raises(ValueError, match="exists already"):
        store.create_snapshot("good")
    then.close()

    store.restore_snapshot("good")
    store.delete_snapshot("good")
    assert values(store.scan("data")) == list(range(6))
    with pytest.raises(KeyError, match="no snapshot"):
        store.at("good")


def test_dask_replaces_a_range_and_reads_a_snapshot(store):
    store.append("data", readings(0, 12), tags="device")
    store.create_snapshot("before")
    fixed = readings(3, 9).to_pandas().assign(value=-1)
    assert (
        habstore.dask.write(dd.from_pandas(fixed, npartitions=2), store, "data", replace_range=True).replaced_rows == 6
    )

    assert values(store.scan("data")) == [0, 1, 2, *[-1] * 6, 9, 10, 11]
    before = habstore.dask.read(store.path, "data", at="before", npartitions=3)
    assert before["value"].compute().tolist() == list(range(12))


def test_a_cap(store):
    noise = np.random.default_rng(1).integers(2**63, size=20_000)
    store.append("data", at_times(np.arange(20_000), value=noise))
    store.set_max_bytes("data", 50_000)
    info, kept = store.table_info("data"), values(store.scan("data"))
    assert info.max_bytes == 50_000 and 35_000 < info.bytes <= 50_000
    assert kept == noise[-len(kept) :].tolist()

    for wrong, kind in [(-1, ValueError), (10, ValueError), ("2GB", TypeError), (True, TypeError)]:
        with pytest.raises(kind, match="bytes"):
            store.set_max_bytes("data", wrong)
    store.set_max_bytes("data", None)
    assert store.table_info("data").max_bytes is None


@pytest.mark.parametrize("where", [None, {}, []])
def test_deleting_every_row_is_warned_of_first(store, where):
    store.append("data", readings(0, 3))
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning):
        store.delete("data", where=where)
    with pytest.warns(UserWarning, match="all_rows=True"):
        assert store.delete("data", where=where) == 3


def test_deleting_every_row_can_be_asked_for(store):
    store.append("data", readings(0, 3))
    with pytest.raises(ValueError, match="leave it out"):
        store.delete("data", start=0, all_rows=True)
    assert store.delete("data", all_rows=True) == 3
