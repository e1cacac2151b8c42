"""Aggregates over time and of counters, held to the same questions in DuckDB's SQL."""

import math
import random
from datetime import timedelta
from decimal import Decimal

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import habstore

AGGREGATES = ["twmean", "integral", "increase", "rate", "stddev", "count"]
TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# Each is a few days before its zone's clocks change.
SEASONS = [("America/New_York", "2013-03-07"), ("America/New_York", "2013-10-31"), ("Europe/Vienna", "2024-03-28")]
DAYS = 6

# Times are in seconds. `{keys}` are the tags of the results, each with a comma after it.
QUERY = """
with
    edges as (select time, greatest(time, $start) as opens, least(next, $end) as closes from buckets where opens < closes),
    points as (
        select *, lag(x) over tag_set as before, lead(t) over tag_set as next
        from rows where x is not null and t < $end
        window tag_set as (partition by site, device order by t, serial)
    ),
    holds as (
        select *, least(coalesce(next, $last_hold, (select min(next) from buckets where next > t)), t + $max_hold) as stop
        from points
    ),
    areas as (
        select time, {keys} sum(x * (least(stop, closes) - greatest(t, opens))) as integral,
            sum(least(stop, closes) - greatest(t, opens)) as seconds
        from holds join edges on least(stop, closes) > greatest(t, opens) group by all
    ),
    rises as (
        select time, {keys} count(*) as count, any_value(closes - opens) as length,
            sum(case when before is null then 0 when x < before and not isnan(before) then x else x - before end) as increase,
            case when count(*) > 1 and bool_or(isnan(x)) then 'nan' else stddev_samp(x) filter (not isnan(x)) end as stddev
        from points join edges on opens <= t and t < closes group by all
    ),
    filled as (select distinct time, {keys} from rows join edges on opens <= t and t < closes)
select time, {keys} integral / seconds, integral, increase, increase / length, stddev, coalesce(count, 0)
from filled natural full join areas natural full join rises order by all
"""


def invent(rng, zone, day):
    """Batches in the order of their arrival, with ties, silences, nulls, NaNs, restarts and late rows."""
    first = int(pd.Timestamp(day, tz=zone).timestamp())
    rows = []
    for site, device in [("north", "a"), ("north", "b"), ("south", "a")][: rng.randint(1, 3)]:
        t, x, has_nans = first + rng.randrange(86_400), 0.0, rng.random() < 0.3
        end = first + rng.randint(2, DAYS) * 86_400
        while t < end:
            x = rng.uniform(0, 3) if rng.random() < 0.1 else x + rng.uniform(0, 9)
            odd = rng.random()
            rows.append((t, site, device, None if odd < 0.2 else math.nan if has_nans and odd > 0.97 else x))
            t += rng.choice([0, 1, 600, 1800, 3600, rng.randrange(9000), rng.randrange(9000), rng.randrange(100_000)])

    lateness = rng.choice([0, 0.05, 0.5])
    rows.sort(key=lambda row: row[0] + (rng.randrange(DAYS * 86_400) if rng.random() < lateness else 0))
    frame = pd.DataFrame(rows, columns=["t", "site", "device", "x"], dtype=object)
    return first, frame.assign(serial=range(len(rows)))


def arrow(frame):
    types = {"t": pa.int64(), "site": pa.string(), "device": pa.string(), "x": pa.float64(), "serial": pa.int64()}
    return pa.table({name: pa.array(list(frame[name]), kind) for name, kind in types.items()})


def load(store, rng, rows, unit, zone, rule):
    times = pa.array([t * TICKS[unit] for t in rows["t"].to_pylist()], pa.timestamp(unit, zone))
    table = rows.select(["site", "device", "x"]).append_column("time", times)
    cuts = sorted({0, len(table), *rng.choices(range(len(table)), k=4)})
    for start, end in zip(cuts, cuts[1:]):  # noqa: RUF007
        if rng.random() < 0.7:
            store.flush()
        store.append("data", table[start:end], tags=["site", "device"], on_duplicate=rule)


def bucket_starts(first, zone, every, origin):
    """In seconds. Days follow the clock, by pandas' rules of the zone."""
    if every == "1d":
        midnight = pd.Timestamp(first, unit="s", tz=zone).tz_localize(None)
        days = pd.date_range(midnight - timedelta(days=3), periods=DAYS + 9) + timedelta(minutes=origin or 0)
        return [int(day.timestamp()) for day in days.tz_localize(zone)]
    length = int(pd.Timedelta(every).total_seconds())
    start = first - 3 * 86_400
    start -= (start - (0 if origin is None else first + 60 * origin)) % length
    return list(range(start, first + (DAYS + 5) * 86_400, length))


def agrees(ours, theirs):
    if isinstance(ours, float) and theirs is not None:
        return ours == pytest.approx(theirs, rel=1e-9, abs=1e-9, nan_ok=True)
    return ours == theirs


@pytest.mark.parametrize("seed", range(24))
def test_random_buckets_agree_with_duckdb(tmp_path, seed):
    rng, unit = random.Random(seed), list(TICKS)[seed % 4]
    zone, day = SEASONS[seed % 3]
    rule = ["keep", "keep", "replace"][seed // 4 % 3]
    first, frame = invent(rng, zone, day)

    database = duckdb.connect()
    kept = frame if rule == "keep" else frame.drop_duplicates(["t", "site", "device"], keep="last")
    database.register("rows", arrow(kept))

    with habstore.open(tmp_path, durability="buffered") as store:
        load(store, rng, arrow(frame), unit, zone, rule)
        for every in ["1d", "1h", "1d", "5h", None]:
            origin = every and rng.choice([None, 6 * 60, 22 * 60 + 30])
            max_hold = rng.choice([None, None, 900, 40_000])
            by = rng.choice([None, None, ["site"], ["device", "site"], []])
            ends = sorted(first + rng.randrange((DAYS + 1) * 86_400) for _ in range(2))
            start, end = (rng.choice([None, time]) if every else time for time in ends)

            scan = store.scan("data", *(time and time * TICKS[unit] for time in (start, end)))
            ours = scan.buckets(
                every,
                AGGREGATES,
                by=by,
                origin=origin and (first + 60 * origin) * TICKS[unit],
                max_hold=max_hold and timedelta(seconds=max_hold),
            ).to_arrow()
            times = [ticks // TICKS[unit] for ticks in ours["time"].cast("int64").to_pylist()]
            ours = list(zip(times, *(column.to_pylist() for column in ours.columns[1:])))

            starts = bucket_starts(first, zone, every, origin) if every else ends
            database.register("buckets", pa.table({"time": starts[:-1], "next": starts[1:]}))
            keys = "".join(f"{tag}, " for tag in (["site", "device"] if by is None else by))
            given = {"start": start or 0, "end": end or 2**40, "last_hold": end, "max_hold": max_hold or 2**40}
            theirs = database.execute(QUERY.format(keys=keys), given).fetchall()

            asked = (every, origin, by, given)
            assert len(ours) == len(theirs), asked
            for own, expected in zip(ours, theirs):
                assert all(map(agrees, own, expected)), (own, expected, asked)


def minutes(store, rows, kind=None):
    times = pa.array([minute * 60 for minute in rows], pa.timestamp("s"))
    store.append("data", pa.table({"time": times, "x": pa.array(rows.values(), kind)}))


def column(rows):
    return rows.to_arrow().columns[-1].to_pylist()


def test_a_value_that_holds_is_given_back_exactly(store):
    minutes(store, {7: 0.1, 13: 0.1, 200: 21.3})
    assert column(store.scan("data", end=6 * 3600).buckets("1h", "twmean"))[:3] == [0.1] * 3
    assert column(store.scan("data", start=4 * 3600, end=6 * 3600).buckets("1h", "twmean")) == [21.3] * 2


def test_the_whole_range_ends_with_its_last_row(store):
    minutes(store, {0: 10, 30: 20, 40: 50})
    found = store.scan("data").buckets(agg=["twmean", "integral", "increase", "rate"]).to_arrow().to_pylist()[0]
    assert list(found.values())[1:] == [12.5, 30_000, 40, 40 / 2400]
    assert column(store.scan("data", start=2400).buckets(agg="twmean")) == [None]


def test_booleans_give_the_share_of_the_time(store):
    minutes(store, {0: True, 15: False})
    assert column(store.scan("data").buckets("1h", "twmean")) == [0.25]
    with pytest.raises(habstore.InputError, match="no increase"):
        store.scan("data", columns="x").buckets("1h", "increase")


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        ([2**63 + 1, 2**63 + 2, 2**63 + 5], pa.uint64(), [1, 3]),
        ([Decimal("100.1"), Decimal("100.4"), Decimal("0.2")], pa.decimal128(9, 1), [0.3, 0.2]),
    ],
)
def test_counters_rise_exactly(store, values, kind, expected):
    minutes(store, dict(zip([0, 1, 60], values)), kind)
    assert column(store.scan("data").buckets("1h", "increase")) == expected


def test_values_close_together_keep_their_deviation(store):
    minutes(store, {0: 1e9 + 1, 1: 1e9 + 2, 2: 1e9 + 3, 60: 0.1, 61: 0.1, 62: 0.1})
    assert column(store.scan("data").buckets("1h", "stddev")) == [1, 0]


def test_prior_rows_lead_and_a_fill_starts_from_them(store):
    minutes(store, {0: 5.0, 60: 10.0, 70: None, 300: 50.0})
    scan = store.scan("data", start=3 * 3600, prior=True)
    assert column(scan) == [None, 50]
    assert column(scan.buckets("1h", fill="previous")) == [10, 10, 50]
    assert column(scan.buckets("1h", fill="linear")) == [30, 40, 50]
    assert column(store.scan("data", start=3 * 3600).buckets("1h", fill="linear")) == [None, None, 50]
    assert column(store.scan("data", start=3 * 3600, end=3 * 3600, where="x<8", prior=True)) == [5]
    with pytest.raises(habstore.InputError, match="prior"):
        scan.last().to_arrow()


def test_a_scan_looks_back_after_its_earlier_files_were_merged(store):
    for minute, value in [(0, 1.0), (10, 2.0), (120, 4.0)]:
        minutes(store, {minute: value})
        store.flush()
    scan = store.scan("data", start=3600)
    store.compact()
    minutes(store, {121: 100.0})

    rows = scan.buckets("1h", "twmean")
    store.delete("data", all_rows=True)
    store.close()
    assert column(rows) == [2, 4]
