"""The lines of a table as rows of cells, and the lines that are only comments."""

from __future__ import annotations

import csv
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from agcontracts.signals.readers.lines import LINE_LENGTH
from ltl.errors import LimitError, Place

TITLE_LINES = 100
DELIMITERS = ";,\t|"
SPACES = " "  # as a delimiter, any run of spaces and tabs
# csv keeps one limit on a cell for the whole process, so it is raised only while a row is read.
_limit_lock = threading.Lock()


def is_comment(line: str) -> bool:
    """`#12` may be a cell, and so may what follows a tab."""
    text = line.lstrip(" \ufeff")
    return text.startswith(("# ", "#\u00a0")) or text.rstrip() == "#"


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    if delimiter == SPACES:
        lines = map(_trimmed, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _trimmed(line: str) -> str:
    return line.replace("\t", " ").strip(" \r\n") + "\n"


def _row(lines: Iterable[str], delimiter: str, strict: bool = False) -> tuple[list[str], int]:
    """The first row, and the number of lines that it takes."""
    reader = _reader(lines, delimiter, strict)
    with _limit_lock:
        previous = csv.field_size_limit(LINE_LENGTH)
        try:
            return next(reader, []), reader.line_num
        finally:
            csv.field_size_limit(previous)


def headers(lines: Sequence[str], delimiter: str) -> Iterator[tuple[list[str], int]]:
    """Each way to read a header that starts on the first line, with the lines that it takes."""
    first = lines[0]
    bare = first.lstrip(" ")
    for start in (first, bare.lstrip("#")) if bare.startswith("#") else (first,):
        try:
            yield _row([start, *lines[1:]], delimiter, strict=True)
        except csv.Error:  # a stray quote in a title ends with its line
            yield _row([start], delimiter)


def rows(
    lines: Iterable[str],
    delimiter: str,
    file: str,
    number: int,
    comment: Callable[[str, int], None] | None = None,
) -> Iterator[tuple[list[str], int, int]]:
    """Each row with its first and last line, where `number` lines came before."""
    rest = iter(lines)
    waiting: list[str] = []
    # One reader serves the usual rows, which are short and end with their line.
    usual = _reader(iter(waiting.pop, None), delimiter)
    for line in rest:
        first = number = number + 1
        if (marked := "#" in line) and is_comment(line):
            if comment:
                comment(line, number)
            continue
        waiting.append(line)
        try:
            row = next(usual)
        except (IndexError, csv.Error):
            try:
                row, taken = _row(chain([line], rest), delimiter)
            except csv.Error:
                message = f"a cell is past the limit of {LINE_LENGTH:,} characters, perhaps as "
                raise LimitError(message + "a quote is never closed", Place(file, first)) from None
            number += taken - 1
        # A spreadsheet saves a comment in quotes, and fills up its row.
        if not (marked and first == number and is_comment(row[0]) and not "".join(row[1:]).strip()):
            yield row, first, number
        elif comment:
            comment(row[0], number)
