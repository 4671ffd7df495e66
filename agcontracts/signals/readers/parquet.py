"""Parquet files, a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from agcontracts.signals.columns import BLOCK, Array
from agcontracts.signals.readers import frames
from agcontracts.signals.readers.chunks import MARGIN, Cells, Chunk, Texts, Typed, library
from agcontracts.signals.readers.selection import Selection
from ltl.errors import InputError, Place, brief

_BUFFER = 1 << 20  # without one, a column of a whole row group is read at once
_KEPT = 8  # batches between two releases of Arrow's spare memory, which grows and is slow to free
_ELEMENTS = 16  # of a list, that are signals without being asked for

_Path = tuple[str | int, ...]


def chunks(wanted: Selection) -> Iterator[Chunk]:
    parquet = library("pyarrow.parquet", "parquet", "Parquet", wanted.file)
    arrow = library("pyarrow", "parquet", "Parquet", wanted.file)
    try:
        with (
            open(wanted.file, "rb") as raw,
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
                found = {
                    key: _cells(_at(batch, path, arrow), arrow) for key, path in picked.items()
                }
                if batch.num_rows:
                    yield frames.chunk(np.arange(start, start + batch.num_rows), found, wanted)
                start += batch.num_rows
                if number % _KEPT == 0:
                    arrow.default_memory_pool().release_unused()
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        message = f"this Parquet file is cut short or damaged: {brief(error, 200)}"
        raise InputError(message, Place(wanted.file)) from None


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


def _at(batch: Any, path: _Path, arrow: Any) -> Any:
    array = batch.column(path[0])
    for part in path[1:]:
        if isinstance(part, str):
            array = array.flatten()[array.type.get_field_index(part)]
        else:
            sizes = np.nan_to_num(array.value_lengths().to_numpy(zero_copy_only=False)).astype(int)
            array = array.flatten().take(
                arrow.array(sizes.cumsum() - sizes + part, mask=sizes <= part)
            )
    return array


def _cells(array: Any, arrow: Any) -> Cells:
    """Straight from Arrow's buffers, as its own way to NumPy would import pandas."""
    types = arrow.types
    if types.is_dictionary(array.type):
        array = array.dictionary_decode()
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
