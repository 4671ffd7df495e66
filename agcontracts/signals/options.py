"""What a log cannot say for itself."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from numbers import Real
from typing import Any

from ltl.errors import InputError, brief
from ltl.language import durations

NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "min": 60 * 10**9, "h": 3600 * 10**9}
SECOND = NANOSECONDS["s"]
_FLAG = re.compile(r"`[^`]*`|--(time-unit|time|by|max-gap)\b(?: COLUMN)?")  # not in users' names
_TIME_COLUMN = re.compile(r"--time (?:(\w+)|'([^']*)')(?= to follow it)")


@dataclass(frozen=True)
class LogFormat:
    """`columns` maps a signal to a variable. `time` and `by` name columns.

    `max_gap` is in seconds, and so is `period`, which serves a model that has none. Either may be a
    timedelta.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    time: str | None = None
    time_unit: str | None = None
    by: str | None = None
    max_gap: float | timedelta | None = None
    period: float | Fraction | timedelta | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is `.` or `,`, not `{brief(self.decimal)}`")
        if self.time_unit not in (None, *NANOSECONDS):
            units = ", ".join(NANOSECONDS)
            raise InputError(f"the unit of time is one of {units}, not `{brief(self.time_unit)}`")
        for name in (self.time, self.by):
            if not isinstance(name, str | None):
                raise InputError(f"a column is given by its name, not as {brief(repr(name))}")
        gap = _seconds(self.max_gap)
        if gap is not None and not (isinstance(gap, Real) and 0 < float(gap) <= math.inf):
            raise InputError(f"the longest gap is a number of seconds over 0, not `{brief(gap)}`")
        if (step := durations.period(_seconds(self.period))) and not 1 <= step * SECOND < 2**62:
            raise InputError("the period must lie between a nanosecond and a century")

    def period_for(self, model: Fraction | None) -> Fraction | None:
        return durations.agreed(model, durations.period(_seconds(self.period)))

    @property
    def longest_gap(self) -> float | None:
        return None if self.max_gap is None else float(_seconds(self.max_gap))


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

    return _FLAG.sub(keyword, _TIME_COLUMN.sub(r"time='\1\2'", text))
