"""From the frames of pyarrow, pandas and Polars to Arrow, and from Arrow to pandas."""

from __future__ import annotations

import sys
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    import pandas
    import pyarrow


def reader(data: Any, time: str | None) -> pyarrow.RecordBatchReader:
    """`data` as a stream. `time` is the name for an index of times that has none."""
    import pyarrow

    if _is_instance(data, "pandas", "Series"):
        data = data.to_frame()
    if _is_instance(data, "pandas", "DataFrame"):
        data = pyarrow.Table.from_pandas(_without_index(data, time or "time"), preserve_index=False)
    elif _is_instance(data, "polars", "LazyFrame"):
        data = data.collect()
    elif isinstance(data, Mapping):
        data = pyarrow.table(dict(data))
    if not hasattr(data, "__arrow_c_stream__"):
        kind = type(data).__name__
        raise TypeError(f"a {kind} is not a table; pass pyarrow, pandas or Polars data, or a dict of columns")
    return pyarrow.RecordBatchReader.from_stream(data)


def time_column(schema: pyarrow.Schema) -> str:
    """The column that is called time, or else the first that holds timestamps."""
    import pyarrow

    times = [field.name for field in schema if pyarrow.types.is_timestamp(field.type)]
    if not times:
        raise InputError(
            f"none of the columns {schema.names} holds timestamps; convert one, as pandas.to_datetime does"
        )
    return "time" if "time" in times else times[0]


def to_pandas(table: pyarrow.Table, nullable: Collection[str] = ()) -> pandas.DataFrame:
    """Integers and booleans get pandas' nullable types if they have nulls, or if `nullable` names them.

    As floats, which is what pandas would make of them, integers above 2**53 would change.
    """
    import pandas
    import pyarrow

    def is_masked(name: str, column: pyarrow.ChunkedArray[Any]) -> bool:
        is_exact = pyarrow.types.is_integer(column.type) or pyarrow.types.is_boolean(column.type)
        return is_exact and (column.null_count > 0 or name in nullable)

    masked = {name: column for name, column in zip(table.column_names, table.columns) if is_masked(name, column)}
    frame: pandas.DataFrame = table.drop_columns(list(masked)).to_pandas()
    for name, column in masked.items():
        kind = str(column.type).replace("uint", "UInt").replace("int", "Int").replace("bool", "boolean")
        dtype: Any = pandas.api.types.pandas_dtype(kind)
        frame.insert(table.column_names.index(name), name, dtype.__from_arrow__(column))
    return frame


def _without_index(frame: pandas.DataFrame, time: str) -> pandas.DataFrame:
    """Levels of the index become columns if they have names or hold times. Row numbers are left out."""
    index = frame.index
    is_time = [index.get_level_values(level).dtype.kind == "M" for level in range(index.nlevels)]
    names: list[Any] = [time if name is None and is_time[level] else name for level, name in enumerate(index.names)]
    kept = [level for level, name in enumerate(names) if name is not None and name not in frame.columns]
    return frame.rename_axis(index=names).reset_index(level=kept) if kept else frame


def _is_instance(value: object, module: str, name: str) -> bool:
    """Without importing `module`: if nobody has, the value is not from it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))
