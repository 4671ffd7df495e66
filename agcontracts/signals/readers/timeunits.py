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
}
# What ends a header such as `time_days`, and is surely a unit, though not one that is read.
_OTHERS = re.compile("d|days?|weeks?|years?|ticks?|frames?|cycles?|ps|cs|ds")
# These name a clock, or nothing, and leave the unit open.
_NO_UNIT = re.compile("|[-–]|utc|gmt|unix|posix|epoch|gps|sim|local|wall|abs|rel")
_BRACKETS = re.compile(r"[\[(]([^\[(]*)[\])]$")
_LAST_WORD = re.compile(r"(?:.*[_/.,]|time(?:stamp)?(?=[mun]s))?(.*)", re.DOTALL)


def known(word: str) -> str | None:
    return next((unit for unit, words in _SPELLINGS.items() if re.fullmatch(words, word)), None)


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
    word = _LAST_WORD.sub(r"\1", text, count=1)
    return known(word) or (word if _OTHERS.fullmatch(word) else None)
