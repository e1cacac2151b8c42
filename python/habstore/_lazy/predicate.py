"""The tree of a Polars predicate, which passes at least the rows that the predicate does.

Polars has no way to walk an expression, but it writes one as JSON. What that has is no promise of Polars', so any part
that is not as expected counts as unknown, and is left to Polars.
"""

from __future__ import annotations

import io
import json
import math
from typing import Any

import polars
import pyarrow

from .._pushdown import NANOS_PER_TICK, UNKNOWN, Call, Constant, Field, Node, is_in

# Each operator's function, and the operator that says the same with its sides swapped.
_OPERATORS = {
    "Eq": ("equal", "Eq"),
    "NotEq": ("not_equal", "NotEq"),
    "Lt": ("less", "Gt"),
    "LtEq": ("less_equal", "GtEq"),
    "Gt": ("greater", "Lt"),
    "GtEq": ("greater_equal", "LtEq"),
}
_JOINS = {"And": "and_kleene", "LogicalAnd": "and_kleene", "Or": "or_kleene", "LogicalOr": "or_kleene"}
_TESTS = {"IsNull": "is_null", "IsNotNull": "is_valid", "IsNan": "is_nan"}
_UNITS = {"Milliseconds": "ms", "Microseconds": "us", "Nanoseconds": "ns"}


def tree(predicate: polars.Expr, schema: polars.Schema) -> Node:
    try:
        return _node(json.loads(predicate.meta.serialize(format="json")), schema)
    except (polars.exceptions.PolarsError, RecursionError):
        return UNKNOWN


def _node(expression: Any, schema: polars.Schema) -> Node:
    match expression:
        case {"Column": str(name)}:
            return Field(name)
        case {"BinaryExpr": {"left": left, "op": str(operator), "right": right}} if operator in _JOINS:
            return Call(_JOINS[operator], [_node(left, schema), _node(right, schema)])
        case {"BinaryExpr": {"left": left, "op": str(operator), "right": right}} if operator in _OPERATORS:
            if _column(left, schema) is None:
                return _comparison(right, _OPERATORS[operator][1], left, schema)
            return _comparison(left, operator, right, schema)
        case {"Function": {"input": list(inputs), "function": {"Boolean": function}}}:
            return _function(function, inputs, schema)
    return UNKNOWN


def _function(function: Any, inputs: list[Any], schema: polars.Schema) -> Node:
    match function, inputs:
        case str(), [{"Column": str(name)}] if function in _TESTS:
            return Call(_TESTS[function], [Field(name)])
        case "Not", [{"Column": str(name)}] if schema.get(name) == polars.Boolean:
            return Call("equal", [Field(name), Constant(pyarrow.scalar(False))])
        case {"IsBetween": {"closed": str(closed)}}, [column, low, high]:
            above = _comparison(column, "GtEq" if closed in ("Both", "Left") else "Gt", low, schema)
            below = _comparison(column, "LtEq" if closed in ("Both", "Right") else "Lt", high, schema)
            return Call("and_kleene", [above, below])
        case {"IsIn": _}, [{"Column": str(name)}, members]:
            values = _evaluated(members)
            if values is not None and values.dtype == polars.List(schema[name]) and not values.has_nulls():
                return is_in(Field(name), values.to_arrow()[0])
    return UNKNOWN


def _column(expression: Any, schema: polars.Schema) -> tuple[str, list[str]] | None:
    """The name of a column, and if it holds times or durations, the units that it passes through."""
    match expression:
        case {"Column": str(name)} if name in schema:
            kind = schema[name]
            return name, [kind.time_unit] if isinstance(kind, polars.Datetime | polars.Duration) else []
        case {"Cast": {"expr": {"Column": str(name)}, "dtype": {"Literal": {"Datetime": [str(unit), _]}}}}:
            own = schema.get(name)
            if isinstance(own, polars.Datetime) and unit in _UNITS:
                return name, [own.time_unit, _UNITS[unit]]
    return None


def _comparison(left: Any, operator: str, right: Any, schema: polars.Schema) -> Node:
    column = _column(left, schema)
    value = None if column is None else _constant(right)
    if column is None or value is None or not value.is_valid:
        return UNKNOWN
    name, units = column

    if units and getattr(value.type, "unit", None) in NANOS_PER_TICK and set(units) != {value.type.unit}:
        return _rounded_comparison(Field(name), operator, value, units)
    if pyarrow.types.is_floating(value.type) and math.isnan(value.as_py()):
        return UNKNOWN

    call = Call(_OPERATORS[operator][0], [Field(name), Constant(value)])
    # To Polars a NaN is greater than any number.
    passes_nan = operator in ("Gt", "GtEq") and schema[name].is_float()
    return Call("or_kleene", [call, Call("is_nan", [Field(name)])]) if passes_nan else call


def _rounded_comparison(column: Field, operator: str, value: Any, units: list[str]) -> Node:
    """Polars may round times of different units to the coarsest, so this passes a step of that more."""
    step = max(NANOS_PER_TICK[unit] for unit in [*units, value.type.unit]) // NANOS_PER_TICK[value.type.unit]
    if operator == "NotEq" or abs(value.value) + step >= 2**63:
        return UNKNOWN

    above = Call("greater", [column, Constant(pyarrow.scalar(value.value - step, value.type))])
    below = Call("less", [column, Constant(pyarrow.scalar(value.value + step, value.type))])
    return Call("and_kleene", [above, below]) if operator == "Eq" else above if operator in ("Gt", "GtEq") else below


def _constant(expression: Any) -> Any:
    """The value of an expression that reads no column, as a pyarrow scalar, or else None."""
    # To run even a literal takes Polars longer than a small scan takes, so the commonest are read here.
    match expression:
        case {"Literal": {"Scalar": {"String": str(value)} | {"Float64": float(value)} | {"Int64": int(value)}}}:
            return pyarrow.scalar(value)
        case {"Literal": {"Scalar": {"Datetime": [int(ticks), str(unit), zone]}}} if unit in _UNITS:
            kind: Any = _UNITS[unit]
            return pyarrow.scalar(ticks, pyarrow.timestamp(kind, None if zone is None else "UTC"))

    values = _evaluated(expression)
    return None if values is None else values.to_arrow()[0]


def _evaluated(expression: Any) -> polars.Series | None:
    """The one value of an expression that reads no column, and calls no function of the user's."""
    text = json.dumps(expression)
    if '"Column"' in text or '"AnonymousFunction"' in text:
        return None
    try:
        values = polars.select(polars.Expr.deserialize(io.StringIO(text), format="json")).to_series()
    except polars.exceptions.PolarsError:
        # JSON has no NaN and no infinity. Any other fault shows when Polars applies the predicate itself.
        return None
    return values if len(values) == 1 else None
