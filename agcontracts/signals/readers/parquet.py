"""Parquet files, a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from agcontracts.signals.columns import BLOCK, Array
from agcontracts.signals.readers import frames
from agcontracts.signals.readers.chunks import (
    MARGIN,
    Cells,
    Chunk,
    Texts,
    Typed,
    library,
    unreadable,
)
from agcontracts.signals.readers.selection import Selection

_BUFFER = 1 << 20  # without one, a column of a whole row group is read at once
_KEPT = 8  # batches between two releases of Arrow's spare memory, which grows and is slow to free
_ELEMENTS = 16  # of a list, that are signals without being asked for

_Path = tuple[str | int, ...]


def chunks(wanted: Selection) -> Iterator[Chunk]:
    parquet = library("pyarrow.parquet", "parquet", "Parquet", wanted.file)
    arrow = library("pyarrow", "parquet", "Parquet", wanted.file)
    try:
        with (
            open(wanted.path, "rb") as raw,
            parquet.ParquetFile(raw, buffer_size=_BUFFER, pre_buffer=False) as file,
        ):
            indices = wanted.indices(_ELEMENTS)
            paths = [
                p for f in file.schema_arrow for p in _paths((f.name,), f.type, indices, arrow)
            ]
            picked = {key: paths[i] for key, i in wanted.pick(list(map(_name, paths))).items()}
            names, start = list(dict.fromkeys(path[0] for path in picked.values())), 1
            batches = file.iter_batches(BLOCK, columns=names, use_threads=False)
            for number, batch in enumerate(batches, 1):
                arrays = {key: _at(batch, path, arrow) for key, path in picked.items()}
                found = {key: _cells(array, arrow) for key, (array, _) in arrays.items()}
                voids = {key: marks for key, (_, marks) in arrays.items() if marks.any()}
                if batch.num_rows:
                    rows = np.arange(start, start + batch.num_rows)
                    yield replace(frames.chunk(rows, found, wanted), voids=voids)
                start += batch.num_rows
                if number % _KEPT == 0:
                    arrow.default_memory_pool().release_unused()
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise unreadable("Parquet file", error, wanted.file) from None


def _is_list(kind: Any, arrow: Any) -> bool:
    types = arrow.types
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def _paths(path: _Path, kind: Any, indices: list[int], arrow: Any) -> Iterator[_Path]:
    if arrow.types.is_struct(kind):
        for field in kind:
            yield from _paths((*path, field.name), field.type, indices, arrow)
    elif _is_list(kind, arrow):
        for i in indices if sum(isinstance(part, int) for part in path) < 2 else ():
            if i < getattr(kind, "list_size", i + 1):
                yield from _paths((*path, i), kind.value_type, indices, arrow)
    elif not arrow.types.is_nested(kind):
        yield path


def _name(path: _Path) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]


def _at(batch: Any, path: _Path, arrow: Any) -> tuple[Any, Array]:
    """A field's values, and the rows in which a list on the way to it is too short."""
    array, voids = batch.column(path[0]), np.zeros(batch.num_rows, bool)
    for part in path[1:]:
        if isinstance(part, str):
            array = array.flatten()[array.type.get_field_index(part)]
        else:
            lengths = array.value_lengths().to_numpy(zero_copy_only=False)  # NaN for a null
            sizes, voids = np.nan_to_num(lengths).astype(int), voids | (lengths <= part)
            array = array.flatten().take(
                arrow.array(sizes.cumsum() - sizes + part, mask=sizes <= part)
            )
    return array, voids


def _cells(array: Any, arrow: Any) -> Cells:
    """Straight from Arrow's buffers, as its own way to NumPy would import pandas."""
    types = arrow.types
    if types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if isinstance(array, arrow.ExtensionArray) and not types.is_nested(array.storage.type):
        array = array.storage
    kind = array.type
    if types.is_null(kind):
        return Texts.of([""] * len(array))
    absent = ~_bits(array, 0) if array.null_count else None
    if types.is_boolean(kind):
        return Typed(_bits(array, 1), absent)
    if types.is_timestamp(kind) or types.is_duration(kind):
        code = f"{'M' if types.is_timestamp(kind) else 'm'}8[{kind.unit}]"
    elif types.is_integer(kind) or types.is_floating(kind):
        letter = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
        code = f"{letter}{kind.bit_width // 8}"
    elif "binary" in str(kind):
        return frames.cells_of(array.to_pylist())
    else:  # decimals too, which stay exact as text
        array = array.cast(arrow.large_string())
        ends = (
            np.frombuffer(array.buffers()[1], np.int64)[array.offset :][: len(array) + 1] + MARGIN
        )
        data = Texts.padded(bytes(array.buffers()[2] or b""))
        array.validate(full=True)
        return Texts(
            data, ends[:-1], ends[1:] if absent is None else np.where(absent, ends[:-1], ends[1:])
        )
    count = array.offset + len(array)
    return Typed(np.frombuffer(array.buffers()[1], code, count)[array.offset :], absent)


def _bits(array: Any, buffer: int) -> Array:
    bits = np.unpackbits(np.frombuffer(array.buffers()[buffer], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)
