"""A filter as a tree. Its calls have the names and the meaning of pyarrow's functions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias


class Field(NamedTuple):
    name: str


class Constant(NamedTuple):
    scalar: Any


class Call(NamedTuple):
    function: str
    arguments: list[Node]
    # By their names, as pyarrow scalars.
    options: Any = None


Node: TypeAlias = Field | Constant | Call

# What another library's filter has and pyarrow has no name for.
UNKNOWN = Call("unknown", [])


def is_in(column: Field, values: Any) -> Call:
    """`values` is a scalar that holds a list."""
    return Call("is_in", [column], {"value_set": values})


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
