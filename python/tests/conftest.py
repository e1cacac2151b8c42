import random
import time
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import habstore

FIXTURE = Path(__file__).resolve().parents[2] / "fixtures/weather.csv.zst"

NAN = float("nan")
CHOICES = {
    "device": ["a", "b", "ab", None],
    "level": [-1.5, -0.0, 0.0, 0.1, 2.0, NAN, float("inf"), None],
    "single": [0.1, 0.5, NAN, None],
    "count": [-3, 0, 2, 7, None],
    "price": [Decimal("1.10"), Decimal("2.00"), None],
    "on": [True, False, None],
}


def fill(store, unit="ms", zone=None):
    """A scan of rows a second apart with values from `CHOICES`, in several segments and some unsealed."""
    rng = random.Random(1)
    ticks = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[unit]
    for start in range(0, 200, 50):
        serials = range(start, start + 50)
        rows = {name: rng.choices(choices, k=50) for name, choices in CHOICES.items()}
        rows["single"] = pa.array(rows["single"], pa.float32())
        times = pa.array([serial * ticks for serial in serials], pa.timestamp(unit, zone))
        store.flush()
        store.append("data", pa.table({"time": times, "serial": serials, **rows}), tags="device")
    return store.scan("data")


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
