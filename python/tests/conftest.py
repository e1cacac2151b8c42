import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import habstore

FIXTURE = Path(__file__).resolve().parents[2] / "fixtures/weather.csv.zst"


def readings(start, stop):
    """Rows whose time, in milliseconds, and whose value count up, from three devices in turn."""
    values = np.arange(start, stop)
    devices = pa.array(["a", "b", "c"]).take(values % 3)
    return pa.table({"time": pa.array(values, pa.timestamp("ms")), "device": devices, "value": values})


def values(rows):
    return rows.to_arrow()["value"].to_pylist()


def eventually(holds):
    """Waits for background work. The tests' time limit turns a hang into a failure."""
    while not holds():
        time.sleep(0.005)


@pytest.fixture
def store(tmp_path):
    with habstore.open(tmp_path / "store") as opened:
        yield opened


@pytest.fixture
def weather(store):
    store.ingest(FIXTURE, "weather", tags="origin")
    return store
