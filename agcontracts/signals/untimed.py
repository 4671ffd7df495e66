"""A log in which each row is a step, and whether its own times say otherwise."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from agcontracts.signals.columns import Array, Column, state_at
from agcontracts.signals.logs import Flaw, Log
from agcontracts.signals.options import SECOND
from agcontracts.signals.readers import stamps
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.conversion import samples_of
from agcontracts.signals.readers.selection import TIME, Selection, loose
from agcontracts.signals.readers.timecolumn import TimeColumn
from agcontracts.signals.series import Series
from ltl.errors import InputError
from ltl.language.traces import State

# Jitter stays under this many usual intervals, and one dropped row makes two.
_JUMP = 1.5
# Rounded times stay within this share of the period.
_TOLERANCE = 0.2


class Misstep(NamedTuple):
    """A column of times contradicts "a row is a step" after so many `rows`, if it counts."""

    rows: int | None
    notice: str


class RowLog(Log):
    """Each row has a value for every variable."""

    def __init__(self, wanted: Selection, period: Fraction | None) -> None:
        super().__init__(wanted, period)
        self.series = {n: Series(n, domain, self.spool) for n, domain in wanted.declared.items()}
        self.length, self._watch = 0, _TimeWatch(wanted, period)
        self.outside: str | None = None  # the variable whose last value is outside its range

    def take(self, chunk: Chunk) -> None:
        columns, size, error, self.outside = columns_of(chunk, self.wanted)
        self._watch.see(chunk)
        self._add(columns, size)
        if error:
            raise error

    def take_states(self, states: Sequence[Mapping[str, Any]]) -> None:
        """Add states whose values have been checked."""
        columns = {n: Column.of(s.domain, [x[n] for x in states]) for n, s in self.series.items()}
        self._add(columns, len(states))

    def _add(self, columns: Mapping[str, Column], size: int) -> None:
        for name, column in columns.items():
            self.series[name].add(column)
        self.length += size

    def states(self, start: int, stop: int) -> tuple[State, ...]:
        """As the log has them, infinities and NaN included."""
        if start >= stop:
            return ()
        columns = {name: series.read(start, stop) for name, series in self.series.items()}
        return tuple(state_at(columns, row) for row in range(stop - start))

    @property
    def misstep(self) -> Misstep | None:
        return self._watch.misstep()

    def finish(self) -> None:
        self.notices += [found.notice] if (found := self.misstep) else []

    def flaw(self, names: frozenset[str]) -> Flaw | None:
        if self.failure is None:
            return None
        return Flaw(self.length - 1 if self.length else None, self.failure, self.outside)


class Columns(NamedTuple):
    """The rows of a chunk up to its first bad value. That row is the last of them if the value is
    only a number `outside` its variable's range."""

    columns: dict[str, Column]
    size: int
    error: InputError | None
    outside: str | None


def columns_of(chunk: Chunk, wanted: Selection) -> Columns:
    found = {
        name: samples_of(chunk.cells[name], name, domain, chunk.marks, False, wanted.form.keeps_nan)
        for name, domain in wanted.declared.items()
        if name in chunk.cells
    }
    size, error, outside = len(chunk.rows), None, None
    if errors := [(name, *f.first_refused) for name, f in found.items() if f.first_refused]:
        name, size, cause = min(errors, key=lambda error: error[1])
        error = chunk.error(name, int(chunk.rows[size]), cause)
        if found[name].good[size] and sum(at == size for _, at, _ in errors) == 1:
            size, outside = size + 1, name
    return Columns({name: f.column[:size] for name, f in found.items()}, size, error, outside)


class _TimeWatch:
    """Follows the column that looks like time, up to the first row that is out of step."""

    def __init__(self, wanted: Selection, period: Fraction | None) -> None:
        self._wanted, self._period = wanted, period
        self._last, self._usual = np.zeros(0, np.int64), 0.0
        self._column: TimeColumn | None = None
        self._trouble, self._is_done = "", False
        self._rows, self._in_step = 0, 0

    def see(self, chunk: Chunk) -> None:
        if self._is_done or TIME not in chunk.cells:
            return
        if self._column is None:  # times since 1970 in a small unit are out of range as seconds
            first = stamps.read(chunk.cells[TIME][:1], self._wanted.time_unit(), chunk.marks)
            self._column = TimeColumn(self._wanted, unit="ns" if first.error else "")
        times, bad = self._column.of(chunk)
        steps: Array = np.diff(np.concatenate((self._last, times)))
        if not self._usual and (steps > 0).any():
            self._usual = float(np.sort(forward := steps[steps > 0])[(len(forward) - 1) // 2])
        odd = np.flatnonzero((steps <= 0) | (steps > _JUMP * self._usual))
        if len(odd):
            step, at = steps[odd[0]], odd[0] + 1 - len(self._last)
            what = "jumps" if step > 0 else "runs backwards" if step else "repeats"
            self._trouble, self._in_step = f"{what} at row {chunk.rows[at]}", self._rows + int(at)
        self._rows += len(times)
        self._last, self._is_done = times[-1:], bool(bad or self._trouble)

    def misstep(self) -> Misstep | None:
        wanted, trouble, rows = self._wanted, self._trouble, self._in_step
        header = wanted.headers.get(TIME, "")
        if self._period and self._usual and "frame" not in loose(header):
            # The unit is not known, so a factor of 1,000 proves nothing.
            ratio = self._usual / SECOND / self._period
            if abs(ratio / 1000 ** round(math.log(ratio, 1000)) - 1) > _TOLERANCE:
                apart = f"its rows are not one period ({float(self._period):g} s) apart"
                trouble, rows = trouble or apart, 1
        if not trouble:
            return None
        # A whole number that the model itself counts with may well wrap around, or skip.
        own = (d for n, d in wanted.declared.items() if wanted.headers.get(n) == header)
        return Misstep(
            rows if all(domain is float for domain in own) else None,
            f"`{header}` looks like time and {trouble}, but each row is taken as one step; "
            f"give --time {header if header.isidentifier() else repr(header)} to follow it, "
            "and --by COLUMN if each vehicle has its own rows",
        )
