"""Syncing and reading over S3, through a link that fails. `tests/with-minio.sh` provides the server."""

import itertools
import json
import os
import re
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import numpy as np
import pyarrow as pa
import pytest
from conftest import eventually, readings, values
from distributed import Client
from link import Link, round_trips

import habstore

BUCKET = os.environ.get("HABSTORE_TEST_BUCKET", "")
pytestmark = pytest.mark.skipif(not BUCKET, reason="there is no MinIO; see tests/with-minio.sh")


def new_url():
    return f"{BUCKET}/{uuid.uuid4().hex}"


@pytest.fixture
def link(monkeypatch):
    with Link() as opened:
        monkeypatch.setenv("AWS_ENDPOINT_URL", opened.endpoint)
        yield opened


def rows_at(url):
    return values(habstore.open(url, read_only=True).scan("data"))


def objects(link, url):
    bucket, prefix = url.removeprefix("s3://").split("/")
    listing = link.call("GET", f"/{bucket}?list-type=2&prefix={prefix}").decode()
    return re.findall(f"<Key>{prefix}/(.*?)</Key>", listing)


def concerns(request, url):
    prefix = url.rsplit("/", 1)[1]
    return prefix in request.target or prefix.encode() in request.body


def per_url(link):
    """Lets several syncs share the link, each with a fate of its own for its requests, which count from 1."""
    fates = {}

    def fate(request):
        for url, (counter, decide) in list(fates.items()):
            if concerns(request, url):
                return decide(next(counter))
        return "passes"

    link.fate = fate
    return lambda url, decide: fates.update({url: (itertools.count(1), decide)})


def history(store):
    """Changes the store in each way that makes a sync send something else, and yields its rows after each."""
    for change in [
        lambda: store.append("data", readings(0, 50), tags="device"),
        lambda: store.append("data", readings(50, 53)),
        lambda: store.append("data", readings(53, 56)),
        lambda: store.flush(),
        lambda: store.delete("data", end=10),
        lambda: store.append("other", readings(0, 3)),
        lambda: store.append("data", readings(56, 59)),
    ]:
        change()
        yield values(store.scan("data"))


@pytest.mark.parametrize("fault", ["is lost", "loses its answer", "has its answer cut", "is throttled"])
def test_every_nth_request_fails(link, tmp_path, fault):
    set_fate = per_url(link)

    def run(nth):
        url = new_url()
        set_fate(url, lambda count: fault if count % nth == 0 else "is paged")
        with habstore.open(tmp_path / str(nth)) as store:
            for rows in history(store):
                store.sync(url, grace=0)
                assert rows_at(url) == rows
            store.sync(url, grace=0)
            segments = sum(table.segments for table in store.info().tables.values())
        assert sum(name.startswith("segments/") for name in objects(link, url)) == segments

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(run, [5, 6, 7, 8, 9, 11, 13]))
    assert any("continuation-token" in request.target for request in link.log)


def prepared(folder, url):
    """A closed store whose next sync sends segments, a catalog and a root, and removes a segment and roots."""
    with habstore.open(folder) as store:
        for rows in itertools.islice(history(store), 5):
            store.sync(url)
        store.append("data", readings(100, 20_000))
        store.append("other", readings(0, 3))
        return rows, values(store.scan("data"))


def recovers(link, folder, url, before, after):
    """Returns whether the sync that failed had made its commit."""
    found = rows_at(url)
    assert found in (before, after)
    assert habstore.verify(url).faults == []

    store = habstore.open(folder, read_only=True)
    for _ in range(2):
        store.sync(url, grace=0)
    assert rows_at(url) == after
    segments = sum(table.segments for table in store.info().tables.values())
    assert sum(name.startswith("segments/") for name in objects(link, url)) == segments
    return found == after


REQUESTS_OF_A_SYNC = 12


@pytest.mark.parametrize("last", ["is lost", "loses its answer"])
def test_the_link_goes_down_at_each_request(link, tmp_path, last):
    set_fate = per_url(link)

    def run(nth):
        url, folder = new_url(), tmp_path / str(nth)
        before, after = prepared(folder, url)
        set_fate(url, lambda count: "passes" if count < nth else last if count == nth else "is lost")
        try:
            habstore.open(folder, read_only=True).sync(url, grace=0)
        except OSError as error:
            assert url in str(error)
        set_fate(url, lambda _: "passes")
        return recovers(link, folder, url, before, after)

    with ThreadPoolExecutor(REQUESTS_OF_A_SYNC) as pool:
        committed = list(pool.map(run, range(1, REQUESTS_OF_A_SYNC + 1)))
    assert committed == sorted(committed) and set(committed) == {False, True}


def test_a_kill_at_each_request(link, tmp_path):
    set_fate = per_url(link)
    committed = []
    for nth in itertools.count(1):
        url, folder = new_url(), tmp_path / str(nth)
        before, after = prepared(folder, url)

        running = []

        def kill(count, nth=nth, running=running):
            if count == nth:
                running[0].kill()
            return "passes" if count <= nth else "is lost"

        set_fate(url, kill)
        running.append(subprocess.Popen([sys.executable, "-m", "habstore", "sync", folder, url, "--grace", "0s"]))
        status = running[0].wait()
        # The server may still be storing what the process sent last.
        eventually(lambda: link.under_way == 0)
        set_fate(url, lambda _: "passes")

        committed.append(recovers(link, folder, url, before, after))
        if status == 0:
            break
    assert committed.count(False) >= 6 and committed[-2:] == [True, True]
    assert len(committed) - 1 <= REQUESTS_OF_A_SYNC


def test_a_slow_writer_that_makes_a_removed_root_again_does_not_win(link, tmp_path):
    url = new_url()
    with habstore.open(tmp_path / "first") as store:
        store.append("data", readings(0, 3))
    habstore.open(tmp_path / "first", read_only=True).sync(url)
    subprocess.run(["cp", "-r", tmp_path / "first", tmp_path / "twin"], check=True)

    with habstore.open(tmp_path / "first") as first, habstore.open(tmp_path / "twin") as twin:

        def overtake(request):
            if request.method == "PUT" and request.target.endswith(".root"):
                link.fate = lambda _: "passes"
                for start in range(3, 15, 3):
                    first.append("data", readings(start, start + 3))
                    first.flush()
                    first.sync(url)
                assert request.target.split("/", 3)[3] not in objects(link, url)
            return "passes"

        twin.append("data", readings(100, 103))
        link.fate = overtake
        with pytest.raises(habstore.DivergedError):
            twin.sync(url)
    assert "roots/000000000002.root" in objects(link, url)
    assert rows_at(url) == list(range(15))


def test_a_cold_narrow_query_takes_four_round_trips_and_few_bytes(link, store):
    url = new_url()
    rng = np.random.default_rng(0)
    for part in range(40):
        rows = readings(part * 100_000, part * 100_000 + (90_000 if part == 7 else 600))
        noise = rng.integers(0, 1 << 60, len(rows))
        store.append("data", rows.append_column("noise", pa.array(noise)), tags="device", effort="fast")
        store.append(f"table {part}", readings(0, 3))
    for start in range(5_000_000, 5_000_120, 3):
        store.append("data", readings(start, start + 3))
        store.sync(url)
    assert any(name.endswith(".pages") for name in objects(link, url))

    link.delay = 0.25
    link.take_log()
    chosen = {"start": 700_000, "end": 780_000, "columns": "value", "where": {"device": "a"}}
    assert values(habstore.open(url, read_only=True).scan("data", **chosen)) == values(store.scan("data", **chosen))
    log = link.take_log()
    assert round_trips(log) == 4
    assert {request.method for request in log} == {"GET"}
    assert sum(request.received for request in log) < store.table_info("data").bytes / 10

    assert values(habstore.open(url, read_only=True).scan("data")) == values(store.scan("data"))
    assert round_trips(link.take_log()) == 4


def test_read_only_keys_read_everything_and_no_secret_shows(link, weather, tmp_path, monkeypatch):
    url = new_url()
    weather.sync(url)
    secrets = [os.environ["AWS_SECRET_ACCESS_KEY"]]

    reads = {"Effect": "Allow", "Action": ["s3:GetObject", "s3:ListBucket"], "Resource": ["arn:aws:s3:::*"]}
    policy = json.dumps({"Version": "2012-10-17", "Statement": [reads]})
    form = urlencode({"Action": "AssumeRole", "Version": "2011-06-15", "Policy": policy})
    granted = link.call("POST", "/", form.encode(), service="sts").decode()
    for name in ["ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN"]:
        secrets.append(re.search(f"<{name.title().replace('_', '')}>(.*?)<", granted)[1])
        monkeypatch.setenv(f"AWS_{name}", secrets[-1])

    copy = habstore.open(url, read_only=True)
    assert copy.scan("weather").to_arrow() == weather.scan("weather").to_arrow()
    assert copy.verify().faults == []
    copy.backup(tmp_path / "restored")

    weather.delete("weather", end="2013-02")
    with pytest.raises(OSError, match="403") as refusal:
        weather.sync(url)
    written = [path.read_bytes() for path in (weather.path / "synced").iterdir()]
    written += [request.body for request in link.log]
    assert not any(secret.encode() in text for secret in secrets for text in [*written, str(refusal.value).encode()])


def test_a_missing_bucket_and_a_damaged_object_are_named(link, store):
    url = new_url()
    store.append("data", readings(0, 1000))
    with pytest.raises(OSError, match=r"s3://no-such-bucket/plant/roots.*NoSuchBucket"):
        store.sync("s3://no-such-bucket/plant")

    store.sync(url)
    [segment] = [name for name in objects(link, url) if name.startswith("segments/")]
    link.call("PUT", f"/{url.removeprefix('s3://')}/{segment}", b"short")
    with pytest.raises(habstore.DamagedError, match=f"{url}/{segment} is damaged: it has 5 bytes"):
        rows_at(url)


def test_two_dask_workers_need_no_shared_disk(weather):
    url = new_url()
    expected = weather.scan("weather").to_pandas()
    weather.append("weather", expected.tail(3))
    assert weather.sync(url).recent_rows == 3
    weather.drop_table("weather")

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        frame = habstore.dask.read(url, "weather", npartitions=6)
        parts = frame.to_delayed()
        workers = itertools.cycle(client.scheduler_info()["workers"])
        counts = [client.compute(part.shape[0], workers=[next(workers)]) for part in parts]
        assert (len(parts), sum(client.gather(counts))) == (6, len(expected) + 3)
        assert frame["temp"].max().compute() == expected["temp"].max()
