"""Syncing from Python, to folders."""

import logging
import multiprocessing
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from conftest import eventually, readings, values

import habstore


@pytest.fixture
def url(tmp_path):
    return (tmp_path / "the copy").as_uri()


def test_a_copy_is_read_like_a_store(store, url, tmp_path):
    store.append("data", readings(0, 100), tags="device")
    store.append("data", readings(100, 103))
    reports = []
    sent = store.sync(url, progress=lambda *report: reports.append(report))
    assert (sent.segments, sent.recent_rows) == (1, 3)
    assert (reports[0], reports[-1]) == ((0, sent.bytes), (sent.bytes, sent.bytes))
    assert store.sync(url).bytes == 0

    copy = habstore.open(url, read_only=True)
    assert (copy.url, store.url) == (url, None)
    assert url in repr(copy)
    for same in [copy, pickle.loads(pickle.dumps(copy)), habstore.open(copy.path, read_only=True)]:
        assert values(same.scan("data")) == list(range(103))
    assert (copy.verify().rows, copy.table_info("data").rows) == (103, 103)

    copy.backup(tmp_path / "restored")
    with habstore.open(tmp_path / "restored") as restored:
        restored.append("data", readings(103, 104))
        assert values(restored.scan("data")) == list(range(104))
        with pytest.raises(habstore.DivergedError, match="restored"):
            restored.sync(url)
        restored.sync(url, force=True, grace=0)
    assert values(copy.scan("data")) == list(range(104))


def test_the_copy_has_a_retention_of_its_own(store, url):
    store.append("data", readings(0, 3))
    for retention, rows in [(timedelta(days=1), []), (None, []), ("forever", [0, 1, 2])]:
        store.sync(url, retention=retention)
        assert values(habstore.open(url, read_only=True).scan("data")) == rows


def test_expiry_logs_the_rows_that_were_not_sent(store, url, caplog):
    store.append("data", readings(0, 3))
    store.sync(url)
    store.append("data", readings(3, 6))
    with caplog.at_level(logging.WARNING):
        store.set_retention("data", timedelta(days=1))
    assert f"were not sent to {url}" in caplog.text


def test_syncs_go_on_after_a_failure_until_the_store_is_closed(store, url, tmp_path, caplog):
    store.append("data", readings(0, 3))
    in_the_way = tmp_path / "the copy"
    in_the_way.write_text("not a folder")

    with ThreadPoolExecutor() as pool:
        syncing = pool.submit(store.sync, url, every=0.01)
        eventually(lambda: "the next sync tries again" in caplog.text)
        in_the_way.unlink()
        eventually(lambda: list(in_the_way.glob("roots/*.root")))
        store.append("data", readings(3, 6))
        eventually(lambda: len(values(habstore.open(url, read_only=True).scan("data"))) == 6)
        store.close()
        assert syncing.result().bytes > 0


def test_what_progress_raises_ends_the_sync(store, url):
    def give_up(sent, total):
        raise KeyboardInterrupt

    store.append("data", readings(0, 3))
    with pytest.raises(KeyboardInterrupt):
        store.sync(url, progress=give_up)
    with pytest.raises(habstore.NoStoreError):
        habstore.open(url, read_only=True)


def test_wrong_calls(store, url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call, message in [
        (lambda: habstore.open(url), "can only be read"),
        (lambda: store.sync("copy"), "must start with s3://"),
        (lambda: store.sync(url, every=0), "zero"),
        (lambda: store.sync(url, retention=0), "zero"),
    ]:
        with pytest.raises(habstore.InputError, match=message):
            call()
    with pytest.raises(TypeError, match="pass text"):
        store.sync(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["store"]


def test_a_copy_that_was_removed_is_made_anew(store, url, tmp_path):
    store.append("data", readings(0, 3))
    store.sync(url)
    copy = habstore.open(url, read_only=True)
    shutil.rmtree(tmp_path / "the copy")
    store.append("data", readings(3, 6))
    store.sync(url)
    assert values(copy.scan("data")) == list(range(6))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_reads_through_its_parents_handle(store, url):
    store.append("data", readings(0, 100))
    store.sync(url)
    copy = habstore.open(url, read_only=True)
    assert len(values(copy.scan("data"))) == 100

    def read():
        assert values(copy.scan("data")) == list(range(100))

    child = multiprocessing.get_context("fork").Process(target=read)
    child.start()
    child.join()
    assert (child.exitcode, len(values(copy.scan("data")))) == (0, 100)
