"""A timed log: its chunks sorted into a series of samples for each variable."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction

import numpy as np

from agcontracts.signals import grid
from agcontracts.signals.columns import Array, Block, Gap, Log
from agcontracts.signals.options import NANOSECONDS, SECOND
from agcontracts.signals.readers import cells, stamps, timeunits, units
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.conversion import converted
from agcontracts.signals.readers.selection import BY, TIME, Selection, loose
from agcontracts.signals.series import Samples, Series, Spool
from ltl.errors import InputError, Place, UnknownError, brief

_HALF_A_DAY = 12 * NANOSECONDS["h"]  # a clock that falls back by more has passed midnight
_LONG = 100  # periods: a wait that nobody has in mind who chose the period
_MEMBERS = 1000  # remembered for "did you mean"
_NOT_A_COUNT = re.compile(r":|\d-\d")
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d:")
_MARKS = re.compile(r"\x1b[\[_][0-9;]*m|</?\w+>|[\W_]")  # colour codes, tags and punctuation


def times_of(chunk: Chunk, wanted: Selection) -> Array:
    if chunk.times is not None:
        return chunk.times
    _check_unit(chunk, wanted)
    times, bad = stamps.nanoseconds(chunk.cells[TIME], wanted.time_unit(), chunk.marks)
    if bad:
        raise chunk.error(TIME, int(chunk.rows[bad[0]]), bad[1])
    return times


def _time_text(chunk: Chunk, row: int) -> str:
    return "".join(chunk.cells[TIME][row : row + 1].strings())


def _check_unit(chunk: Chunk, wanted: Selection) -> None:
    """Dates and clock times need no unit. Numbers are not read in a doubtful one."""
    stated = wanted.stated_units()
    if len(stated) < 2 and all(map(timeunits.known, stated)):
        return
    if units.is_number(first := _time_text(chunk, 0)) and not _NOT_A_COUNT.search(first):
        listed = " and as ".join(f"`{brief(unit)}`" for unit in stated)
        message = f"the log gives the unit of `{wanted.headers[TIME]}` as {listed}; "
        message += f"say with --time-unit which of {', '.join(NANOSECONDS)} it is"
        raise InputError(message, Place(wanted.file))


def members_of(chunk: Chunk) -> tuple[list[str], Array]:
    """The different values of the `by` column, and each row's place among them."""
    texts, codes = chunk.cells[BY].distinct()
    for i, text in enumerate(texts):
        if not cells.tidy(text) or text == "nan":
            cause = InputError("the cell that says whose row this is (--by) is empty")
            raise chunk.error(BY, int(chunk.rows[(codes == i).argmax()]), cause)
    return list(map(cells.tidy, texts)), codes


def _bare(label: str) -> str:
    return _MARKS.sub("", loose(label))


class _Sorter:
    def __init__(self, wanted: Selection, spool: Spool) -> None:
        self._wanted, self._spool = wanted, spool
        self.series: dict[str, Series] = {}
        self.near_misses: dict[str, None] = {}  # a stray mark must not hide a row in silence
        self._members: dict[str, None] = {}
        self._matched: dict[str, str] = {}
        self.begin = math.inf  # the earliest time in any row

    def take(self, chunk: Chunk) -> None:
        wanted, times = self._wanted, times_of(chunk, self._wanted)
        if len(times):
            wanted.reaches(int(times.max()))
            self.begin = min(self.begin, int(times.min()))
        members = members_of(chunk) if BY in chunk.cells else None
        if members and len(self._members) < _MEMBERS:
            self._members |= dict.fromkeys(members[0][:_MEMBERS])
        errors = []
        for name in filter(chunk.cells.__contains__, wanted.declared):
            rows: slice | Array = slice(None)
            source, signal = chunk.topic, wanted.headers[name]
            if members:
                own = [self._is_member(name, label) for label in members[0]]
                if not any(own):
                    continue
                rows, source = np.flatnonzero(np.array(own)[members[1]]), self._matched[name]
                signal = f"{source}.{signal}"
            if name not in self.series:
                self.series[name] = Series(signal, source, wanted.declared[name], self._spool)
            if found := self._add(name, chunk, rows, times[rows]):
                errors.append(found)
        if errors:
            raise min(errors, key=lambda found: found[0])[1]

    def _is_member(self, name: str, label: str) -> bool:
        # A spreadsheet or a DataFrame may write the number 7 as 7.0.
        plain = label.removesuffix(".0") if label[:-2].isdecimal() else label
        if (member := self._wanted.members[name]) not in (loose(label), loose(plain)):
            if _bare(label) == _bare(member):
                self.near_misses[label] = None
            return False
        if (other := self._matched.setdefault(name, plain)) != plain:
            message = f"`{self._wanted.signals[name]}` is ambiguous: it could be that of "
            message += f"`{brief(other)}` or of `{brief(plain)}`"
            raise InputError(message, Place(self._wanted.file))
        return True

    def _add(
        self, name: str, chunk: Chunk, rows: slice | Array, times: Array
    ) -> tuple[int, InputError] | None:
        """The first error among the samples, with its row."""
        series, numbers = self.series[name], chunk.rows[rows]
        domain = self._wanted.declared[name]
        column, good, _, bad = converted(chunk.cells[name][rows], name, domain, chunk.marks, True)
        if bad:
            return int(numbers[bad[0]]), chunk.error(name, int(numbers[bad[0]]), bad[1])
        if not good.all():
            times, numbers, column = times[good], numbers[good], column[good]
        if not len(times) or (steps := series.add(Samples(times, numbers, column))).min() >= 0:
            return None
        at = int((steps < 0).argmax())
        message = f"time runs backwards in `{series.signal}`, by {-steps[at] / SECOND:.10g} s"
        text = (
            ""
            if chunk.times is not None
            else _time_text(chunk, np.searchsorted(chunk.rows, numbers[at]).item())
        )
        if _TIME_OF_DAY.match(text) and -steps[at] > _HALF_A_DAY:
            message += "; if the log passes midnight, add the date, or count the hours on from 24"
        elif chunk.times is None and BY not in chunk.cells:
            message += "; if each vehicle has its own rows, name their column with --by"
        key, row = TIME if chunk.times is None else name, int(numbers[at])
        return row, chunk.error(key, row, InputError(message))

    def missing(self, name: str) -> InputError:
        wanted = self._wanted
        own = {wanted.headers.get(key) for key in wanted.own_columns}
        spare = [header for header in wanted.seen if header not in own]
        if self._members:
            spare = [f"{member}.{header}" for member in self._members for header in spare]
        error = wanted.missing(name, spare)
        if not self._members:
            return error
        listed = brief(", ".join(self._members), 200)
        return InputError(f"{error.message} `{wanted.headers[BY]}` holds {listed}.", error.place)


def blocks(
    chunks: Iterable[Chunk], wanted: Selection, period: Fraction, log: Log
) -> Iterator[Block]:
    """Which silence is a gap depends on all the samples, so they are all read first."""
    with contextlib.closing(Spool()) as spool:
        sorter, is_empty = _Sorter(wanted, spool), True
        try:
            for chunk in chunks:
                sorter.take(chunk)
                is_empty = False
        except UnknownError:  # out of time: the steps that are already certain may hold a fault
            begun = {name: s for name, s in sorter.series.items() if s.intervals.count}
            if begun and len(begun) == len(wanted.declared):
                yield from grid.blocks(begun, period, wanted.form.longest_gap, log, None)
            raise
        if is_empty or not wanted.declared:
            return
        if TIME in wanted.headers and not wanted.form.time_unit and wanted.time_unit() != "s":
            stated = f"times are read in {wanted.time_unit()}, as the log says"
            log.notices.append(f"{stated}; --time-unit names another unit")
        for name in wanted.declared:
            if name not in sorter.series and (wanted.form.by or name not in wanted.headers):
                raise sorter.missing(name)
        for name in wanted.declared:
            if name not in sorter.series or not sorter.series[name].intervals.count:
                signal = (
                    sorter.series[name].signal if name in sorter.series else wanted.headers[name]
                )
                log.gap = Gap(signal, 0, math.inf, 0)
                return
        log.notices += [
            f"the rows of `{brief(label)}` are left out, though a needed name is nearly the same"
            for label in sorter.near_misses
        ]
        signals = {name: sorter.series[name] for name in wanted.declared}
        yield from grid.blocks(signals, period, wanted.form.longest_gap, log, wanted.end)
        log.notices += _late_start(signals.values(), sorter.begin, period)
        if wanted.form.longest_gap is None and log.gap is None:
            log.notices += _slow_signals(signals.values(), period, wanted.end)
        if wanted.form.by is None and TIME in wanted.headers:
            log.notices += _shared_times(signals.values())


def _late_start(signals: Iterable[Series], begin: float, period: Fraction) -> list[str]:
    """No gap lies before step 0, however much of the log does."""
    latest = max(signals, key=lambda series: series.intervals.first)
    if (wait := (latest.intervals.first - begin) / SECOND) <= _LONG * period:
        return []
    return [f"the log's first {wait:.10g} s are not judged, as `{latest.signal}` has no value yet"]


def _slow_signals(signals: Collection[Series], period: Fraction, end: int | None) -> list[str]:
    """With few samples an outage sets the median itself, and so is no gap by default."""
    origin, notes = max(series.intervals.first for series in signals), []
    for series in signals:
        if found := series.silence(float(_LONG * period * SECOND), origin, end or origin):
            since, until = ((time - origin) / SECOND for time in found)
            notes.append(
                f"`{series.signal}` has no sample from {since:.10g} s to {until:.10g} s, and is "
                "taken to keep its value, as it is slow throughout; give --max-gap to call that a "
                "gap, or check the unit of time"
            )
    return notes


def _shared_times(signals: Iterable[Series]) -> list[str]:
    """A row for each vehicle, read without --by, would mix the vehicles into one."""
    for series in signals:
        if series.intervals.is_shared:
            return [
                f"{series.intervals.repeats:,} samples of `{series.signal}` have the time of the "
                "one before; if each vehicle has its own rows, name their column with --by"
            ]
    return []
