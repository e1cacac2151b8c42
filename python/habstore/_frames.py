"""From the frames of pyarrow, pandas and Polars to Arrow, and from Arrow to pandas."""

from __future__ import annotations

import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    import pandas
    import pyarrow


def reader(
    data: Any, time: str | None, tags: Collection[str] = (), *, parses_time: bool = False
) -> tuple[pyarrow.RecordBatchReader, str]:
    """`data` as a stream, and the name of its time column, which holds timestamps also if it held dates or periods.

    parses_time: That column may also be dates as text, or have no type yet.
    """
    import pyarrow

    if _is_instance(data, "pandas", "Series"):
        data = data.to_frame()
    if _is_instance(data, "pandas", "DataFrame"):
        data = _from_pandas(data, time, tags)
    elif _is_instance(data, "polars", "LazyFrame"):
        data = data.collect()
    elif isinstance(data, Mapping):
        data = pyarrow.table(dict(data))
    if not hasattr(data, "__arrow_c_stream__"):
        kind = type(data).__name__
        raise TypeError(f"a {kind} is not a table; pass pyarrow, pandas or Polars data, or a dict of columns")
    stream = pyarrow.RecordBatchReader.from_stream(data)
    schema, time = stream.schema, time or _time_column(stream.schema)

    def is_converted(kind: pyarrow.DataType) -> bool:
        return pyarrow.types.is_date(kind) or parses_time and (_is_text(kind) or pyarrow.types.is_null(kind))

    if (place := schema.get_field_index(time)) >= 0 and is_converted(schema.field(place).type):
        stream = stream.cast(schema.set(place, schema.field(place).with_type(pyarrow.timestamp("ms"))))
    return stream, time


def dated_column(frame: pandas.DataFrame, tags: Collection[str]) -> str | None:
    """The column that `reader` would take for the time, or else the first whose text is dates."""
    import pyarrow

    table = _from_pandas(frame, None, tags)
    with suppress(InputError):
        return _time_column(table.schema)

    for field in sorted(table.schema, key=lambda field: field.name != "time"):
        if _is_text(field.type) and table[field.name].null_count < len(table):
            # Other text is no fault, as a later column may have the dates.
            with suppress(pyarrow.ArrowInvalid):
                table[field.name].cast(pyarrow.date32())
                return field.name
    return None


def _from_pandas(frame: pandas.DataFrame, time: str | None, tags: Collection[str]) -> pyarrow.Table:
    import pyarrow

    flat = _flattened(_with_period_starts(frame, time), time or "time", tags)
    return pyarrow.Table.from_pandas(flat, preserve_index=False)


def _is_text(kind: pyarrow.DataType) -> bool:
    import pyarrow

    return bool(pyarrow.types.is_string(kind) or pyarrow.types.is_large_string(kind))


def _with_period_starts(frame: pandas.DataFrame, time: str | None) -> pandas.DataFrame:
    """If periods are what is named as the `time`, or all that the frame has of times, they become their starts."""
    import pandas

    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    kinds = [*((level.name, level.dtype) for level in levels), *frame.dtypes.items()]
    periods = [place for place, (_, kind) in enumerate(kinds) if isinstance(kind, pandas.PeriodDtype)]
    if not periods:
        return frame

    if time is not None and any(name == time for name, _ in kinds):
        periods = [place for place in periods if kinds[place][0] == time]
    elif any(kind.kind == "M" for _, kind in kinds) or any(
        pandas.api.types.infer_dtype(values) == "date" for values in [*levels, *(column for _, column in frame.items())]
    ):
        periods = []
    if not periods:
        return frame

    frame, place = frame.copy(deep=False), periods[0]
    if place < len(levels):
        levels[place] = pandas.PeriodIndex(levels[place]).to_timestamp()
        frame.index = levels[0] if len(levels) == 1 else pandas.MultiIndex.from_arrays(levels)
    else:
        frame.isetitem(place - len(levels), frame.iloc[:, place - len(levels)].dt.to_timestamp().array)
    return frame


def _time_column(schema: pyarrow.Schema) -> str:
    """The column that is called time, or else the first that holds timestamps, or else dates."""
    import pyarrow

    kinds = (pyarrow.types.is_timestamp, pyarrow.types.is_date)
    times = [field.name for is_kind in kinds for field in schema if is_kind(field.type)]
    if not times:
        raise InputError(
            f"none of the columns {schema.names} holds timestamps or dates; convert the one with the times"
        )
    return "time" if "time" in times else times[0]


def to_pandas(table: pyarrow.Table, nullable: Collection[str] = ()) -> pandas.DataFrame:
    """Integers and booleans get pandas' nullable types if they have nulls, or if `nullable` names them.

    As floats, which is what pandas would make of them, integers above 2**53 would change.
    """
    import pandas
    import pyarrow

    if any(b"ARROW:extension:name" in (field.metadata or {}) for field in table.schema):
        # pandas tells pyarrow of its types only when it first converts one. Until then, a Period is a bare integer.
        pyarrow.Table.from_pandas(pandas.DataFrame({"period": pandas.PeriodIndex([], freq="D")}))
        table = pyarrow.RecordBatchReader.from_stream(table).read_all()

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


def _flattened(frame: pandas.DataFrame, time: str, tags: Collection[str]) -> pandas.DataFrame:
    """Joins names of several levels, and makes columns of the index. Only unnamed row numbers are left out.

    `time` is the name for the first level of times that has none. Other levels are named as pandas names them.
    """
    import pandas

    columns: Any = frame.columns
    if columns.nlevels > 1:
        frame = frame.set_axis(["_".join(filter(None, map(str, parts))) for parts in columns], axis="columns")

    kept: dict[Any, pandas.Index[Any]] = {}
    levels = list(enumerate(frame.index.names))
    if f"level_{len(levels) - 1}" not in set(tags) - set(frame.columns) and _ends_in_row_numbers(frame.index):
        levels.pop()
    for level, given in levels:
        values = frame.index.get_level_values(level)
        is_time = values.dtype.kind == "M" and time not in kept and time not in frame.index.names
        name: Any = given if given is not None else time if is_time else f"level_{level}"
        if name not in frame.columns and name not in kept:
            kept[name] = values
        elif name in kept or not values.equals(pandas.Index(frame[name])):
            raise InputError(f"the index and a column are both {name!r}; rename one, or reset_index(drop=True)")

    flat = frame.reset_index(drop=True)
    for place, (name, values) in enumerate(kept.items()):
        flat.insert(place, name, values)
    return flat


def _ends_in_row_numbers(index: pandas.Index[Any]) -> bool:
    """Whether the last level of an index only numbers the rows."""
    import numpy
    import pandas

    last = index.get_level_values(-1)
    if last.name is not None or last.dtype.kind == "M":
        return False
    if not isinstance(index, pandas.MultiIndex) or index.nlevels == 1:
        # Filtering and sorting leave row numbers in any order. An empty index has no telling type.
        return last.dtype.kind in "iu" or last.empty

    # Beside times, integers tell the rows of one time apart, as those of `stack` do.
    has_times = any(level.dtype.kind == "M" or level.inferred_type in ("date", "period") for level in index.levels)
    if has_times or last.dtype.kind not in "iu" or last.hasnans:
        return False

    # `concat` leaves 0, 1, 2 and so on under each of its keys. Any other integers may be the only name of a device.
    keys = pandas.DataFrame(numpy.column_stack(index.codes[:-1]))
    return bool((keys.groupby(list(keys.columns)).cumcount().to_numpy() == last.to_numpy()).all())


def _is_instance(value: object, module: str, name: str) -> bool:
    """Without importing `module`: if nobody has, the value is not from it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))
