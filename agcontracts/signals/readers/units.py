"""Telling a row of units under the header from a first row of values."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from agcontracts.signals.readers import cells, conversion
from agcontracts.signals.readers.chunks import POINT
from agcontracts.signals.readers.selection import BY, Selection
from ltl.errors import InputError, brief

_ONE = (
    r"(?:[kcmμunMh]?(?:m|s|g|N|Nm|Pa|V|A|Ah|W|Wh|J|Hz|rad|bar|l|L)|°[CF]?|deg ?[CF]?|%|K|h|min|ft"
    r"|(?i:sec|seconds?|met(?:er|re)s?|degrees?|radians?|percent|rpm|[km]ph|kmh|mps|kts?|knots|psi"
    r"|db|bool(?:ean)?|flag|enum|count|unitless|units?))(?:\^?[−-]?[1-3])?"
)
_UNIT = re.compile(rf"[-–]|\[[^\]…]*\]|\(.*\)|(?:1/)?{_ONE}(?:[/*·. ]{_ONE})*")
_NUMBER = re.compile(r"[+−-]?[.,]?[0-9][0-9.,:eETZ '+-]*")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cells.tidy(cell)))


def _is_value(cell: str, key: str, wanted: Selection) -> bool:
    try:
        conversion.value_of(cell, key, wanted.declared.get(key, float), POINT)
    except InputError:
        return False
    return True


def skipped(row: Sequence[str], line: int, columns: Mapping[str, int], wanted: Selection) -> bool:
    """Whether the row holds units and no value. If so, the selection learns of it."""
    texts = [cells.tidy(cell) for cell in row]
    own = {key: row[i] for key, i in columns.items() if key != BY}
    if (
        not own
        or any(map(is_number, texts))
        or not any(_UNIT.fullmatch(text) and not conversion.is_nothing(text) for text in texts)
        or any(_is_value(cell, key, wanted) for key, cell in own.items())
    ):
        return False
    wanted.units |= own
    listed = brief(", ".join(filter(None, texts)))
    wanted.notices.append(f"row {line} holds units ({listed}), and is skipped")
    return True
