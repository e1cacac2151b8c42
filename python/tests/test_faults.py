"""What goes wrong is refused, or told."""

import logging
import shutil
import time
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pytest
from conftest import eventually, readings, values

import habstore


@pytest.mark.parametrize("tags", [None, "note"])
def test_text_that_is_not_utf8_is_refused_and_spoils_nothing(store, tags):
    def rows(note):
        return readings(0, 1).append_column("note", pa.array([note]).view(pa.string()))

    store.append("data", rows(b"fine"), tags=tags)
    with pytest.raises(habstore.InputError, match=r'"note".*caf\\xe9.*not UTF-8'):
        store.append("data", rows(b"caf\xe9"))
    store.flush()
    assert store.scan("data").to_arrow()["note"].to_pylist() == ["fine"]


def test_rows_that_are_too_old_are_counted_and_stay_gone(store, tmp_path):
    now = int(time.time() * 1000)
    rows = pa.concat_tables([readings(0, 2), readings(now, now + 1)])
    assert store.append("data", readings(0, 0)).expired_rows == 0
    store.set_retention("data", timedelta(days=1))
    with pytest.warns(UserWarning, match="2 rows were older than the retention"):
        appended = store.append("data", rows)
    assert (appended, appended.expired_rows) == (1, 2)

    (tmp_path / "old.csv").write_text("time,value\n2001-01-01 00:00:00.001,5\n")
    with pytest.warns(UserWarning, match="1 rows were older"):
        [summary] = store.ingest(tmp_path / "old.csv")
    assert (summary.rows, summary.expired_rows) == (0, 1)

    store.set_retention("data", None)
    assert values(store.scan("data")) == [now]


def test_a_retention_of_zero_is_warned_of(store):
    store.append("data", readings(0, 3))
    with pytest.warns(UserWarning, match="zero deletes every row"):
        store.set_retention("data", timedelta(0))
    assert values(store.scan("data")) == []


def test_the_log_and_the_health_tell_of_damage_that_upkeep_meets(tmp_path, caplog):
    caplog.set_level(logging.INFO, "habstore")
    with habstore.open(tmp_path) as store:
        store.append("data", readings(0, 1))
        assert store.health().is_good and any("created" in message for message in caplog.messages)
        [segment] = tmp_path.rglob("*.seg")
        segment.write_bytes(b"spoilt")
        for row in range(1, 4):
            store.append("data", readings(row, row + 1), effort="default")

        # No call is made meanwhile, so the warning comes by itself.
        eventually(lambda: any(segment.name in message for message in caplog.messages))
        assert [record.levelname for record in caplog.records if segment.name in record.message] == ["WARNING"]
        eventually(lambda: store.health().damage)
        assert [(fault.path, fault.table) for fault in store.health().damage] == [(segment, "data")]


def test_a_failure_of_upkeep_is_in_the_health(tmp_path):
    with habstore.open(tmp_path, seal_interval=0.2) as store:
        store.append("data", readings(0, 1))
        store.append("data", readings(1, 2))
        (tmp_path / "manifest.next").mkdir()
        store.append("data", readings(2, 3))
        eventually(lambda: store.health().last_failure)

        failure = store.health().last_failure
        assert "manifest.next" in failure.cause and abs(failure.time - datetime.now(UTC)) < timedelta(hours=1)
        assert store.append("data", readings(3, 4)) == 1
    assert values(habstore.open(tmp_path, read_only=True).scan("data")) == [0, 1, 2, 3]


def test_a_store_that_is_dropped_under_an_exception_leaves_it_as_it_is(tmp_path):
    def with_recent_rows():
        store = habstore.open(tmp_path)
        for row in range(2):
            store.append("data", readings(row, row + 1))
        return store

    with pytest.raises(ZeroDivisionError):
        print(with_recent_rows(), 1 / 0)


def test_what_is_raised_while_a_call_logs_reaches_its_caller(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    with habstore.open(tmp_path) as store:
        for row in range(2):
            store.append("data", readings(row, row + 1))
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(logging.getLogger("habstore"), "info", interrupted)
            store.flush()


def test_a_close_that_nobody_can_catch_is_logged(tmp_path, caplog):
    store = habstore.open(tmp_path / "store")
    store.append("data", readings(0, 1))
    shutil.rmtree(tmp_path / "store")
    with pytest.raises(habstore.NoStoreError, match="was removed"):
        store.append("data", readings(1, 2))

    del store
    assert any("closing" in record.message and record.levelname == "ERROR" for record in caplog.records)
    assert not (tmp_path / "store").exists()
