"""A log's column of times, chunk after chunk: what its unit is, and whether its day or its month
comes first. Where the log leaves that open and an interval turns on it, the user is asked."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from agcontracts.signals.clocks import Intervals
from agcontracts.signals.columns import Array
from agcontracts.signals.errors import MisreadError
from agcontracts.signals.options import DATE_ORDERS, NANOSECONDS, SECOND
from agcontracts.signals.readers import stamps, timeunits
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.selection import TIME, Selection
from ltl.errors import InputError, Place, brief

# Rows so many periods apart are more likely counted in a small unit than in seconds. Of a few rows,
# or of signals that are sent when they change, a long wait says less.
_SPARSE, _VERY_SPARSE, _FEW = 50, 5000, 10
_DENSE = 2000  # rows in a period, which a spreadsheet's days make if they are read as seconds
_MEASURED = 1000  # rows, from which their usual interval is known


class TimeColumn:
    """`unit` overrules what the log and the options say."""

    def __init__(self, wanted: Selection, period: Fraction | None = None, unit: str = "") -> None:
        self._wanted, self._period, self._unit = wanted, period, unit
        self._orders = np.array([wanted.form.date_order in (None, each) for each in DATE_ORDERS])
        self._first: Array | None = None  # the first time, in each order
        self._origin = 0  # and as it was handed on
        self._zone: str | None = None
        self._unitless = Intervals()  # between bare numbers that are only taken to be seconds
        self.notices: list[str] = []

    def of(self, chunk: Chunk) -> tuple[Array, InputError | None]:
        """The times of a chunk's rows, up to the first that has none, and why it has none."""
        if chunk.times is not None:
            return chunk.times, None
        wanted = self._wanted
        found = stamps.read(chunk.cells[TIME], self._unit or wanted.time_unit(), chunk.marks)
        if found.is_bare and wanted.timed:
            self._check_unit()
        times, cause = self._settled(found, chunk)
        is_open = found.is_bare and not (wanted.form.time_unit or wanted.stated_units())
        if is_open and len(times) and self._unitless.count < _MEASURED:
            self._unitless.add(times[: _MEASURED - self._unitless.count])
        return times, cause and chunk.error(TIME, int(chunk.rows[len(times)]), cause)

    def _check_unit(self) -> None:
        """Numbers are not read in a doubtful unit."""
        stated, header = self._wanted.stated_units(), self._wanted.headers[TIME]
        if len(stated) < 2 and all(map(timeunits.known, stated)):
            return
        if len(stated) == 1 and timeunits.is_count(stated[0]):
            if self._period == 1 and header.casefold().endswith(("step", "steps")):
                return
            length = f"{float(self._period or 0.04):g}s"
            message = f"`{header}` counts {stated[0].rstrip('s')}s; say with --time-unit how long "
            message += f"one lasts, such as {length}{' for one period' * bool(self._period)}"
        else:
            listed = " and as ".join(f"`{brief(unit)}`" for unit in stated)
            message = f"the log gives the unit of `{header}` as {listed}; "
            message += f"say with --time-unit which of {', '.join(NANOSECONDS)} it is"
        raise MisreadError(message, Place(self._wanted.file))

    def check_pace(self) -> None:
        """Numbers with no unit are seconds only if that puts the rows near the period."""
        seen, form = self._unitless, self._wanted.form
        if self._period is None or seen.links < 2:
            return
        period = float(self._period * SECOND)
        # A burst of rows only lowers the median, and an outage only raises the mean.
        median, mean = seen.median(lower=True), seen.mean()
        most = _VERY_SPARSE if seen.links < _FEW or form.held else _SPARSE
        if median > most * period:
            pace = f"are {median / period:,.0f} periods apart"
        elif 0 < mean < period / _DENSE:
            pace = f"come {period / mean:,.0f} to a period"
        else:
            return
        message = f"if `{self._wanted.headers[TIME]}` is in seconds, its rows {pace}; check the "
        message += f"period, and the unit of time: give --time-unit as {', '.join(NANOSECONDS)}"
        raise MisreadError(message, Place(self._wanted.file))

    def _settled(self, found: stamps.Stamps, chunk: Chunk) -> tuple[Array, InputError | None]:
        """The times, as far as all the orders that fit the dates agree on the intervals."""
        times, cause = found.times, found.error
        for row, zone in found.zones:
            if self._zone is None and zone:
                self.notices.append(f"stamps take times in {zone} as UTC, which moves no interval")
            self._zone = zone if self._zone is None else self._zone
            if zone != self._zone and row < times.shape[1]:
                message = f"the zone changes from {self._zone or 'UTC'} to {zone or 'UTC'}; "
                times, cause = times[:, :row], InputError(message + "write zones as in +01:00")
        if len(times) == 1 or not times.size:
            return times[0], cause
        fitting = np.logical_and.accumulate(times != stamps.NO_TIME, axis=1) & self._orders[:, None]
        if (count := int(fitting.any(0).sum())) < times.shape[1]:
            given = self._wanted.form.date_order
            order = f"--date-order {given}" if given else "the order of the dates before it"
            cause = InputError(f"`{text_at(chunk, count)}` does not fit {order}")
            if not count:
                return times[0, :0], cause
        self._orders = fitting[:, count - 1]
        if self._first is None:
            self._begin(times[:, 0].copy(), chunk)
        assert self._first is not None
        since = times[self._orders, :count] - self._first[self._orders, None]
        if len(differing := np.flatnonzero((since != since[0]).any(0))):
            count = int(differing[0])
            cause = InputError(self._ambiguity(chunk, count, "the time since the row before"))
        return since[0, :count] + self._origin, cause

    def _begin(self, first: Array, chunk: Chunk) -> None:
        self._first, self._origin = first, int(first[self._orders][0])
        if (first[self._orders] == self._origin).all():
            return
        form = self._wanted.form
        if form.start is not None or form.end is not None:
            cause = MisreadError(self._ambiguity(chunk, 0, "what --start and --end choose"))
            raise chunk.error(TIME, int(chunk.rows[0]), cause)
        self.notices.append(
            f"stamps take `{text_at(chunk, 0)}` to be on "
            f"{np.datetime64(self._origin, 'ns').astype('M8[D]')}, which moves no interval; "
            "--date-order names another order of day and month"
        )

    def _ambiguity(self, chunk: Chunk, row: int, what: str) -> str:
        orders = " or ".join(np.array(DATE_ORDERS)[self._orders])
        return (
            f"the order of day and month in `{text_at(chunk, row)}` is ambiguous, and {what} "
            f"depends on it; give --date-order {orders}"
        )


def text_at(chunk: Chunk, row: int) -> str:
    """A time as the log spells it."""
    return brief("".join(chunk.cells[TIME][row : row + 1].strings()))
