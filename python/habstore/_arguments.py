"""What callers pass, and the plain forms that the native module takes."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, TypeAlias

from ._conditions import Condition, Where, conditions, equalities
from .errors import InputError

if TYPE_CHECKING:
    import numpy

    Time: TypeAlias = str | int | date | numpy.datetime64

Names: TypeAlias = str | Iterable[str]
Seconds: TypeAlias = float | timedelta
Effort: TypeAlias = Literal["fast", "default", "best"]
OnDuplicate: TypeAlias = Literal["keep", "replace", "first", "merge"]

# Any length that is meant fits, and a timedelta can hold it.
_LONGEST = timedelta(days=1_000_000)


class ArrowStream(Protocol):
    """Anything that has Arrow's C stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class Selection(NamedTuple):
    start: int | str | None
    end: int | str | None
    equalities: list[tuple[str, str]]
    conditions: list[Condition]


class Shape(NamedTuple):
    columns: list[str] | None
    order: str
    limit: int | None
    timezone: str | None
    prior: bool = False


class Bucketing(NamedTuple):
    every: str | None
    aggregates: list[str]
    fill: str | None
    by: list[str] | None
    origin: int | str | None
    max_hold: str | None


class Rolling(NamedTuple):
    columns: list[str] | None
    timezone: str | None
    retention: timedelta | None


class Intervals(NamedTuple):
    sync: timedelta | None
    seal: timedelta | None


class Syncing(NamedTuple):
    url: str
    sets_retention: bool
    retention: timedelta | None
    grace: timedelta | None
    force: bool
    progress: Callable[[int, int], object] | None


class Target(NamedTuple):
    table: str
    time: str
    tags: list[str]
    on_duplicate: str | None
    effort: str | None
    replace_range: bool = False


def names(given: Names | None) -> list[str]:
    return [given] if isinstance(given, str) else [] if given is None else list(given)


def selection(start: Time | None, end: Time | None, where: Where | None) -> Selection:
    return Selection(_end(start), _end(end), equalities(where), conditions(where))


def duration(name: str, given: Seconds) -> timedelta:
    if isinstance(given, bool) or not isinstance(given, timedelta | int | float):
        raise TypeError(f"{name} is {given!r}; pass a number of seconds, or a timedelta")
    seconds = given.total_seconds() if isinstance(given, timedelta) else given
    if not 0 <= seconds <= _LONGEST.total_seconds():
        raise InputError(f"{name} cannot be {given}; pass a length of time from zero to {_LONGEST.days} days")
    return timedelta(seconds=seconds)


def size(name: str, given: int) -> int:
    if isinstance(given, bool) or not hasattr(given, "__index__"):
        raise TypeError(f"{name} is {given!r}; pass a whole number of bytes, such as 2 * 10**9")
    if not 0 <= operator.index(given) < 2**64:
        raise InputError(f"{name} cannot be {given}; pass None for no limit")
    return operator.index(given)


def shape(columns: Names | None, order: str, limit: int | None, timezone: str | None, prior: bool = False) -> Shape:
    if limit is not None and limit < 0:
        raise InputError(f"the limit cannot be {limit}; pass None for no limit")
    return Shape(None if columns is None else names(columns), order, limit, timezone, prior)


def bucketing(
    every: str | timedelta | None,
    agg: Names,
    fill: str | None,
    by: Names | None,
    origin: Time | None,
    max_hold: str | timedelta | None,
) -> Bucketing:
    if not isinstance(fill, str | None) or callable(agg):
        raise TypeError('agg and fill take names, such as agg=["mean", "max"] and fill="previous"')
    return Bucketing(
        every=None if every is None else length(every),
        aggregates=names(agg),
        fill=fill,
        by=None if by is None else names(by),
        origin=_end(origin),
        max_hold=None if max_hold is None else length(max_hold),
    )


def length(every: str | timedelta) -> str:
    """A timedelta is a fixed length, also if it is a day."""
    if isinstance(every, timedelta):
        return f"{every.days * 86_400 + every.seconds}s{every.microseconds * 1000 + getattr(every, 'nanoseconds', 0)}ns"
    if not isinstance(every, str):
        raise TypeError(f'{every!r} is not a length of time; pass text such as "1h", or a timedelta')
    return every


def _end(time: Any) -> int | str | None:
    """A count of the time column's unit, or text as the command takes it."""
    if time is None or isinstance(time, str):
        return time
    if hasattr(time, "as_py"):
        return _end(time.as_py())
    if time != time:  # noqa: PLR0124
        raise InputError(f"{time!r} cannot be an end of a range; pass None to leave it open")
    if isinstance(time, datetime) and time.utcoffset() is not None:
        return time.astimezone(UTC).isoformat()
    if isinstance(time, date):
        return time.isoformat()

    import numpy

    if isinstance(time, numpy.datetime64):
        # NumPy keeps zoned times in UTC, and has no way to say so.
        seconds = time.astype("M8[s]")
        return f"{seconds if seconds == time else time}Z"
    if isinstance(time, bool) or not hasattr(time, "__index__"):
        raise TypeError(f"{time!r} is not a time; pass text, a datetime, or an integer in the time column's unit")
    if not -(2**63) <= operator.index(time) < 2**63:
        raise InputError(f"{time} does not fit the 64 bits of a time; pass None to leave the range open")
    return operator.index(time)
