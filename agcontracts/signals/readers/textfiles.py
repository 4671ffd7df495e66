"""A log that is text: which kind it is, from its first lines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice

from agcontracts.files import opened
from agcontracts.signals.readers import cells, delimited, records
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.lines import lines_of, uncut
from agcontracts.signals.readers.selection import Selection
from agcontracts.signals.readers.tables import DELIMITERS, TITLE_LINES, is_comment
from ltl.errors import InputError, Place

_OBJECT = re.compile(r'\s*\{\s*(".*":|$)')
_CONTROL = re.compile("[\0-\x08\x0e-\x19]")
_HEAD_LINES = 10_000  # with comments, which may list every setting of a logger
# One byte in thirteen of random data is a control character, and next to none of a text.
_BINARY_SHARE = 0.02
FORMATS = "logs are CSV, TSV, JSON Lines, Parquet, PX4 ULog, ROS bags or MCAP"


def chunks(wanted: Selection) -> Iterator[Chunk]:
    with opened(wanted.path, wanted.form.encoding) as stream:
        lines = lines_of([stream], wanted.file, 0, records.WHOLE_DOCUMENT)
        if not (head := _head(lines)):
            return
        said = [line for line in head if not is_comment(line)]
        first = next((text for line in said if (text := cells.tidy(line))), "")
        whole = uncut(chain(head, lines), wanted.file, 0)
        blanked = ("\n" if "#" in line and is_comment(line) else line for line in whole)
        is_object = first == "{" or _OBJECT.match(first)
        is_alone = len(said) < TITLE_LINES and sum(bool(line.strip()) for line in said) == 1
        if (
            first[:2] in ("[", "[{", "[]", "[ ")
            or (is_object and (is_alone or first[-1] in ",:[{"))
            or '"agcontracts-run"' in first
        ):
            yield from records.document(blanked, wanted, is_alone)
        elif first == "{}" or any(_OBJECT.match(line) for line in [*said[:3], first]):
            yield from records.json_lines(blanked, wanted)
        else:
            # A logger that lost power may leave zeros among its rows, so only the start counts.
            start = "".join(head[:3])[:4096]
            if len(_CONTROL.findall(start)) > 1 + _BINARY_SHARE * len(start) and not any(
                wanted.named(line.split(mark)) for line in head for mark in DELIMITERS
            ):
                message = f"this is a binary file of an unknown kind; {FORMATS}"
                raise InputError(message, Place(wanted.file))
            yield from delimited.Table(head, stream, wanted).chunks()


def _head(lines: Iterator[str]) -> list[str]:
    """Enough lines to hold the header, or none if the text has only empty rows."""
    head = list(islice(lines, TITLE_LINES))
    while len(head) < _HEAD_LINES:
        short = TITLE_LINES - sum(not is_comment(line) for line in head)
        if short <= 0 or not (more := list(islice(lines, TITLE_LINES))):
            break
        head += more
    while head and not any(cells.tidy(line).strip(DELIMITERS + '" ') for line in head):
        if not (more := list(islice(lines, len(head)))):
            return []
        head += more
    return head
