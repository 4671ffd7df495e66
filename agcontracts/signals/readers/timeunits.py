"""The unit of time that a log states, in its header or in a row of units."""

from __future__ import annotations

import re

from agcontracts.signals.readers import cells

_SPELLINGS = {
    "ns": "ns|nsecs?|nanos|nanosec(?:ond)?s?",
    "us": "[uμµ]s|[uμµ]secs?|micros|microsec(?:ond)?s?",
    "ms": "ms|msecs?|millis|millisec(?:ond)?s?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "mm:ss": r"mm?:ss(?:[.,][0fs]+)?|min:sec",
    "hh:mm": "hh?:mm",
}
_COUNTS = "(?:frame|tick|cycle|step|sample|iteration|index)s?"
_COUNTER = re.compile(
    rf"(?:time|sim)?_?({_COUNTS})(?:_?(?:id|idx|index|no\.?|nr|num|number|count|#))?"
)
# What ends a header such as `time_days`, and is surely a unit, though not one that is read.
_OTHERS = re.compile("d|days?|weeks?|years?|ticks?|frames?|cycles?|steps|ps|cs|ds")
# These name a clock, or nothing, and leave the unit open.
_NO_UNIT = re.compile("|[-–]|utc|gmt|unix|posix|epoch|gps|sim|local|wall|abs|rel")
_BRACKETS = re.compile(r"[\[(]([^\[(]*)[\])]$")
_LAST_WORD = re.compile(r"(?:.*[_/.,]|time(?:stamp)?(?=[mun]s))?(.*)", re.DOTALL)


def known(word: str) -> str | None:
    return next((unit for unit, words in _SPELLINGS.items() if re.fullmatch(words, word)), None)


def is_count(word: str) -> bool:
    """Whether a unit is one of things that may come at any rate, such as frames."""
    return bool(re.fullmatch(_COUNTS, word))


def in_row(cell: str) -> str | None:
    """A unit's own name, or else the words that stand where one should."""
    text = cells.folded(cell).strip("[]()_")
    if _NO_UNIT.fullmatch(text):
        return None
    return known(text.removeprefix("in_").partition("_since_")[0]) or text


def in_header(header: str) -> str | None:
    text = cells.folded(header)
    if found := _BRACKETS.search(text):
        return in_row(found[1]) or in_header(text[: found.start()].rstrip("_"))
    if found := _COUNTER.fullmatch(text):
        return found[1]
    word = _LAST_WORD.sub(r"\1", text, count=1)
    return known(word) or (word if _OTHERS.fullmatch(word) else None)
