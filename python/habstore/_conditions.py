"""The forms that `where` may have, and the plain ones that the native module takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from .errors import InputError

Where: TypeAlias = Mapping[str, Any] | str | tuple[str, str] | tuple[str, str, Any] | Sequence[str | tuple[Any, ...]]


class Nanos(NamedTuple):
    """An instant or a length of time, in whatever unit the column has."""

    nanos: int


Value: TypeAlias = bool | int | float | str | bytes | Nanos
# An operator and its value, or None where it takes none.
Test: TypeAlias = tuple[str, Value | None]
# Text as the command takes it; a column and one test; or a column and tests of which a row must pass any.
Condition: TypeAlias = str | tuple[str, str, Value | None] | tuple[str, list[Test]]

_WITHOUT_VALUE = ("is null", "is not null", "is nan")
_OPERATORS = ("=", "==", "!=", "<", "<=", ">", ">=", "in", "not in", *_WITHOUT_VALUE)

# How the missing values of Python, NumPy and pandas print.
_NULLS = ("None", "<NA>", "NaT")

_FORMS = 'pass columns and their values, as in {"station": "A"}, or conditions, as in ["temp>30", ("wind", "<", 5)]'


def equalities(where: Where | None) -> list[tuple[str, str]]:
    """The columns of a mapping, each with each of its values as text."""
    if not isinstance(where, Mapping):
        return []
    return [(column, text) for column, given in where.items() for text in _texts(column, given)]


def conditions(where: Where | None) -> list[Condition]:
    """The conditions of any other form."""
    if where is None or isinstance(where, Mapping):
        return []
    if isinstance(where, str) or (isinstance(where, tuple) and _is_condition(where)):
        return _conditions(where)
    if not isinstance(where, Sequence):
        raise TypeError(f"where is a {type(where).__name__}; {_FORMS}")
    return [condition for given in where for condition in _conditions(given)]


def _is_condition(given: tuple[Any, ...]) -> bool:
    if len(given) not in (2, 3) or not isinstance(given[0], str) or not isinstance(given[1], str):
        return False
    return given[1] in _OPERATORS and (len(given) == 2) == (given[1] in _WITHOUT_VALUE)


def _conditions(given: Any) -> list[Condition]:
    if isinstance(given, str):
        return [given]
    if not isinstance(given, tuple):
        raise TypeError(f"where holds a {type(given).__name__}; {_FORMS}")
    if not _is_condition(given):
        operators = ", ".join(_OPERATORS)
        raise InputError(f"{given!r} is not a condition; pass a column, one of {operators}, and any value")

    column, operator = given[:2]
    if operator in _WITHOUT_VALUE:
        return [(column, operator, None)]
    if operator not in ("in", "not in"):
        return [(column, "=" if operator == "==" else operator, _value(column, given[2]))]

    if _is_one(given[2]):
        raise TypeError(f"{operator!r} on column {column!r} needs a list of values, not {given[2]!r}")
    values = [_value(column, value) for value in given[2]]
    if operator == "in":
        tests: list[Test] = [("=", value) for value in values]
        return [(column, tests)]
    return [(column, "is not null", None), *((column, "!=", value) for value in values)]


def _value(column: str, given: Any) -> Value:
    import numpy

    if hasattr(given, "as_py"):
        given = given.as_py()
    if not isinstance(given, str) and str(given) in _NULLS:
        raise InputError(f'no value of column {column!r} compares with {given}; pass ({column!r}, "is null")')

    if isinstance(given, numpy.datetime64):
        # NumPy keeps zoned times in UTC, and has no way to say so.
        return f"{given.astype('M8[s]') if given.astype('M8[s]') == given else given}Z"
    if isinstance(given, numpy.timedelta64):
        return Nanos(int(given.astype("m8[ns]").astype("int64")))
    if isinstance(given, numpy.generic):
        given = given.item()

    if isinstance(given, datetime) and given.utcoffset() is not None:
        return given.astimezone(UTC).isoformat()
    if isinstance(given, date | time):
        return given.isoformat()
    if isinstance(given, timedelta):
        microseconds = (given.days * 86_400 + given.seconds) * 10**6 + given.microseconds
        return Nanos(microseconds * 1000 + getattr(given, "nanoseconds", 0))

    # Text keeps every digit of what no number of the native module holds.
    if isinstance(given, Decimal) or (isinstance(given, int) and abs(given) >= 2**127):
        return str(given)
    if isinstance(given, bool | int | float | str | bytes):
        return given
    raise TypeError(
        f"column {column!r} cannot be compared with a {type(given).__name__}; pass a number, text or a time"
    )


def _is_one(given: Any) -> bool:
    return isinstance(given, str | bytes) or not isinstance(given, Iterable)


def _texts(column: str, given: Any) -> list[str]:
    values = [value.as_py() if hasattr(value, "as_py") else value for value in ([given] if _is_one(given) else given)]
    if not values or any(not isinstance(value, str) and str(value) in (*_NULLS, "nan") for value in values):
        advice = f'to find nulls, pass ({column!r}, "is null")'
        raise InputError(f"where needs one or more values for {column!r}, and none of them None or NaN; {advice}")
    return [value.decode() if isinstance(value, bytes) else str(value) for value in values]
