"""Handing the filters of a Dask graph to the scans of its partitions.

The filter stays in the graph, so the conditions need only pass at least the rows that pandas would.
"""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Any

import numpy
import pandas
import pyarrow
from dask.dataframe.dask_expr import _expr as expressions
from dask.dataframe.dask_expr.io import FromMapProjectable

from .._pushdown import UNKNOWN, Call, Clause, Constant, Field, Node, is_in, translate

_COMPARISONS = {
    expressions.EQ: "equal",
    expressions.NE: "not_equal",
    expressions.LT: "less",
    expressions.LE: "less_equal",
    expressions.GT: "greater",
    expressions.GE: "greater_equal",
}

# NumPy compares integers with a float as floats, which beyond this are no longer exact.
_EXACT = 2.0**53


class FilteredRead(FromMapProjectable):
    """What `from_map` makes of a reader that has the table's `schema`, and takes `clauses`."""

    def _new_clauses(self, parent: Any, dependents: Any) -> list[Clause]:
        """Those of the filter `parent` that it lacks, if nothing but that filter needs the other rows."""
        if not isinstance(parent, expressions.Filter) or parent.frame._name != self._name:
            return []
        is_only_reader: Any = expressions.is_filter_pushdown_available
        if not is_only_reader(self, parent, dependents) or not _goes_by_rows(parent.predicate, self):
            return []

        known = self._options()["clauses"]
        found = translate(_node(parent.predicate, self), self.func.schema).clauses
        return [clause for clause in found if clause not in known]

    def _options(self) -> Any:
        return self.operands[self._parameters.index("kwargs")]

    def _filter_passthrough_available(self, parent: Any, dependents: Any) -> bool:
        return bool(self._new_clauses(parent, dependents))

    def _simplify_up(self, parent: Any, dependents: Any) -> Any:
        if clauses := self._new_clauses(parent, dependents):
            narrower = self.substitute_parameters({"kwargs": {"clauses": self._options()["clauses"] + clauses}})
            return parent.substitute(self, narrower)
        return super()._simplify_up(parent, dependents)  # type: ignore[no-untyped-call]


def _goes_by_rows(predicate: Any, read: FilteredRead) -> bool:
    """Whether its answer for a row depends on no other row, as it would with a mean or a shift."""
    if predicate._name == read._name or isinstance(predicate, expressions._DelayedExpr):
        return True
    is_by_rows = isinstance(predicate, expressions.Elemwise) and not isinstance(predicate, expressions.Eval)
    return is_by_rows and all(_goes_by_rows(operand, read) for operand in predicate.dependencies())


def _node(predicate: Any, read: FilteredRead) -> Node:
    if isinstance(predicate, expressions.And | expressions.Or):
        function = "and_kleene" if isinstance(predicate, expressions.And) else "or_kleene"
        return Call(function, [_node(predicate.left, read), _node(predicate.right, read)])

    if type(predicate) in _COMPARISONS:
        return _comparison(_COMPARISONS[type(predicate)], [predicate.left, predicate.right], read)
    if isinstance(predicate, expressions.Between):
        above = _comparison("greater_equal", [predicate.frame, predicate.left], read)
        return Call("and_kleene", [above, _comparison("less_equal", [predicate.frame, predicate.right], read)])

    column = _column(getattr(predicate, "frame", None), read)
    if column is not None and isinstance(predicate, expressions.IsNa):
        return Call("is_null", [column], {"nan_is_null": pyarrow.scalar(True)})
    if column is not None and isinstance(predicate, expressions.NotNull):
        return Call("is_valid", [column])
    if column is not None and isinstance(predicate, expressions.Isin):
        return _membership(column, predicate.values)
    return _column(predicate, read) or UNKNOWN


def _column(series: Any, read: FilteredRead) -> Field | None:
    if not isinstance(series, expressions.Projection) or series.frame._name != read._name:
        return None
    name = series.operands[1]
    return Field(name) if isinstance(name, str) else None


def _comparison(function: str, sides: list[Any], read: FilteredRead) -> Node:
    columns = [_column(side, read) for side in sides]
    column = columns[0] or columns[1]
    if column is None:
        return UNKNOWN

    value = _constant(sides[1] if columns[0] else sides[0], read.func.schema.field(column.name).type)
    if value is None:
        return UNKNOWN
    call = Call(function, [column, Constant(value)] if columns[0] else [Constant(value), column])
    # Most of pandas' types have a NaN for a null, and that differs from everything.
    return Call("or_kleene", [call, Call("is_null", [column])]) if function == "not_equal" else call


def _membership(column: Field, members: Any) -> Node:
    """Only for text and integers, where pandas finds just the equal values."""
    task = getattr(getattr(members, "obj", None), "dask", {}).get(getattr(getattr(members, "obj", None), "key", None))
    values = getattr(task, "value", task)
    if not isinstance(values, numpy.ndarray) or values.ndim != 1 or values.dtype.kind not in "iU":
        return UNKNOWN
    return is_in(column, pyarrow.scalar(values.tolist()))


def _constant(value: Any, column: Any) -> Any:
    """The pyarrow scalar that `value` is to pandas, beside a column of the type `column`, or else None."""
    if pyarrow.types.is_timestamp(column) and isinstance(value, str | datetime | numpy.datetime64):
        return _instant(value, column)
    if pyarrow.types.is_duration(column) and isinstance(value, timedelta):
        length = pandas.Timedelta(value)
        return pyarrow.scalar(int(length.asm8.view("int64")), pyarrow.duration(length.unit))

    value = value.item() if isinstance(value, numpy.number | numpy.bool_) else value
    if isinstance(value, int | float):
        return pyarrow.scalar(value) if abs(value) < _EXACT or _fits(value, column) else None
    return pyarrow.scalar(value) if isinstance(value, str | bytes) else None


def _fits(value: float, column: Any) -> bool:
    """Whether a large number is compared exactly."""
    if isinstance(value, int):
        return pyarrow.types.is_integer(column) and abs(value) < 2**63
    return pyarrow.types.is_floating(column) and not numpy.isnan(value)


def _instant(value: Any, column: Any) -> Any:
    try:
        time = pandas.Timestamp(value)
        # Text with no offset is in the column's zone.
        if isinstance(value, str) and time.tz is None and column.tz is not None:
            time = time.tz_localize(column.tz)
    except ValueError:
        # pandas says what is wrong with it, when it applies the filter.
        return None

    if pandas.isna(time) or (isinstance(value, str) and value.strip().lower() in ("now", "today")):
        return None
    return pyarrow.scalar(
        int(time.asm8.view("int64")), pyarrow.timestamp(time.unit, None if time.tz is None else "UTC")
    )
