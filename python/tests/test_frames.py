"""Data goes in and comes out of pyarrow, pandas, Polars and DuckDB unchanged."""

import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal
from uuid import uuid4

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import readings, values

import habstore

BIG = 2**53 + 1


@pytest.fixture
def awkward():
    return pa.table(
        {
            "time": pa.array([-1, 0, 1_383_458_400_000_000_001], pa.timestamp("ns", "America/New_York")),
            "site": ["a", None, "ü"],
            "big": [BIG, None, -(2**63)],
            "huge": pa.array([2**64 - 1, 0, None], pa.uint64()),
            "level": [-0.0, None, 5e-324],
            "on": [True, None, False],
            "price": pa.array([Decimal("1.10"), None, Decimal("-3.00")], pa.decimal128(9, 2)),
            "day": [date(1969, 12, 31), None, date(2024, 2, 29)],
            "wait": [timedelta(seconds=1), None, timedelta(0)],
        }
    )


def same(found, expected):
    assert found.schema.types == expected.schema.types
    assert found.to_pydict() == expected.to_pydict()


def test_pyarrow(store, awkward):
    assert store.append("data", awkward, time="time", tags=["site"]) == 3
    scan = store.scan("data")
    for rows in (scan.to_arrow(), pa.table(scan), pa.RecordBatchReader.from_stream(scan).read_all()):
        same(rows, awkward)
    assert np.signbit(scan.to_arrow()["level"][0].as_py())


def test_pandas(store, awkward):
    store.append("data", awkward)
    frame = store.scan("data").to_pandas()
    assert frame["big"].tolist() == [BIG, pd.NA, -(2**63)]
    assert frame["huge"].tolist() == [2**64 - 1, 0, pd.NA]
    assert list(frame.columns) == awkward.column_names
    assert str(frame["time"].dtype) == "datetime64[ns, America/New_York]"
    store.append("again", frame)
    assert store.scan("again").to_arrow().to_pydict() == awkward.to_pydict()


def test_polars(store, awkward):
    frame = pl.DataFrame(awkward).with_columns(pl.col("site").cast(pl.Categorical), nothing=None)
    store.append("data", frame.lazy(), tags="site")
    expected = frame.with_columns(pl.col("site").cast(pl.String))
    assert store.scan("data").to_polars().equals(expected)
    assert pl.DataFrame(store.scan("data")).equals(expected)


def test_duckdb(store, awkward):
    store.append("data", awkward.drop_columns("wait"))
    scan = store.scan("data")  # noqa: F841
    query = "SELECT count(*), max(a.big), max(b.huge) FROM scan a JOIN scan b USING (time) WHERE a.site IS NOT NULL"
    assert duckdb.sql(query).fetchall() == [(2, BIG, 2**64 - 1)]
    store.append("numbers", duckdb.sql("SELECT make_timestamp(range) AS at, range AS value FROM range(5000)"))
    assert values(store.scan("numbers")) == list(range(5000))


def test_a_pandas_index_is_a_column_unless_it_only_counts_rows(store):
    times = pd.date_range("2024-03-31", periods=4, freq="h", tz="Europe/Vienna")
    frame = pd.DataFrame({"value": [1.5, np.nan, 2.5, 3.5]}, index=times)
    store.append("unnamed", frame)
    store.append("series", frame["value"].rename_axis("at"))
    store.append("series", frame)
    store.append("levels", frame.assign(site="a").set_index("site", append=True), tags="site")
    store.append("numbered", frame.reset_index(names="time").iloc[[0, 3, 1]])
    assert [store.schema(table).names for table in ("unnamed", "series", "levels", "numbered")] == [
        ["time", "value"],
        ["at", "value"],
        ["time", "site", "value"],
        ["time", "value"],
    ]
    assert values(store.scan("unnamed")) == [1.5, None, 2.5, 3.5]
    pd.testing.assert_frame_equal(store.scan("unnamed").to_pandas(), frame.reset_index(names="time"))


def test_nothing_of_a_pandas_index_is_lost(store):
    frame = pd.DataFrame({"value": [1, 2]}, index=pd.date_range("2024", periods=2))
    store.append("keys", pd.concat({"a": frame, "b": frame}))
    store.append("daily", frame.resample("D").agg(["min", "max"]))
    store.append("twice", frame.reset_index(names="time").set_index("time", drop=False))
    assert store.scan("keys").to_pandas()["level_0"].tolist() == ["a", "b", "a", "b"]
    assert store.schema("daily").names == ["time", "value_min", "value_max"]
    assert store.schema("twice").names == ["time", "value"]
    with pytest.raises(ValueError, match="both 'time'"):
        store.append("clash", frame.assign(time=0.5))


def test_unnamed_integer_levels_are_columns_unless_they_count_rows(store):
    def stored(frame, **options):
        table = f"table{len(store.tables())}"
        store.append(table, frame, **options)
        rows = store.scan(table).to_arrow().to_pydict()
        return {name: column for name, column in rows.items() if name.startswith("level_")}

    times = pd.date_range("2024", periods=2)
    timed, numbered = pd.DataFrame({"value": [1, 2]}, index=times), pd.DataFrame({"time": times, "value": [1, 2]})
    for part in (timed, timed["value"], numbered):
        assert stored(pd.concat({101: part, 102: part})) == {"level_0": [101, 102, 101, 102]}
    assert stored(pd.concat({(0, 7): numbered})) == {"level_0": [0, 0], "level_1": [7, 7]}

    for index in (times, pd.Index(times.date, name="day")):
        channels = pd.DataFrame([[1.5, 2.5], [3.5, 4.5]], index=index).stack().rename("value")
        assert stored(channels) == {"level_1": [0, 1, 0, 1]}
    assert stored(numbered.set_index([["a", "a"], [17, 18]])) == {"level_0": ["a", "a"], "level_1": [17, 18]}
    assert stored(numbered.set_index([["a", "a"], [0, 1]]), tags="level_1")["level_1"] == [0, 1]
    assert stored(pd.concat({times[0]: timed})) == {"level_1": list(times)}


def test_dates_can_be_the_time(store):
    store.append("data", pl.DataFrame({"day": [date(2024, 1, 1), date(2024, 1, 2)], "value": [1, 2]}))
    assert values(store.scan("data", start=date(2024, 1, 2))) == [2]


def test_a_stream_is_one_commit(store):
    def batches(fail):
        yield from readings(0, 1000).to_batches(100)
        if fail:
            raise OSError("the sensor fell off")

    schema = readings(0, 0).schema
    with pytest.raises(habstore.InputError, match="the sensor fell off"):
        store.append("data", pa.RecordBatchReader.from_batches(schema, batches(fail=True)))
    assert store.tables() == []
    assert store.append("data", pa.RecordBatchReader.from_batches(schema, batches(fail=False))) == 1000
    assert store.append("data", {"time": np.array([1000], "M8[ms]"), "value": [1000]}) == 1
    assert store.append("data", readings(0, 0)) == 0
    assert values(store.scan("data")) == list(range(1001))


def test_the_callers_arrays_are_its_own_again_after_an_append(store):
    times, readings = np.zeros(1, "M8[s]"), np.zeros(1, "i8")
    for _ in range(4):
        store.append("data", {"time": times, "value": readings})
        times += np.timedelta64(1, "s")
        readings += 1
    assert values(store.scan("data")) == [0, 1, 2, 3]


def test_an_extension_type_lasts_only_while_its_array_type_does(store):
    time, ids = np.array([0, 1], "M8[s]"), [uuid4().bytes, uuid4().bytes]
    flags = pa.array([0, 1], pa.int8()).cast(pa.bool8())
    for _ in range(2):
        store.append("data", {"time": time, "id": pa.array(ids, pa.uuid()), "flag": flags})
    rows = store.scan("data").to_arrow()
    assert (rows["id"].unique().to_pylist(), rows["flag"].type) == (ids, pa.bool8())
    summary = store.scan("data", columns="flag").buckets(agg=["mean", "max"]).to_arrow().to_pylist()[0]
    assert summary["flag_mean"] == 0.5 and summary["flag_max"] is True
    with pytest.raises(ValueError, match="holds arrow.bool8"):
        store.append("data", {"time": time, "flag": [0.5, 1.0]})


def test_periods_of_another_length_are_refused(store):
    def periods(freq):
        return pd.DataFrame({"time": np.array([0], "M8[s]"), "span": pd.period_range("2024-01", periods=1, freq=freq)})

    assert store.append("data", periods("M")) + store.append("data", periods("M")) == 2
    with pytest.raises(ValueError, match='"M".*"D"'):
        store.append("data", periods("D"))
    assert list(store.scan("data").to_pandas()["span"]) == [pd.Period("2024-01", "M")] * 2


def test_periods_come_back_in_a_process_that_has_met_none(tmp_path):
    frame = pd.DataFrame({"time": np.array([0], "M8[s]"), "span": pd.period_range("2024-01", periods=1, freq="M")})
    frame.to_parquet(tmp_path / "spans.parquet")
    with habstore.open(tmp_path / "spans") as store:
        [summary] = store.ingest(tmp_path / "spans.parquet")
        store.append("data", frame)
    assert any("pandas.period" in note for note in summary.notes)

    script = "import habstore, sys; print(*habstore.open(sys.argv[1], read_only=True).scan('data').to_pandas()['span'])"
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "spans"], text=True)
    assert printed.split() == ["2024-01", "2024-01"]


def test_a_scan_is_lazy(store):
    store.append("data", readings(0, 400_000).drop_columns("device"))
    scan = store.scan("data")
    # The file's later chunks are ruined after the scan was made, and only reading that far finds out.
    [segment] = store.path.rglob("*.seg")
    with segment.open("r+b") as file:
        file.seek(segment.read_bytes().rindex(b"HABS") - 1)
        file.write(b"\xff")
    assert next(scan.batches()).num_rows < 100_000
    reader = pa.RecordBatchReader.from_stream(scan)
    assert reader.read_next_batch()["value"][0].as_py() == 0
    with pytest.raises(pa.ArrowException, match="damaged"):
        reader.read_all()
    with pytest.raises(habstore.DamagedError, match="checksum"):
        scan.to_arrow()


@pytest.mark.parametrize("freq", ["Y", "Y-JUN", "Q", "Q-MAR", "M", "W", "W-WED", "D", "h", "15min", "s"])
def test_a_period_index_gives_its_starts(store, tmp_path, freq):
    index = pd.period_range("1968-11-30", periods=3, freq=freq)
    frame = pd.DataFrame({"value": [1, 2, 3]}, index=index)
    frame.to_parquet(tmp_path / "rows.parquet")
    store.append("appended", frame)
    store.append("named", frame.rename_axis("span").reset_index(), time="span")
    store.ingest(tmp_path / "rows.parquet", "ingested")
    for table in store.tables():
        assert list(store.scan(table).to_pandas().iloc[:, 0]) == list(index.to_timestamp())


def test_a_column_that_had_only_nan_takes_text(store):
    times = pd.date_range("2024", periods=2)
    store.append("data", pd.DataFrame({"time": times[:1], "note": [np.nan]}))
    store.flush()
    store.append("data", pd.DataFrame({"time": times[1:], "note": ["jammed"]}))
    assert pa.table(store.scan("data"))["note"].to_pylist() == [None, "jammed"]
    assert pa.table(store.scan("data", where={"note": "jammed"})).num_rows == 1
    assert pa.table(store.scan("data", where="note is null")).num_rows == 1


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
@pytest.mark.parametrize("is_indexed", [True, False])
def test_json_that_pandas_writes_is_read(store, tmp_path, orient, is_indexed):
    frame = pd.DataFrame({"a": [1.5, np.nan], "b": ["x", "y"]}, index=pd.date_range("2024", periods=2))
    (frame if is_indexed else frame.reset_index(names="time")).to_json(tmp_path / "f", orient=orient, date_format="iso")
    store.ingest(tmp_path / "f")
    rows = store.scan("data").to_pandas()
    assert list(rows.iloc[:, 0]) == list(frame.index)
    pd.testing.assert_frame_equal(rows[["a", "b"]], frame.reset_index(drop=True))
