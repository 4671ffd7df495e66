"""Finding a table's header among its first lines, and with it what parts the columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from agcontracts.signals.readers import labels, stamps, tables, timeunits
from agcontracts.signals.readers.chunks import POINT, Texts
from agcontracts.signals.readers.selection import Selection, loose, time_like
from agcontracts.signals.readers.tables import DELIMITERS, SPACES, TITLE_LINES, is_comment

_QUOTED_NUMBER = re.compile(r' *"[0-9]+"')
_NUMBERING = re.compile(r"|#|[ijkn]|no|nr|id|idx|row|seq\w*|num\w*|count\w*|\w+_(id|no|nr|number)")

_Score = Callable[[list[str], str], int]  # of a row that a delimiter has split


class Header(NamedTuple):
    rank: tuple[int, bool, bool]  # columns named, not a comment, more than one cell
    cells: list[str]
    delimiter: str
    first: int
    last: int


def header_of(head: Sequence[str], wanted: Selection) -> Header:
    """The row and the delimiter that name the most of the wanted columns."""
    most, enough = (len(wanted.own_columns) + len(n) for n in (wanted.declared, wanted.needed))
    score: _Score = (lambda row, _: wanted.named(row)) if most else _by_shape(head)
    best = _best(head, DELIMITERS, score, max(most, 1), max(enough, 1))
    named = best.rank[0] if most or len(best.cells) > 1 else 0
    # Any title has spaces, so they come last, and must part a header as they part most rows.
    if named >= max(enough, 1) or (width := _usual_width(head, SPACES)) < 2:
        return best

    def spaced_score(row: list[str], _: str) -> int:
        return (wanted.named(row) if most else _is_wordy(row)) * (width - len(row) in (0, 1))

    spaced = _best(head, SPACES, spaced_score, max(most, 1), max(enough, 1))
    if most and not spaced.rank[0] and len(best.cells) == 1:  # its rows will say what is wrong
        spaced = _best(head, SPACES, score, most, max(enough, 1))
    return spaced if spaced.rank[0] > named else best


def _best(head: Sequence[str], delimiters: str, score: _Score, most: int, enough: int) -> Header:
    """A comment may be the header, as NumPy writes it: then it is the last one above the rows."""
    best, adjacent = Header((-1, False, False), [], ",", 1, 1), False
    for number, line in enumerate(head, 1):
        if not line.strip() or best.first < number <= best.last:
            continue
        plain = not is_comment(line)
        for delimiter in delimiters:
            ahead = head[number - 1 : number + TITLE_LINES]
            for row, taken in tables.headers(ahead, delimiter):
                rank = score(row, delimiter), plain, len(row) > 1
                later = adjacent and not plain and number > best.last
                if rank > best.rank or (later and rank == best.rank):
                    best = Header(rank, row, delimiter, number, number + taken - 1)
                    adjacent = True
        if plain:
            count, adjacent = best.rank[0], False
            is_row = line.count(best.delimiter) == len(best.cells) - 1
            if best.rank[1] and count == most:
                break
            if not best.rank[1] and is_row and count >= enough:
                break
    return best


def _usual_width(head: Sequence[str], delimiter: str) -> int:
    said = (line for line in reversed(head) if line.strip() and not is_comment(line))
    counts = Counter(len(next(tables.headers([line], delimiter))[0]) for line in said)
    return max(counts, key=counts.__getitem__, default=1)


def _is_wordy(row: list[str]) -> bool:
    words = sum(bool(cell.strip()) and not labels.is_number(cell) for cell in row)
    return 2 * words > len(row) and not row[0].startswith("# ")


def _by_shape(head: Sequence[str]) -> _Score:
    """With no name to look for, a header is a row of words that is as wide as most rows, or that
    lacks only a name for their first cell."""
    widths = ((mark, _usual_width(head, mark)) for mark in ";\t|,")  # a comma may be a decimal mark
    chosen, width = next(((mark, width) for mark, width in widths if width > 1), (";", 1))
    rows = (next(tables.headers([line], chosen))[0] for line in head)
    least = width - (width > 2 and not any(len(row) >= width and _is_wordy(row) for row in rows))
    return lambda row, mark: int(mark == chosen and len(row) >= least and _is_wordy(row))


def has_row_names(
    header: Header, rows: Sequence[list[str]], lines: Sequence[str], wanted: Selection
) -> bool:
    """Whether each row starts with its own number, which the header does not name, as R writes
    a table. The other reading is that a header's last name is missing, so that must be ruled out.
    """
    if not rows or any(len(row) != len(header.cells) + 1 for row in rows):
        return False
    if not all(re.fullmatch("[0-9]{1,18}", row[0]) for row in rows):
        return False
    numbers = np.array([int(row[0]) for row in rows])
    if all(map(_QUOTED_NUMBER.match, lines)):  # R quotes names, and no other number
        has_plain = any(line.count('"') < 2 * len(rows[0]) for line in lines)
        return has_plain and bool((np.diff(numbers) > 0).all())
    if len(rows) < 3 or numbers[0] > 1 or (np.diff(numbers) != 1).any():
        return False
    may_be_decimals = header.delimiter == "," and all(cell.isdecimal() for cell in rows[-1][-2:])
    if may_be_decimals and not any("." in cell for row in rows for cell in row):
        return False
    return any(row[-1].strip() for row in rows) and _names_second(header.cells[0], rows, wanted)


def _names_second(name: str, rows: Sequence[list[str]], wanted: Selection) -> bool:
    """Whether a header's first name is that of the rows' second cells, and of no count 1, 2, 3."""
    if _NUMBERING.fullmatch(loose(name)) or timeunits.is_count(timeunits.in_header(name) or ""):
        return False
    if time_like([name]) is None and loose(name) != loose(wanted.form.time or ""):
        domains = (d for n, d in wanted.declared.items() if loose(wanted.signals[n]) == loose(name))
        return not any(d is int or isinstance(d, range) for d in domains)
    found = stamps.read(Texts.of(row[1] for row in rows), "s", POINT)
    steps = np.diff(found.times.max(0))
    is_steady = not found.error and 0 < steps.max() < 1.5 * steps.min()
    return bool(is_steady) and not all(row[1].isdecimal() for row in rows)
