"""What a log cannot say for itself."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from numbers import Real
from typing import Any

from ltl.errors import InputError, Place, brief
from ltl.language import durations

NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "min": 60 * 10**9, "h": 3600 * 10**9}
NANOSECONDS["d"] = 24 * NANOSECONDS["h"]
SECOND = NANOSECONDS["s"]
CLOCK_FACES = ("mm:ss", "hh:mm")  # what `05:12` may mean
DATE_ORDERS = ("dmy", "mdy", "ymd")
_LENGTH = re.compile(r"(\d{1,9}/[1-9]\d{0,8}|\d{0,9}\.?\d{1,18})? ?([a-z]+)")
_FLAG = re.compile(  # not in users' names
    r"`[^`]*`|--(time-unit|date-order|time|by|max-gap|hold|nan|start|end|open-ended)\b(?: COLUMN)?"
)
_FLAG_WITH_VALUE = re.compile(
    r"""--(hold(?= \S)(?! names)|nan(?= missing)|start(?= -?\d)) ((?:'[^']*'|"'"|[^\s;,'])+)"""
)
_TIME_COLUMN = re.compile(r"--time (?:(\w+)|'([^']*)')(?= to follow it)")


@dataclass(frozen=True)
class LogFormat:
    """`columns` maps a signal to a variable. `time` and `by` name columns.

    `max_gap`, `start` and `end` are in seconds, and so is `period`, which serves a model that has
    none. Each may be a timedelta. `hold` names the signals that are sent when they change. `nan` is
    "value", or "missing" to read NaN as no sample. `date_order` is "dmy", "mdy" or "ymd".
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    time: str | None = None
    time_unit: str | None = None
    by: str | None = None
    max_gap: float | timedelta | None = None
    period: float | Fraction | timedelta | None = None
    hold: str | Iterable[str] = ()
    nan: str = "value"
    start: float | timedelta | None = None
    end: float | timedelta | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is `.` or `,`, not `{brief(self.decimal)}`")
        if self.time_unit not in (None, *CLOCK_FACES) and not length_of(self.time_unit):
            units = f"{', '.join([*NANOSECONDS, *CLOCK_FACES])}, or a length such as 0.04s or 1/30s"
            raise InputError(f"the unit of time is one of {units}, not `{brief(self.time_unit)}`")
        if self.date_order not in (None, *DATE_ORDERS):
            orders = ", ".join(DATE_ORDERS)
            raise InputError(
                f"the order of a date is one of {orders}, not `{brief(self.date_order)}`"
            )
        for name in (self.time, self.by):
            if not isinstance(name, str | None):
                raise InputError(f"a column is given by its name, not as {brief(repr(name))}")
        gap = _seconds(self.max_gap)
        if gap is not None and not (isinstance(gap, Real) and 0 < float(gap) <= math.inf):
            raise InputError(f"the longest gap is a number of seconds over 0, not `{brief(gap)}`")
        if (step := durations.period(_seconds(self.period))) and not 1 <= step * SECOND < 2**62:
            raise InputError("the period must lie between a nanosecond and a century")
        if self.nan not in ("value", "missing"):
            raise InputError(f"NaN is read as a `value` or as `missing`, not `{brief(self.nan)}`")
        held = tuple(self.hold) if isinstance(self.hold, Iterable) else (self.hold,)
        if not all(isinstance(name, str) for name in held):
            raise InputError(f"a held signal is given by its name, not as {brief(repr(self.hold))}")
        object.__setattr__(self, "hold", (self.hold,) if isinstance(self.hold, str) else held)
        ends = [_seconds(end) for end in (self.start, self.end) if end is not None]
        for end in ends:
            if not (isinstance(end, Real) and abs(float(end)) * SECOND < 2**62):
                raise InputError(f"a start or an end is a number of seconds, not `{brief(end)}`")
        if len(ends) == 2 and ends[0] > ends[1]:
            raise InputError(f"the start, {float(ends[0]):.15g} s, is after the end")

    @property
    def held(self) -> tuple[str, ...]:
        return tuple(self.hold)

    @property
    def keeps_nan(self) -> bool:
        return self.nan == "value"

    @property
    def timed_flags(self) -> list[str]:
        """The flags that were given, of those that mean nothing without times."""
        given = {"by": self.by, "time-unit": self.time_unit, "max-gap": self.max_gap}
        given |= {"date-order": self.date_order}
        given |= {"hold": next(iter(self.held), None), "start": self.start, "end": self.end}
        return [f"--{flag}" for flag, value in given.items() if value is not None]

    def chosen(self, begin: int, end: int, file: str) -> tuple[int, int]:
        """The stamps to judge, of a log that lasts from `begin` to `end`, all in nanoseconds.

        Seconds are the log's own. They count from its beginning only if they cannot be: an end
        before the log, or a start within the length of a log that begins later than that.
        """
        start, stop = (
            None if given is None else round(Fraction(str(_seconds(given))) * SECOND)
            for given in (self.start, self.end)
        )
        is_counted = 0 <= (start or 0) <= end - begin < begin if stop is None else 0 <= stop < begin
        shift = begin * is_counted
        first = begin if start is None else max(start + shift, begin)
        last = end if stop is None else stop + shift
        if first > min(last, end):
            span = f"{begin / SECOND:.15g} s to {end / SECOND:.15g} s"
            raise InputError(f"--start and --end leave nothing of the log's {span}", Place(file))
        return first, last

    def period_for(self, model: Fraction | None) -> Fraction | None:
        return durations.agreed(model, durations.period(_seconds(self.period)))

    @property
    def longest_gap(self) -> float | None:
        return None if self.max_gap is None else float(_seconds(self.max_gap))


def length_of(unit: Any) -> Fraction | None:
    """The nanoseconds in a unit such as `ms`, or in a length such as `1/30 s`."""
    found = _LENGTH.fullmatch(unit) if isinstance(unit, str) else None
    length = Fraction(found[1] or 1) * NANOSECONDS.get(found[2], 0) if found else 0
    return Fraction(length) if 1 <= length <= NANOSECONDS["d"] else None


def _seconds(length: Any) -> Any:
    if getattr(getattr(length, "dtype", None), "kind", "") == "m":  # NumPy's, which may be NaT
        return Fraction(int(length.astype("m8[ns]").astype("i8")), SECOND)
    if isinstance(length, timedelta):
        return Fraction(length // timedelta(microseconds=1), 10**6)
    return length


def in_keywords(text: str) -> str:
    """A message that names flags, as a caller in Python would write them."""

    def keyword(found: re.Match[str]) -> str:
        return found[0] if found[1] is None else found[1].replace("-", "_") + "="

    def with_value(found: re.Match[str]) -> str:
        return f"{found[1]}=" + (
            found[2] if found[1] == "start" else repr(shlex.split(found[2])[0])
        )

    text = _FLAG_WITH_VALUE.sub(with_value, text)
    return _FLAG.sub(keyword, _TIME_COLUMN.sub(r"time='\1\2'", text))
