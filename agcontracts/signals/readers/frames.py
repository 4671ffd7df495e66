"""Logs that are already in Python: a DataFrame, a mapping of arrays, or a list of records."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import islice
from typing import Any

import numpy as np

from agcontracts.signals.columns import BLOCK
from agcontracts.signals.readers.chunks import Cells, Chunk, Texts, Typed
from agcontracts.signals.readers.selection import Selection
from ltl.errors import InputError, Place, brief


def is_table(source: Any) -> bool:
    fields = getattr(getattr(source, "dtype", None), "names", None)
    has_columns = not callable(getattr(source, "columns", len))  # a database's result has a method
    return isinstance(source, Mapping) or has_columns or bool(fields)


def _columns(source: Any) -> list[tuple[Any, Any]]:
    if hasattr(source, "items"):
        columns = list(source.items())
        index: Any = getattr(source, "index", None)  # pandas often keeps the times there
        for level, name in enumerate(getattr(index, "names", ())):
            values = index.get_level_values(level)
            label = "time" if name is None and values.dtype.kind in "mM" else name
            if label is not None and label not in source:
                columns.append((label, values))
        return columns
    names = getattr(source, "column_names", None) or getattr(source, "columns", None)
    return [(name, source[name]) for name in (source.dtype.names if names is None else names)]


def chunks(source: Any, wanted: Selection, first: int = 0) -> Iterator[Chunk]:
    """Rows count from 0, as Python's do, or from `first` if the table continues another."""
    columns = _columns(source)
    picked = wanted.pick([str(name) for name, _ in columns])
    arrays = {key: _array(*columns[i]) for key, i in picked.items()}
    sizes = {wanted.headers[key]: len(array) for key, array in arrays.items()}
    check_sizes(sizes)
    size = max(sizes.values()) if sizes else len(_array(*columns[0])) if columns else 0
    for start in range(0, size, BLOCK):
        found = {key: cells_of(array[start : start + BLOCK]) for key, array in arrays.items()}
        yield chunk(np.arange(start, min(size, start + BLOCK)) + first, found, wanted)


def check_sizes(sizes: Mapping[str, int], place: Place | None = None) -> None:
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"`{brief(name)}` has {size:,}" for name, size in sizes.items())
        raise InputError(f"the columns differ in their number of rows: {listed}", place)


def record_chunks(records: Iterable[Any], wanted: Selection) -> Iterator[Chunk]:
    """Mappings with a time each, which may leave out any signal."""
    stream, start = iter(records), 0
    while batch := list(islice(stream, BLOCK)):
        for row, record in enumerate(batch, start):
            if not isinstance(record, Mapping):
                raise InputError(f"row {row} is {brief(repr(record))}, not a mapping")
        names = list(dict.fromkeys(name for record in batch for name in record))
        picked = wanted.pick(list(map(str, names)), whole=False)
        found = {key: cells_of([r.get(names[i]) for r in batch]) for key, i in picked.items()}
        yield chunk(np.arange(start, start + len(batch)), found, wanted)
        start += len(batch)


def chunk(rows: Any, found: Mapping[str, Cells], wanted: Selection) -> Chunk:
    """Of a table whose columns have names and no numbers."""

    def where(key: str, row: int) -> tuple[str, Place]:
        return f"row {row}, column `{wanted.headers[key]}`", Place(wanted.file)

    return Chunk(rows, found, where)


def _array(name: Any, values: Any) -> Any:
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        return values if isinstance(values, list | tuple | range) else list(values)
    kind = getattr(values, "dtype", None)
    if getattr(kind, "tz", None) is not None:
        return np.asarray(values, "M8[ns]")
    # pandas says `isna`, and has no other way to say "no sample". Arrow and Polars say `is_null`.
    find_nulls = getattr(values, "isna", None) or getattr(values, "is_null", None)
    nulls = np.asarray(find_nulls() if find_nulls else False, bool)
    if has_nulls := nulls.ndim == 1 and nulls.any():
        # With its nulls, a column would reach NumPy as 64-bit floats, which changes its numbers.
        values = values.dropna() if hasattr(values, "isna") else values.filter(~nulls)
    exact = getattr(kind, "numpy_dtype", np.dtype(object))  # old pandas would give objects
    array = np.asanyarray(values, exact if exact.kind in "biuf" else None)
    if array.ndim != 1:
        raise InputError(f"`{brief(name)}` is {brief(repr(values))}, not a value for each row")
    if not has_nulls:
        return array
    whole = np.ma.array(np.zeros(len(nulls), array.dtype), mask=True)
    whole[~nulls] = array
    return whole


def cells_of(values: Any) -> Cells:
    if not isinstance(values, np.ndarray):
        # NumPy would round a large integer that stands among floats.
        if set(map(type, values)) in ({bool}, {int}, {float}):
            array = np.array(values)
            if array.dtype.kind in "bi" or isinstance(values[0], float):
                return Typed(array)
    elif values.dtype.kind in "biufmM" and values.dtype.itemsize <= 8:
        return Typed(
            np.asarray(values), np.ma.getmaskarray(values) if hasattr(values, "mask") else None
        )
    elif hasattr(values, "mask"):
        values = values.tolist()
    return Texts.of(map(_text, values))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        micro = value // timedelta(microseconds=1)
        minutes, rest = divmod(micro, 60_000_000)
        return f"{minutes // 60}:{minutes % 60:02}:{rest / 1e6:09.6f}"
    text = "" if value is None else str(value)
    return "" if text == "<NA>" else text
