"""From the filters of other libraries to the conditions of a scan, by way of a tree that is the same for all."""

from .clauses import NANOS_PER_TICK, Clause, translate
from .nodes import UNKNOWN, Call, Constant, Field, Node, fields, is_in

__all__ = ["NANOS_PER_TICK", "UNKNOWN", "Call", "Clause", "Constant", "Field", "Node", "fields", "is_in", "translate"]
