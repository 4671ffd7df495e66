"""The lines of a text log: how long one may be, and where a loss of power left zero bytes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import TextIO

from ltl import limits
from ltl.errors import InputError, Place

LINE_LENGTH = 1_000_000
_FILLERS = "\0\x1a"  # of a file's unwritten end, and DOS's mark for it
_BLANK = _FILLERS + " \t\r\n"


def lines_of(
    streams: Sequence[TextIO], file: str, number: int, longest: int = LINE_LENGTH
) -> Iterator[str]:
    """The further lines of one stream after another, where `number` came before. Zero bytes that
    only fill up the file are left out."""
    lines = chain.from_iterable(iter(partial(s.readline, longest + 1), "") for s in streams)
    for line in lines:
        number += 1
        if line[0] in _FILLERS and not line.strip(_BLANK):
            if not (later := next((each for each in lines if each.strip(_BLANK)), "")):
                return
            line = "\0" + later
        if len(line) > LINE_LENGTH:  # one zero at an end says as much as a million
            line = "\0" * (line[0] == "\0") + line.strip("\0") + "\0" * (line[-1] == "\0")
            check_length(line, Place(file, number), longest)
        yield line


def check_length(line: str, place: Place, longest: int = LINE_LENGTH) -> None:
    limits.enforce(len(line), longest, "the length of a line", place)


def uncut(lines: Iterable[str], file: str, before: int) -> Iterator[str]:
    """The lines, up to one that zero bytes begin or end. They may stand for rows, or for digits."""
    for number, line in enumerate(lines, before + 1):
        if line[0] == "\0" or line[-1] == "\0":
            what = "stand before" if line[0] == "\0" else "cut off"
            message = f"zero bytes {what} row {number}, as after a loss of power, so values may "
            raise InputError(message + "be lost; split the log there", Place(file, number))
        yield line
