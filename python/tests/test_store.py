"""Ingesting, upkeep, errors, the codec and the command."""

import errno
import os
import pickle
import stat
import subprocess
import sys
import zipfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from conftest import FIXTURE, readings, values

import habstore


def test_ingest_and_info(store):
    [summary] = store.ingest(FIXTURE, tags=["origin"])
    assert (summary.file, summary.rows, summary.tables) == (FIXTURE, 26_115, {"data": 26_115})
    info = store.info().tables["data"]
    assert (info.rows, info.tags, info.bytes) == (26_115, ["origin"], summary.bytes)
    assert store.info().bytes == info.bytes + (store.path / "manifest").stat().st_size
    assert info.time_range[0].as_py().year == 2013
    assert (info.columns["temp"].type, info.columns["temp"].nulls) == (pa.float64(), 1)
    assert store.scan("data", "2013-07-04", "2013-07-05").to_arrow().num_rows == 72


def test_a_file_that_cannot_be_opened_is_an_os_error(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mknod("socket.csv", stat.S_IFSOCK)
    with pytest.raises(OSError, match="socket.csv") as raised:
        store.ingest("socket.csv")
    assert raised.value.errno == errno.ENXIO


def test_ingest_takes_the_commands_flags(store, tmp_path):
    file = tmp_path / "logger.csv"
    file.write_text("day;id;value\n01/02/2024;007;-999\n02/02/2024;008;1,5\nsoon;009;2\n", encoding="utf-8")
    with pytest.raises(habstore.InputError, match="logger.csv"):
        store.ingest(file, "log")
    flags = {"date_order": "dmy", "timezone": "Europe/Vienna", "null": "-999", "types": {"id": "text"}}
    [summary] = store.ingest([file], "log", skip_bad_rows=True, **flags)
    assert summary.skipped_rows == 1 and "line 4" in summary.skipped[0]
    rows = store.scan("log", end="2024-02-03").to_arrow()
    assert (rows["id"].to_pylist(), rows["value"].to_pylist()) == (["007", "008"], [None, 1.5])


def test_the_usual_marks_for_missing_can_be_turned_off(store, tmp_path):
    file = tmp_path / "countries.csv"
    file.write_text("time,country\n2024-01-01,NA\n2024-01-02,\n", encoding="utf-8")
    [summary] = store.ingest(file, "usual")
    assert any("no_default_nulls=True" in note for note in summary.notes)
    store.ingest(file, "kept", no_default_nulls=True)
    assert store.scan("kept").to_arrow()["country"].to_pylist() == ["NA", None]


def test_ingest_tells_of_another_unit_and_of_what_a_folder_leaves_out(store, tmp_path):
    folder = tmp_path / "job"
    (folder / "_temporary").mkdir(parents=True)
    for name, unit in [("1.csv", "kW"), ("2.csv", "W"), ("_temporary/1.csv", "kW")]:
        (folder / name).write_text(f"time,power\n,{unit}\n2024-01-01,1\n", encoding="utf-8")
    with pytest.warns(UserWarning, match='2.csv: column "power" is in "W", but the table has it in "kW"'):
        first, second = store.ingest(folder)
    assert (len(first.warnings), len(second.warnings)) == (0, 1)
    assert any("_temporary" in note for note in first.notes)


def test_upkeep(store, tmp_path):
    for _ in range(2):
        store.append("data", readings(0, 90), tags="device", on_duplicate="replace")
    assert store.delete("data", start=30, where={"device": ["a", "b"]}) == 40
    summary = store.compact(effort="best")
    assert summary.segments_after == 1 and summary.bytes_after > 0
    assert store.verify() == habstore.Report(segments=1, rows=50, faults=[])
    store.backup(tmp_path / "copy")
    store.set_retention("data", timedelta(days=1))
    assert (store.table_info("data").retention, values(store.scan("data"))) == (timedelta(days=1), [])
    store.drop_table("data")
    assert store.tables() == []

    [segment] = (tmp_path / "copy").rglob("*.seg")
    assert len(values(habstore.open(tmp_path / "copy", read_only=True).scan("data"))) == 50
    segment.unlink()
    [fault] = habstore.verify(tmp_path / "copy").faults
    assert (fault.table, fault.rows_lost) == ("data", 50)
    habstore.repair(tmp_path / "copy")
    assert habstore.verify(tmp_path / "copy").faults == []


def test_exceptions_are_of_fitting_classes(store, tmp_path):
    store.append("data", readings(0, 3), tags="device")
    store.append("huge", {"time": np.array([0, 1], "M8[s]"), "value": [2**62, 2**62]})
    store.append("clash", {"time": np.array([0], "M8[s]"), "v": [1], "v_mean": ["a"]}, tags="v_mean")
    rows, zoned = readings(0, 1), pa.array([0], pa.timestamp("ms", "UTC"))
    cases = [
        (FileNotFoundError, "no store", lambda: habstore.open(tmp_path / "none", read_only=True)),
        (FileNotFoundError, "none.csv", lambda: store.ingest(tmp_path / "none.csv")),
        (habstore.LockedError, "being written", lambda: habstore.open(store.path)),
        (PermissionError, "read-only", lambda: habstore.open(store.path, read_only=True).append("data", rows)),
        (KeyError, '^there is no table "dta"', lambda: store.scan("dta")),
        (KeyError, '"value"', lambda: store.scan("data", columns=["valeu"])),
        (ValueError, "not a clear time", lambda: store.scan("data", start="yesterday")),
        (ValueError, "before it starts", lambda: store.scan("data", 5, 1)),
        (ValueError, "pass None", lambda: store.scan("data", pd.NaT)),
        (ValueError, "not a tag", lambda: store.scan("data", where={"valeu": 1})),
        (ValueError, "one or more", lambda: store.delete("data", where={"device": []})),
        (ValueError, "none of them", lambda: store.scan("data", where={"device": ["a", np.nan]})),
        (ValueError, "64 bits", lambda: store.scan("data", start=2**63)),
        (TypeError, "not a length", lambda: store.scan("data").buckets(3600)),
        (ValueError, "like the time or a tag", lambda: store.scan("clash").buckets()),
        (ValueError, "not an order", lambda: store.scan("data", order="size")),
        (ValueError, "holds timestamps", lambda: store.append("new", {"value": [1]})),
        (TypeError, "not a time", lambda: store.scan("data", 1.5)),
        (TypeError, "their values", lambda: store.scan("data", where=3)),
        (TypeError, "call append", lambda: store.append(rows, "data")),
        (TypeError, "call append", lambda: store.ingest(rows)),
        (TypeError, "not a table", lambda: store.append("data", [1, 2])),
        (TypeError, '"list"', lambda: store.append("data", rows.append_column("list", [[[1]]]))),
        (TypeError, "no zone", lambda: store.append("data", {"time": zoned})),
        (OverflowError, '"value"', lambda: store.scan("huge").buckets(agg="sum").to_arrow()),
    ]
    for kind, message, call in cases:
        with pytest.raises(kind, match=message):
            call()
    assert values(store.scan("data")) == [0, 1, 2]
    with pytest.raises(OSError, match="x" * 300) as too_long:
        habstore.open(tmp_path / ("x" * 300))
    assert too_long.value.errno == errno.ENAMETOOLONG
    store.close()
    with pytest.raises(ValueError, match="closed"):
        store.tables()


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8", ">i4"])
def test_the_codec_keeps_every_bit(dtype):
    noise = np.frombuffer(np.random.default_rng(1).bytes(8000), dtype)
    for array in (noise, noise[::-3], noise[:0]):
        decoded = habstore.codec.decode(bytearray(habstore.codec.encode(array)))
        assert decoded.astype(dtype).tobytes() == array.tobytes() and decoded.flags.writeable


def test_the_codec_compresses_and_refuses():
    walk = np.round(np.random.default_rng(1).normal(size=10_000).cumsum(), 1)
    data = habstore.codec.encode(walk, codec="hab+huffman", forecast="delta")
    assert len(data) < walk.nbytes / 8 and "hab+huffman" in habstore.codec.describe(data)
    with pytest.raises(ValueError, match="cut short"):
        habstore.codec.decode(data[:100])
    for gappy in (pd.Series([2**60 + 1, None], dtype="Int64"), pa.array([1, None]), np.ma.array([1], mask=[True])):
        with pytest.raises(ValueError, match="no nulls"):
            habstore.codec.encode(gappy)
    with pytest.raises(ValueError, match="dimensions"):
        habstore.codec.encode(np.zeros((2, 2)))
    with pytest.raises(TypeError, match="float64"):
        habstore.codec.encode(np.array(["a"]))


def test_the_package_installs_the_command(tmp_path):
    def run(*arguments):
        command = [Path(sys.executable).with_name("habstore"), *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert run("ingest", "store", FIXTURE, "--tags", "origin").returncode == 0
    assert len(run("scan", "store", "--last", "--format", "csv").stdout.splitlines()) == 4
    assert run("--version").stdout.startswith(f"habstore {habstore.__version__} (time zone rules ")
    assert "--features sql" in run("sql", "store", "SELECT 1").stderr
    assert (run("scan", "none").returncode, run("scan").returncode) == (1, 2)


def test_a_refusal_suggests_keywords_that_work(store, tmp_path):
    file = tmp_path / "rows.csv"
    file.write_text("day,zip\n01/02/2024,007\n")
    with pytest.raises(habstore.InputError, match='pass date_order="dmy" or date_order="mdy"') as refusal:
        store.ingest(file)

    found = pickle.loads(pickle.dumps(refusal.value)).diagnostic
    assert (found.level, found.kind, found.line, found.column) == ("error", "ambiguous", 2, "day")
    [summary] = store.ingest(file, "day first", **found.suggestions[0])
    assert store.scan("day first").to_pandas()["day"][0].month == 2

    [note] = [note for note in summary.diagnostics if note.kind == "type"]
    assert note.message in summary.notes
    store.ingest(file, "numbers", **found.suggestions[1], **note.suggestions[0])
    assert store.scan("numbers").to_pandas()["zip"][0] == 7


def test_a_member_of_an_archive_is_read_at_a_rate(store, tmp_path):
    with zipfile.ZipFile(tmp_path / "rows.zip", "w") as archive:
        archive.writestr("a.csv", "a\n1\n")
        archive.writestr("b.csv", "b\n5\n3\n")
    store.ingest(tmp_path / "rows.zip", member="b.csv", rate=4, time_origin="2024-01-01")
    assert [time.microsecond for time in store.scan("data").to_pandas()["time"]] == [0, 250_000]
