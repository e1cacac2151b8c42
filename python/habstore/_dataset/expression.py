"""The tree of a pyarrow Expression.

pyarrow has no way to walk one, but it pickles one as an Arrow file. The metadata of that file lists the nodes in prefix
order, and its one row holds the literals and the options of calls.
"""

from __future__ import annotations

from typing import Any

import pyarrow
import pyarrow.dataset
import pyarrow.ipc

from .. import _native
from .._pushdown import Call, Constant, Field, Node


def tree(expression: pyarrow.dataset.Expression) -> Node | None:
    """None if it has what a table of ours cannot: a field that is nested, or is named by its position."""
    try:
        reduced: Any = expression.__reduce__()
    except pyarrow.ArrowNotImplementedError:
        return None

    row = pyarrow.ipc.open_file(reduced[1][0]).get_batch(0)
    entries = _native.schema_metadata(row.schema.serialize().to_pybytes())
    if not entries or any(key not in ("call", "options", "end", "field_ref", "literal") for key, _ in entries):
        return None

    # The last of these collects the arguments of the innermost call that is open.
    arguments: list[list[Node]] = [[]]
    options = None
    for key, value in entries:
        if key == "call":
            arguments.append([])
        elif key == "options":
            options = row.column(int(value))[0]
        elif key == "end":
            call = Call(value, arguments.pop(), options)
            arguments[-1].append(call)
            options = None
        else:
            arguments[-1].append(Field(value) if key == "field_ref" else Constant(row.column(int(value))[0]))
    return arguments[0][0]
