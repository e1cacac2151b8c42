"""The parts of a filter that a scan has conditions for.

A part is translated only if the condition passes exactly the rows for which pyarrow finds the part true.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

import numpy
import pyarrow
from pyarrow import types

from .._conditions import Nanos, Test, Value
from .nodes import Call, Constant, Field, Node, operands

# A column, and tests of which a row must pass any.
Clause: TypeAlias = tuple[str, list[Test]]

# For each function, the operator with the column on its left, and with the column on its right.
_COMPARISONS = {
    "equal": ("=", "="),
    "not_equal": ("!=", "!="),
    "less": ("<", ">"),
    "less_equal": ("<=", ">="),
    "greater": (">", "<"),
    "greater_equal": (">=", "<="),
}

NANOS_PER_TICK = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}

_NULL: Test = ("is null", None)
_NOT_NULL: Test = ("is not null", None)
_NAN: Test = ("is nan", None)


class Pushdown(NamedTuple):
    clauses: list[Clause]
    # Whether the clauses say all that the filter does.
    is_complete: bool


def translate(root: Node, schema: pyarrow.Schema) -> Pushdown:
    columns = dict(zip(schema.names, schema.types, strict=True))
    found = [_clause(part, columns) for part in operands(root, "and_kleene", "and")]
    return Pushdown([clause for clause in found if clause is not None], None not in found)


def _clause(node: Node, columns: dict[str, Any]) -> Clause | None:
    """The alternatives of an `or`, if all are on one column."""
    column, tests = None, []
    for alternative in operands(node, "or_kleene"):
        clause = _alternative(alternative, columns)
        if clause is None or column not in (None, clause[0]):
            return None
        column = clause[0]
        tests += clause[1]
    return None if column is None else (column, tests)


def _alternative(node: Node, columns: dict[str, Any]) -> Clause | None:
    match node:
        case Field(name) if name in columns and types.is_boolean(columns[name]):
            return name, [("=", True)]
        case Call(function, [Field(name), Constant(scalar)]) if function in _COMPARISONS and name in columns:
            return _comparison(name, _COMPARISONS[function][0], _value(scalar, columns[name]))
        case Call(function, [Constant(scalar), Field(name)]) if function in _COMPARISONS and name in columns:
            return _comparison(name, _COMPARISONS[function][1], _value(scalar, columns[name]))
        case Call("is_in", [Field(name)], options) if name in columns:
            return _membership(name, options["value_set"].values, columns[name])

        case Call("is_null", [Field(name)], options) if name in columns:
            return name, [_NULL, _NAN] if _counts_nan(options) else [_NULL]
        case Call("is_valid", [Field(name)]) if name in columns:
            return name, [_NOT_NULL]
        case Call("invert", [Call("is_null", [Field(name)], options)]) if name in columns and not _counts_nan(options):
            return name, [_NOT_NULL]
        case Call("invert", [Call("is_valid", [Field(name)])]) if name in columns:
            return name, [_NULL]
        case Call("is_nan", [Field(name)]) if name in columns and types.is_floating(columns[name]):
            return name, [_NAN]

        # DuckDB asks for NaN in the first way, and guards its `IN` in the second.
        case Call("not_equal", [Field(name), Field(other)]) if name == other and name in columns:
            return name, [_NAN]
        case Call("if_else", [Call("is_valid", [Field(name)]), then, Constant(otherwise)]) if not otherwise.is_valid:
            clause = _clause(then, columns)
            if clause is not None and clause[0] == name:
                return name, [test for test in clause[1] if test != _NULL]
    return None


def _counts_nan(options: Any) -> bool:
    return options is not None and bool(options["nan_is_null"].as_py())


def _comparison(column: str, operator: str, value: Value | None) -> Clause | None:
    return None if value is None else (column, [(operator, value)])


def _membership(column: str, members: Any, kind: Any) -> Clause | None:
    values = [_value(member, kind) for member in members]
    # pyarrow looks floats up by their bits, which matters for NaN and the two zeros.
    goes_by_bits = types.is_floating(kind) or types.is_floating(members.type)
    if None in values or (goes_by_bits and any(value == 0 or value != value for value in values)):  # noqa: PLR0124
        return None
    return column, [("=", value) for value in values]


def _value(scalar: Any, column: Any) -> Value | None:
    """The literal that means to a scan what `scalar` means to pyarrow, beside a column of the type `column`."""
    kind = scalar.type
    if not scalar.is_valid:
        return None
    if types.is_timestamp(column) and types.is_timestamp(kind):
        is_comparable = (column.tz is None) == (kind.tz is None)
        return Nanos(scalar.value * NANOS_PER_TICK[kind.unit]) if is_comparable else None
    if types.is_duration(column) and types.is_duration(kind):
        return Nanos(scalar.value * NANOS_PER_TICK[kind.unit])
    if types.is_temporal(column) or types.is_temporal(kind):
        return int(scalar.value) if kind == column else None

    value = scalar.as_py()
    if types.is_decimal(column):
        return str(value) if types.is_decimal(kind) or types.is_integer(kind) else None
    if types.is_floating(column):
        is_number = types.is_floating(kind) or types.is_integer(kind)
        return float(value) if is_number and _is_exact(value, column) else None
    if types.is_integer(column):
        return value if types.is_integer(kind) or types.is_float64(kind) else None

    if types.is_string(column):
        return value if isinstance(value, str) else None
    if types.is_binary(column):
        return value if isinstance(value, bytes) else None
    return value if types.is_boolean(column) and types.is_boolean(kind) else None


def _is_exact(number: float, column: Any) -> bool:
    """A scan rounds 0.1 to a column's `f32`, and pyarrow does not."""
    with numpy.errstate(over="ignore"):
        stored = float(numpy.float32(number) if types.is_float32(column) else number)
    return stored == number or math.isnan(number)
