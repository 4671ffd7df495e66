"""CSV and its kin. Regular stretches are split by NumPy, and all others row by row."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import TextIO

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.readers import cells, headers, labels, tables
from agcontracts.signals.readers.chunks import MARGIN, Chunk, Marks, Texts
from agcontracts.signals.readers.lines import LINE_LENGTH, check_length, lines_of, uncut
from agcontracts.signals.readers.selection import Selection
from agcontracts.signals.readers.tables import SPACES
from ltl.errors import InputError, Place

_SAMPLE = 1000  # rows that may show the decimal mark
# Characters split at a time. Larger stretches fall out of the cache, and smaller ones cost calls.
_STRETCH = 1 << 20
_COMMENT = re.compile('(?:^|[\r\n])[ \ufeff"]*#')


class Table:
    """The rows of a text, of which the lines of `head` have already been taken."""

    def __init__(self, head: list[str], stream: TextIO, wanted: Selection) -> None:
        self._stream, self._wanted, self._file = stream, wanted, wanted.file
        for number, line in enumerate(head, 1):
            check_length(line, Place(self._file, number))
        header = headers.header_of(head, wanted)
        _, names, self._delimiter, top, self._line = header
        more = islice(lines_of([stream], self._file, len(head)), _SAMPLE)
        self._ahead, self._header = [*head[self._line :], *more], list(map(cells.tidy, names))
        self._header_line = head[top - 1].lstrip("# ").rstrip("\r\n")
        sample = tables.rows(self._ahead, self._delimiter, self._file, self._line)
        filled = [(row, first) for row, first, _ in sample if any(map(str.strip, row))]
        data = [(row, line) for row, line in filled if not self._is_header(row)]
        lines = [self._ahead[line - self._line - 1] for _, line in data]
        if headers.has_row_names(header, [row for row, _ in data], lines, wanted):
            wanted.notices.append("the first cell of each row has no header, and is its number")
            names = ["", *names]
        self._columns, self._width = wanted.pick(names, top), len(names)
        self._least = max([1, *(i for k, i in self._columns.items() if k in wanted.declared)])
        self._check_quotes(names, max(self._least, self._width - 1), top, data=False)
        known = wanted.form.decimal or cells.decimal_mark(c for row, _ in data for c in row)
        self._marks = Marks("," if self._delimiter == ";" and len(names) > 1 else ".", known)
        self._labels = labels.under_header(data, self._columns, wanted)
        self._labels_due, self._rows_read, self._is_repeated = self._labels, 0, False
        self._named = max((i + 1 for i, name in enumerate(names) if name.strip()), default=0)
        self._has_short_rows = False

    def chunks(self) -> Iterator[Chunk]:
        yield from self._row_by_row("".join(self._ahead))
        while text := self._stream.read(_STRETCH):
            text += self._stream.readline(LINE_LENGTH + 1)
            if not self._labels_due and (chunk := self._at_once(text)):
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
        if ("#" in text and _COMMENT.search(text)) or text[-1] == "\0":
            return None
        data = text.encode("utf-8", "surrogatepass")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        data = data if data.endswith(b"\n") else data + b"\n"
        data = Texts.padded(_single_spaced(data) if self._delimiter == SPACES else data)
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
        firsts, header = octets[lines], self._header_line.encode("utf-8", "surrogatepass")
        if (firsts < ord("\t")).any() or "\x1a" in text or "\ufeff" in text:
            return None
        if (firsts == header.lstrip()[:1].ljust(1)[0]).any() and self._header_line in text:
            return None
        if b'"' in data:
            quotes = octets == ord('"')
            quoted = quotes[starts] & quotes[ends - 1] & (ends - starts > 1)
            if np.count_nonzero(quotes) != 2 * np.count_nonzero(quoted):
                return None
            starts, ends = starts + quoted, ends - quoted
        starts_inked = self._is_ink(firsts).all()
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
        streams = io.StringIO(text, newline=""), self._stream
        lines = uncut(lines_of(streams, self._file, self._line), self._file, self._line)
        rows = tables.rows(lines, self._delimiter, self._file, self._line, self._check_comment)
        for row, first, last in rows:
            self._line = last
            if last > first:
                self._check_quotes(row, self._least, first)
            if any(map(str.strip, row)) and not self._is_label(row, last):
                if len(row) != self._width:
                    row = self._fitted(row, last, is_unended and last == stop)
                self._rows_read += 1
                yield row, last
            if last >= stop:
                return

    def _is_header(self, row: Sequence[str]) -> bool:
        """Whether the row repeats the header. Words that are their variables' values do not."""
        if "".join(self._header[-1:]) not in row[-1] or list(map(cells.tidy, row)) != self._header:
            return False
        return not any(
            isinstance(d, tuple) and {*row} <= {*d} for d in self._wanted.declared.values()
        )

    def _is_label(self, row: list[str], line: int) -> bool:
        """Logs that were joined, or a logger that restarts, repeat the header and its labels."""
        due, self._labels_due = self._labels_due, []
        if due and row == due[0]:
            self._labels_due = due[1:]
            return True
        if not self._is_header(row):
            return False
        if not self._is_repeated:
            self._wanted.notices.append(f"row {line} repeats the header; such rows are skipped")
        self._labels_due, self._is_repeated = self._labels, True
        return True

    def _check_comment(self, text: str, line: int) -> None:
        """A logger that restarts writes its header again, perhaps with the columns moved."""
        words, own = text.lstrip(" \ufeff#"), self._wanted.headers
        for row in (next(tables.headers([words], self._delimiter))[0], words.split()):
            names = list(map(cells.folded, row))
            old = {cells.folded(own[key]): i for key, i in self._columns.items()}
            is_parted = self._delimiter != SPACES and self._delimiter in words
            is_header = len(row) == self._width or (len(old) > 1 and is_parted)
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
        if len(row) == width + 1 and not self._rows_read:
            message += "; if rows start with a name or a number of their own, give it a header"
        if self._delimiter == SPACES:  # any of the cells may be the one that is missing
            message += "; between spaces, write NA for no value, and quote a cell that has spaces"
            raise InputError(message, Place(self._file, line, min(len(row), width) + 1))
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


def _single_spaced(data: bytes) -> bytes:
    """Lines with one space between their cells, and none around them."""
    octets = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    is_space = octets == ord(" ")
    is_spare = is_space & np.append(True, (is_space | (octets == ord("\n")))[:-1])
    return bytes(octets[~is_spare].tobytes()).replace(b" \n", b"\n")
