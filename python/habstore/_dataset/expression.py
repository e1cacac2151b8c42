"""The tree of a pyarrow Expression.

pyarrow has no way to walk one, but it pickles one as an Arrow file. The metadata of that file lists the nodes in prefix
order, and its one row holds the literals and the options of calls.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import pyarrow
import pyarrow.dataset
import pyarrow.ipc

from .. import _native


class Field(NamedTuple):
    name: str


class Constant(NamedTuple):
    scalar: Any


class Call(NamedTuple):
    function: str
    arguments: list[Node]
    # A struct scalar, or None.
    options: Any


Node: TypeAlias = Field | Constant | Call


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


def operands(node: Node, *functions: str) -> Iterator[Node]:
    """What calls of `functions` join, however they are nested, or else the node itself."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Call) and node.function in functions:
            waiting += reversed(node.arguments)
        else:
            yield node


def fields(node: Node) -> set[str]:
    """The columns that it reads."""
    found, waiting = set(), [node]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Call):
            waiting += node.arguments
        elif isinstance(node, Field):
            found.add(node.name)
    return found
