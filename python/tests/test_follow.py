"""Readers beside a live writer."""

import threading
from datetime import timedelta

import pytest
from conftest import eventually, readings, values

import habstore


def test_a_follower_gets_the_stored_rows_and_each_commit_across_a_restart(tmp_path):
    with habstore.open(tmp_path) as writer:
        writer.append("data", readings(0, 6), tags="device")
        follow = habstore.open(tmp_path, read_only=True).follow("data", columns="value", where={"device": "a"})
        writer.append("data", readings(6, 9))
    with habstore.open(tmp_path, durability="buffered") as writer:
        writer.append("data", readings(9, 12), effort="fast")
        writer.compact()
        writer.append("data", readings(12, 15))

        assert [next(follow)["value"].to_pylist() for _ in range(4)] == [[0, 3], [6], [9], [12]]
        assert follow.poll() is None and follow.poll(timedelta(milliseconds=30)) is None


def test_a_follower_ends_at_its_limit_or_when_another_thread_closes_it(store):
    store.append("data", readings(0, 5))
    assert [batch.num_rows for batch in store.follow("data", limit=3)] == [3]

    with store.follow("data", start=4) as follow:
        threading.Timer(0.1, follow.close).start()
        assert [batch.num_rows for batch in follow] == [1] and follow.ended


def test_the_intervals_can_be_set(tmp_path):
    with habstore.open(tmp_path, durability="buffered", sync_interval=0.01, seal_interval=timedelta(days=1)) as store:
        for row in range(3):
            store.append("data", readings(row, row + 1))
        assert values(habstore.open(tmp_path, read_only=True).scan("data")) == [0, 1, 2]
        eventually(lambda: (2).to_bytes(8, "little") in (tmp_path / "journal/acknowledged").read_bytes())
        assert store.table_info("data").segments == 1

    with habstore.open(tmp_path, seal_interval=0.01) as store:
        before = store.table_info("data").bytes
        store.append("data", readings(3, 4))
        eventually(lambda: store.table_info("data").bytes > before)

    with pytest.raises(habstore.InputError, match="buffered"):
        habstore.open(tmp_path, sync_interval=30)
    with pytest.raises(habstore.InputError, match="cannot be -1"):
        habstore.open(tmp_path, seal_interval=-1)
