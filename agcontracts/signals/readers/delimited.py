"""CSV and its kin. Regular stretches are split by NumPy, and all others row by row."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple, TextIO

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.readers import cells, tables, units
from agcontracts.signals.readers.chunks import MARGIN, Chunk, Marks, Texts
from agcontracts.signals.readers.selection import Selection
from agcontracts.signals.readers.tables import DELIMITERS, LINE_LENGTH, TITLE_LINES, is_comment
from ltl.errors import InputError, Place

_SAMPLE = 1000  # rows that may show the decimal mark
# Characters split at a time. Larger stretches fall out of the cache, and smaller ones cost calls.
_STRETCH = 1 << 20
_COMMENT = re.compile('(?:^|[\r\n])[ \ufeff"]*#')


class _Header(NamedTuple):
    rank: tuple[int, bool, bool]  # columns named, not a comment, more than one cell
    cells: list[str]
    delimiter: str
    first: int
    last: int


def _header(head: Sequence[str], wanted: Selection) -> _Header:
    """The row and the delimiter that name the most of the wanted columns.

    A comment may be the header, as NumPy writes it: then it is the last one above the rows.
    """
    named: Callable[[list[str], str], int] = lambda row, _: wanted.named(row)  # noqa: E731
    most, enough = (len(wanted.own_columns) + len(n) for n in (wanted.declared, wanted.needed))
    if not most:
        named, most = _by_shape(head), 1
    best, adjacent = _Header((-1, False, False), [], ",", 1, 1), False
    for number, line in enumerate(head, 1):
        if not line.strip() or best.first < number <= best.last:
            continue
        plain = not is_comment(line)
        for delimiter in DELIMITERS:
            ahead = head[number - 1 : number + TITLE_LINES]
            for row, taken in tables.headers(ahead, delimiter):
                rank = named(row, delimiter), plain, len(row) > 1
                later = adjacent and not plain and number > best.last
                if rank > best.rank or (later and rank == best.rank):
                    best = _Header(rank, row, delimiter, number, number + taken - 1)
                    adjacent = True
        if plain:
            count, adjacent = best.rank[0], False
            is_row = line.count(best.delimiter) == len(best.cells) - 1
            if best.rank[1] and count == most:
                break
            if not best.rank[1] and is_row and count >= max(enough, 1):
                break
    return best


def _by_shape(head: Sequence[str]) -> Callable[[list[str], str], int]:
    """With no name to look for, a header is a row of words that is as wide as most rows."""
    said = [line for line in reversed(head) if line.strip() and not is_comment(line)]
    widths = {}
    for mark in ";\t|,":  # a comma may also be a decimal mark
        counts = Counter(len(next(tables.headers([line], mark))[0]) for line in said)
        widths[mark] = max(counts, key=counts.__getitem__, default=1)
    chosen = next((mark for mark, width in widths.items() if width > 1), ";")

    def fits(row: list[str], delimiter: str) -> int:
        words = sum(bool(cell.strip()) and not units.is_number(cell) for cell in row)
        is_wide = delimiter == chosen and len(row) >= widths[chosen]
        return int(is_wide and 2 * words > len(row) and not row[0].startswith("# "))

    return fits


class Table:
    """The rows of a text, of which the lines of `head` have already been taken."""

    def __init__(self, head: list[str], stream: TextIO, wanted: Selection) -> None:
        self._stream, self._wanted, self._file = stream, wanted, wanted.file
        _, headers, self._delimiter, top, self._line = _header(head, wanted)
        self._columns, self._width = wanted.pick(headers, top), len(headers)
        self._least = max([1, *(i for k, i in self._columns.items() if k in wanted.declared)])
        self._ahead = [*head[self._line :], *islice(self._lines(len(head)), _SAMPLE)]
        self._check_quotes(headers, max(self._least, self._width - 1), top, data=False)
        sample = tables.rows(self._ahead, self._delimiter, self._file, self._line)
        known = wanted.form.decimal or cells.decimal_mark(c for row, _, _ in sample for c in row)
        self._marks = Marks("," if self._delimiter == ";" and len(headers) > 1 else ".", known)
        self._is_first = True
        self._named = max((i + 1 for i, name in enumerate(headers) if name.strip()), default=0)
        self._has_short_rows = False

    def _lines(self, number: int) -> Iterator[str]:
        return tables.lines_of(self._stream, self._file, number)

    def chunks(self) -> Iterator[Chunk]:
        yield from self._row_by_row("".join(self._ahead))
        while text := self._stream.read(_STRETCH):
            text += self._stream.readline(LINE_LENGTH + 1)
            if not self._is_first and (chunk := self._at_once(text)):
                yield chunk
            else:
                yield from self._row_by_row(text)

    def _chunk(self, rows: Array, found: Mapping[str, Texts]) -> Chunk:
        def where(key: str, line: int) -> tuple[str, Place]:
            column = self._columns[key] + 1
            return f"row {line}, column {column}", Place(self._file, line, column)

        return Chunk(rows, found, where, self._marks)

    def _at_once(self, text: str) -> Chunk | None:
        """None, unless each line is a full row, and quotes only stand around whole cells."""
        if "#" in text and _COMMENT.search(text):
            return None
        data = text.encode("utf-8", "surrogatepass")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        data = Texts.padded(data if data.endswith(b"\n") else data + b"\n")
        octets, width = np.frombuffer(data, np.uint8), self._width
        breaks = octets == ord("\n")
        count = int(np.count_nonzero(breaks))
        ends = np.flatnonzero(breaks | (octets == ord(self._delimiter)))
        if len(ends) != count * width or not breaks[ends[width - 1 :: width]].all():
            return None
        starts = np.concatenate(([MARGIN], ends[:-1] + 1))
        lines = starts[::width]
        if (ends[width - 1 :: width] - lines).max() >= LINE_LENGTH - 1:
            return None
        if b'"' in data:
            quotes = octets == ord('"')
            quoted = quotes[starts] & quotes[ends - 1] & (ends - starts > 1)
            if np.count_nonzero(quotes) != 2 * np.count_nonzero(quoted):
                return None
            starts, ends = starts + quoted, ends - quoted
        starts_inked = self._is_ink(octets[lines]).all()
        if not (starts_inked or np.logical_or.reduceat(self._is_ink(octets), lines).all()):
            return None  # a row may be empty
        found = {
            key: Texts(data, starts[i::width].copy(), ends[i::width].copy())
            for key, i in self._columns.items()
        }
        self._line += count
        return self._chunk(np.arange(self._line - count, self._line) + 1, found)

    def _is_ink(self, octets: Array) -> Array:
        return np.asarray((octets > ord('"')) & (octets < 128) & (octets != ord(self._delimiter)))

    def _row_by_row(self, text: str) -> Iterator[Chunk]:
        """The rows that start in the text. An error waits until those before it are handed on."""
        rows, numbers, failure = [], [], None
        try:
            for row, line in self._rows(text):
                rows.append(row)
                numbers.append(line)
        except InputError as error:
            failure = error
        if rows:
            found = {key: Texts.of(row[i] for row in rows) for key, i in self._columns.items()}
            yield self._chunk(np.array(numbers), found)
        if failure:
            raise failure

    def _rows(self, text: str) -> Iterator[tuple[list[str], int]]:
        stop = self._line + text.count("\n") + text.count("\r") - text.count("\r\n")
        is_unended = not text.endswith(("\n", "\r"))
        stop += is_unended
        own = tables.lines_of(io.StringIO(text, newline=""), self._file, self._line)
        lines: Iterable[str] = chain(own, self._lines(stop))
        rows = tables.rows(lines, self._delimiter, self._file, self._line, self._check_comment)
        for row, first, last in rows:
            self._line = last
            if last > first:
                self._check_quotes(row, self._least, first)
            if any(map(str.strip, row)):
                if len(row) != self._width:
                    row = self._fitted(row, last, is_unended and last == stop)
                if not (self._is_first and units.skipped(row, last, self._columns, self._wanted)):
                    yield row, last
                self._is_first = False
            if last >= stop:
                return

    def _check_comment(self, text: str, line: int) -> None:
        """A logger that restarts writes its header again, perhaps with the columns moved."""
        words, own = text.lstrip(" \ufeff#"), self._wanted.headers
        for row in (next(tables.headers([words], self._delimiter))[0], words.split()):
            names = list(map(cells.folded, row))
            old = {cells.folded(own[key]): i for key, i in self._columns.items()}
            is_header = len(row) == self._width or (len(old) > 1 and self._delimiter in words)
            moved = [name for name, i in old.items() if names[i : i + 1] != [name]]
            if moved and is_header and old.keys() <= set(names):
                message = f"row {line} looks like a new header, in which `{moved[0]}` has moved; "
                raise InputError(message + "split the log there", Place(self._file, line))

    def _check_quotes(self, row: list[str], least: int, line: int, data: bool = True) -> None:
        """A stray quote in a note would swallow the rows after it, and any fault in them."""
        delimiter = self._delimiter
        for column, cell in enumerate(row, 1):
            if any(part.count(delimiter) >= least for part in cell.splitlines()[1:]) or (
                data
                and "\n" in cell.replace("\r", "\n")
                and cell.count(delimiter) >= len(row) - 1 > 0
            ):
                message = f"row {line}, column {column}: a quote opens here and takes in lines "
                message += "that look like rows; close it or remove it"
                raise InputError(message, Place(self._file, line, column))

    def _fitted(self, row: list[str], line: int, is_unended: bool) -> list[str]:
        width = self._width
        message = f"row {line} has {len(row)} cells, and the header has {width}"
        if any(map(str.strip, row[width:])):
            raise InputError(message, Place(self._file, line, width + 1))
        if self._wanted.timed and is_unended and len(row) < width:  # or it would pass as no samples
            raise InputError(f"the file is cut short: {message}", Place(self._file, line, len(row)))
        if self._wanted.timed and len(row) < self._named:
            self._check_short(len(row), line, message)
        return [*row, *[""] * width][:width]

    def _check_short(self, length: int, line: int, message: str) -> None:
        """In a timed log a lost cell would pass as no sample, and may have moved the others."""
        wanted = self._wanted
        if any(i >= length for key, i in self._columns.items() if key in wanted.declared):
            message += "; where a signal has no sample, leave its cell empty"
            raise InputError(message, Place(self._file, line, length + 1))
        if not self._has_short_rows:
            wanted.notices.append(f"{message}; in such rows the last cells are taken to be missing")
        self._has_short_rows = True
