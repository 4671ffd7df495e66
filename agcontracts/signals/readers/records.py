"""JSON Lines, JSON lists of states and saved runs: rows that each name their own fields."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from agcontracts.reading import documents
from agcontracts.signals.readers import frames
from agcontracts.signals.readers.chunks import Chunk, Texts
from agcontracts.signals.readers.selection import Selection
from ltl import limits
from ltl.errors import InputError, Place

WHOLE_DOCUMENT = 20_000_000
NESTED = "[…]"  # the text of a cell that is a list or an object
_STRETCH = 1 << 20  # characters of JSON Lines at a time
_ROWS = 8192  # Python objects are large, so fewer of them make a chunk
_LAYOUTS = 1000  # remembered at a time; a log may have a layout for each kind of message
_DEPTH = 8  # of the nested fields that are signals
_ELEMENTS = 16  # of a list, that are signals without being asked for
_TEXT = r'[^"\\\x00-\x1f]*+'
_VALUE = (
    rf'-?+(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?+(?:[eE][+-]?[0-9]++)?+|"{_TEXT}"|true|false|null|NaN'
)
_FIELD = re.compile(rf'"({_TEXT})" *: *({_VALUE})')
_FLAT = re.compile(rf"\{{ *{_FIELD.pattern}(?: *, *{_FIELD.pattern})* *\}}\r?\n")
_INDEX = re.compile(r"\[([0-9]{1,9})\]")
_LITERALS = {"true": "True", "false": "False", "null": ""}
# Numbers stay text, so that they stay exact.
_EXACT: dict[str, Any] = {
    "object_pairs_hook": tuple,
    "parse_int": str,
    "parse_float": str,
    "parse_constant": str,
}


def json_lines(lines: Iterator[str], wanted: Selection) -> Iterator[Chunk]:
    for before, batch in _batches(lines):
        if chunk := _at_once(batch, before, wanted):
            yield chunk
        else:
            yield from _chunks(_decoded(batch, before, wanted.file), wanted)


def _batches(lines: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
    """An error waits until the lines before it are handed on."""
    before, size, batch, failure = 0, 0, [], None
    try:
        for line in lines:
            batch.append(line)
            size += len(line)
            if size > _STRETCH:
                yield before, batch
                before, size, batch = before + len(batch), 0, []
    except InputError as error:
        failure = error
    if batch:
        yield before, batch
    if failure:
        raise failure


def _at_once(lines: list[str], before: int, wanted: Selection) -> Chunk | None:
    """None, unless the lines are flat objects that differ from the first only in their values."""
    if not _FLAT.fullmatch(lines[0]):
        return None
    fields = list(_FIELD.finditer(lines[0]))
    picked = wanted.pick([field[1] for field in fields], before + 1, whole=not wanted.timed)
    order, pattern, at = sorted(set(picked.values())), "^()", 0
    for i, field in enumerate(fields):
        pattern += (
            f"{re.escape(lines[0][at : field.start(2)])}({'' if i in order else '?:'}{_VALUE})"
        )
        at = field.end()
    rows = re.findall(pattern + r" *\}\r?$", "".join(lines), re.MULTILINE) if order else []
    if len(rows) != len(lines):
        return None
    found = {}
    for key, i in picked.items():
        cells = list(map(itemgetter(order.index(i) + 1), rows))
        texts = Texts.of(map(_LITERALS.get, cells, cells))
        quoted = (texts.octets[texts.starts] == ord('"')) & (texts.starts < texts.ends)
        found[key] = Texts(texts.data, texts.starts + quoted, texts.ends - quoted)
    return Chunk(np.arange(len(rows)) + before + 1, found, _where(wanted.file, lambda _: picked))


def _decoded(lines: list[str], before: int, file: str) -> Iterator[tuple[int, Any]]:
    decode = json.JSONDecoder(**_EXACT).decode
    for number, line in enumerate(lines, before + 1):
        try:
            yield number, decode(line)
        except (ValueError, RecursionError):
            if text := line.strip("\ufeff \t\r\n\x1a"):
                yield number, documents.parsed(text, file, number, **_EXACT)


def document(lines: Iterable[str], wanted: Selection, is_one_line: bool) -> Iterator[Chunk]:
    """A JSON list of states, a saved run, or a table as pandas writes one. Its rows are its states,
    counted from 1. Any other object that `is_one_line` is JSON Lines with one row."""
    kept, size, place = [], 0, Place(wanted.file)
    for line in lines:
        kept.append(line)
        size += len(line)
        limits.enforce(size, WHOLE_DOCUMENT, "a JSON log that is not JSON Lines", place)
    data = documents.parsed("".join(kept), wanted.file, **_EXACT)
    states = _states(dict(data), wanted) if isinstance(data, tuple) else data
    if isinstance(states, list):
        return _chunks(enumerate(states, 1), wanted)
    if is_one_line:
        return json_lines(iter(kept), wanted)
    raise InputError("the file holds no list of states, no table and no saved run", place)


def _states(fields: dict[str, Any], wanted: Selection) -> Any:
    """The rows that a JSON object holds, each as pairs of a name and a value; or None."""
    place, data, parts = Place(wanted.file), fields.get("data"), list(fields.values())
    if str(fields.get("format")).startswith("agcontracts-"):
        documents.check_stamp(fields, "run", place)
        if wanted.path != wanted.file:  # how the run ended is looked up in the file itself
            raise InputError("a saved run is not read while it is compressed; unpack it", place)
        return fields.get("trace")
    if isinstance(data, list) and "schema" in fields:
        return data
    if isinstance(data, list) and isinstance(names := fields.get("columns"), list):
        if not all(isinstance(row, list) and len(row) == len(names) for row in data):
            raise InputError("a row of `data` does not have a value for each of `columns`", place)
        return [tuple(zip(map(str, names), row, strict=True)) for row in data]
    if parts and all(isinstance(part, tuple) for part in parts):
        return _labelled(fields, wanted)
    is_named = wanted.named(list(fields)) or not wanted.declared
    if not (parts and is_named and all(isinstance(part, list) for part in parts)):
        return None
    frames.check_sizes(dict(zip(fields, map(len, parts), strict=True)), place)
    return [tuple(zip(fields, row, strict=True)) for row in zip(*parts, strict=True)]


def _labelled(parts: dict[str, tuple[tuple[str, Any], ...]], wanted: Selection) -> list[Any] | None:
    """The rows of a table that has their numbers or times as keys, around or in its columns."""
    rows: dict[str, Any] = parts
    if not all(key[:1].isdigit() for key in parts):
        rows = {}
        for name, column in parts.items():
            for label, value in column:
                rows[label] = (*rows.get(label, ()), (name, value))
    if not (rows and all(label[:1].isdigit() for label in rows)):
        return None
    # Tools sort keys as text, which puts row 10 before row 2. Times would show that.
    if not wanted.timed and list(rows) != sorted(rows, key=lambda label: (len(label), label)):
        message = "the keys of its rows are out of order; give --time, or save it as a list of rows"
        raise InputError(message, Place(wanted.file))
    return list(rows.values())


class _Row(NamedTuple):
    line: int
    fields: dict[str, int]
    names: tuple[str, ...]
    values: tuple[Any, ...]


def _chunks(numbered: Iterable[tuple[int, Any]], wanted: Selection) -> Iterator[Chunk]:
    """An error waits until the rows before it are handed on."""
    rows: list[_Row] = []
    failure = None
    try:
        for row in _rows(numbered, wanted):
            # Only in a timed log may a row of a chunk lack a field.
            is_other = rows and not wanted.timed and row.fields.keys() != rows[-1].fields.keys()
            if is_other or len(rows) == _ROWS:
                yield _chunk(rows, wanted)
                rows = []
            rows.append(row)
    except InputError as error:
        failure = error
    if rows:
        yield _chunk(rows, wanted)
    if failure:
        raise failure


def _rows(numbered: Iterable[tuple[int, Any]], wanted: Selection) -> Iterator[_Row]:
    layouts: dict[tuple[str, ...], dict[str, int]] = {}
    indices = wanted.indices(_ELEMENTS)
    for line, pairs in numbered:
        if not isinstance(pairs, tuple):
            raise InputError(f"row {line} is not a JSON object", Place(wanted.file, line))
        keys, values = zip(*pairs, strict=True) if pairs else ((), ())
        if not {tuple, list}.isdisjoint(map(type, values)):
            inner = (field for key, value in pairs for field in _inner(key, value, indices, _DEPTH))
            keys, values = zip(*pairs, *inner, strict=True)
        if (fields := layouts.get(keys)) is None:
            if len(layouts) > _LAYOUTS:
                layouts.clear()
            fields = layouts[keys] = wanted.pick(keys, line, whole=not wanted.timed)
        yield _Row(line, fields, keys, values)


def _inner(name: str, value: Any, indices: list[int], depth: int) -> Iterator[tuple[str, Any]]:
    """The fields within an object or a list, as `pose.x` and `q[0]`."""
    if isinstance(value, tuple):
        parts = [(f"{name}.{key}", part) for key, part in value]
    elif isinstance(value, list):
        parts = [(f"{name}[{i}]", value[i]) for i in indices if i < len(value)]
    else:
        return
    for path, part in parts:
        if not isinstance(part, tuple):  # a list too, so that its length is known
            yield path, part
        if depth and isinstance(part, tuple | list):
            yield from _inner(path, part, indices, depth - 1)


def _where(
    file: str, fields: Callable[[int], dict[str, int]]
) -> Callable[[str, int], tuple[str, Place]]:
    def where(key: str, line: int) -> tuple[str, Place]:
        field = fields(line).get(key, -1) + 1
        return f"row {line}" + f", field {field}" * bool(field), Place(file, line, field)

    return where


def _chunk(rows: list[_Row], wanted: Selection) -> Chunk:
    where = _where(wanted.file, lambda line: next(row.fields for row in rows if row.line == line))
    found, voids = {}, {}
    for key in wanted.declared.keys() & wanted.headers.keys():
        ways = [(m.string[: m.start()], int(m[1])) for m in _INDEX.finditer(wanted.headers[key])]
        if ways and any(marks := [key not in r.fields and _is_short(r, ways) for r in rows]):
            voids[key] = np.array(marks)
    layouts: list[Iterable[str]] = [*{id(row.fields): row.fields for row in rows}.values(), voids]
    for key in dict.fromkeys(key for layout in layouts for key in layout):
        cells = [values[fields[key]] if key in fields else "" for _, fields, _, values in rows]
        found[key] = Texts.of(cell if type(cell) is str else _text(cell) for cell in cells)
    return Chunk(np.array([row.line for row in rows]), found, where, voids=voids)


def _is_short(row: _Row, ways: list[tuple[str, int]]) -> bool:
    """Whether the row has one of some lists, and that lacks the element with its index."""
    lists = ((row.values[row.names.index(name)], i) for name, i in ways if name in row.names)
    return any(isinstance(value, list) and len(value) <= i for value, i in lists)


def _text(value: Any) -> str:
    return "" if value is None else str(value) if isinstance(value, bool) else NESTED
