"""Telling the rows of units, types or descriptions under a header from the first row of values."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, takewhile

from agcontracts.signals.readers import cells, conversion, stamps, timeunits
from agcontracts.signals.readers.chunks import POINT, Texts
from agcontracts.signals.readers.selection import BY, TIME, Selection
from ltl.errors import InputError, brief

_ONE = (
    r"(?:[kcmμunMh]?(?:m|s|g|N|Nm|Pa|V|A|Ah|W|Wh|J|Hz|rad|bar|l|L)|°[CF]?|deg ?[CF]?|%|K|h|min|ft"
    r"|(?i:sec|seconds?|met(?:er|re)s?|degrees?|radians?|percent|rpm|[km]ph|kmh|mps|kts?|knots|psi"
    r"|db|bool(?:ean)?|flag|enum|count|unitless|units?))(?:\^?[−-]?[1-3])?"
)
_UNIT = re.compile(rf"[-–]|\[[^\]…]*\]|\(.*\)|(?:1/)?{_ONE}(?:[/*·. ]{_ONE})*")
_TYPE = re.compile(
    r"u?int(?:eger)?\d*(?:_t)?|float\d*|[fiu](?:8|16|32|64)|double|single|real|number|numeric|long"
    r"|bool(?:ean)?|logical|enum|str(?:ing)?|text|char|object|category|date(?:time)?\S*|timestamp"
)
_MOST = 3  # rows
_NUMBER = re.compile(r"[+−-]?[.,]?[0-9][0-9.,:eETZ '+-]*")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cells.tidy(cell)))


def _is_value(cell: str, key: str, wanted: Selection) -> bool:
    if key == TIME:
        return cells.tidy(cell)[:1].isdigit() or not stamps.read(Texts.of([cell]), "s", POINT).error
    try:
        conversion.value_of(cell, key, wanted.declared.get(key, float), POINT)
    except InputError:
        return False
    return True


def _kind(row: Sequence[str], columns: Mapping[str, int], wanted: Selection) -> str | None:
    """What a row holds, if that is no value. Descriptions cannot be told from errors by their
    words, but they do not repeat themselves."""
    texts = [text for text in map(cells.tidy, row) if text]
    own = {key: "".join(row[i : i + 1]) for key, i in columns.items() if key != BY}
    if not own or any(map(is_number, texts)) or any(_is_value(own[k], k, wanted) for k in own):
        return None
    words = [text for text in texts if not conversion.is_nothing(text)]
    if words and all(_TYPE.fullmatch(word.casefold()) for word in words):
        return "types"
    if any(map(_UNIT.fullmatch, words)):
        return "units"
    is_timeless = TIME in own and not conversion.is_nothing(own[TIME])
    return "descriptions" if is_timeless or len(set(words)) == len(texts) > 1 else None


def under_header(
    rows: Iterable[tuple[list[str], int]], columns: Mapping[str, int], wanted: Selection
) -> list[list[str]]:
    """The first of some numbered rows that only label the columns. The selection learns of them."""
    first = ((_kind(row, columns, wanted), row, line) for row, line in islice(rows, _MOST))
    found = list(takewhile(lambda each: each[0], first))
    if not wanted.timed and all(kind == "descriptions" for kind, _, _ in found):
        return []  # each row is a step, and this may be one that went wrong
    for kind, row, line in found:
        listed = brief(", ".join(filter(None, map(cells.tidy, row))))
        wanted.notices.append(f"row {line} holds {kind} ({listed}), and is skipped")
        for cell in row[columns[TIME] :][:1] if TIME in columns and kind != "types" else ():
            wanted.units.append(
                (timeunits.in_row if kind == "units" else timeunits.in_header)(cell)
            )
    return [row for _, row, _ in found]
