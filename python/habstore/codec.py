"""The store's codec, on NumPy arrays.

>>> data = habstore.codec.encode(numpy.array([20.5, 20.7, 21.0]))
>>> habstore.codec.decode(data)
array([20.5, 20.7, 21. ])
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from ._arguments import Effort

__all__ = ["decode", "describe", "encode"]


def encode(values: ArrayLike, *, codec: str = "auto", forecast: str = "auto", effort: Effort = "default") -> bytes:
    """Compresses a one-dimensional array of integers, float32 or float64, bit for bit.

    `codec` and `forecast` take the names that the command's flags do. The bytes hold the type and the length.
    """
    import numpy

    if numpy.ma.is_masked(values) or _has_nulls(values):
        raise ValueError("the codec keeps no nulls and no mask; fill the array, or store it in a table")
    array = numpy.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"the array has {array.ndim} dimensions; encode each column, or pass array.ravel()")
    native = numpy.require(array, array.dtype.newbyteorder("="), ["C", "A"])
    return _native.encode(native, codec, forecast, effort)


def decode(data: bytes | bytearray | memoryview) -> NDArray[Any]:
    """The array that `encode` was given."""
    return _native.decode(bytes(memoryview(data)))


def describe(data: bytes | bytearray | memoryview) -> str:
    """Names the techniques that coded the first values, as in "decimal delta rans"."""
    return _native.describe(bytes(memoryview(data)))


def _has_nulls(values: Any) -> bool:
    """NumPy would make floats of an array of pyarrow, Polars or pandas that has any, and round its integers."""
    if hasattr(getattr(values, "dtype", None), "na_value"):
        return bool(values.isna().any())
    count = getattr(values, "null_count", 0)
    return bool(count() if callable(count) else count)
