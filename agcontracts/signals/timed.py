"""A timed log: its rows sorted into a series of samples, and a clock, for each variable."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from agcontracts.signals.clocks import Clock
from agcontracts.signals.columns import Array, Column
from agcontracts.signals.extent import Extent
from agcontracts.signals.logs import Flaw, Log
from agcontracts.signals.options import NANOSECONDS, SECOND
from agcontracts.signals.readers import cells
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.conversion import is_nothing, samples_of
from agcontracts.signals.readers.selection import BY, TIME, Selection, loose
from agcontracts.signals.readers.timecolumn import TimeColumn, text_at
from agcontracts.signals.sampling import Signal
from agcontracts.signals.series import Series
from agcontracts.signals.store import SortedTape, spans
from ltl.errors import InputError, Place, brief, suggest
from ltl.language.domains import is_number

_HALF_A_DAY = 12 * NANOSECONDS["h"]  # a clock that falls back by more has passed midnight
_MEMBERS = 1000  # remembered for "did you mean"
_ROWS = 1 << 44  # of one source, so that rows of different sources get different numbers
# More steps than this, and than so many for each sample, come from a wrong unit or period.
_STEPS, _STEPS_A_SAMPLE = 10**7, 1000
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d(?![.,])")
_MINUTES = re.compile(r"\s*00:\d\d[.,]\d+\s*")  # a spreadsheet saves a time without its hours
_MARKS = re.compile(r"\x1b[\[_][0-9;]*m|</?\w+>|[\W_]")  # colour codes, tags and punctuation


def members_of(chunk: Chunk, wanted: Selection) -> tuple[list[str], Array]:
    """The different values of the `by` column, and each row's place among them. A row that has
    a time and no sample, as when no vehicle is on the road, may be nobody's: its value is empty."""
    if BY in chunk.cells:
        texts, codes = chunk.cells[BY].distinct()
    else:
        texts, codes = [""], np.zeros(len(chunk.rows), np.intp)
    labels = ["" if text == "nan" else cells.tidy(text) for text in texts]
    rows = np.flatnonzero(np.array([not label for label in labels])[codes] if "" in labels else [])
    is_sampled = np.zeros(len(rows), bool)
    for key in chunk.cells.keys() - {TIME, BY} if len(rows) else ():
        texts, places = chunk.cells[key][rows].distinct()
        is_sampled |= np.array([not is_nothing(text) for text in texts])[places]
    if is_sampled.any():
        if BY not in wanted.headers:
            raise wanted.missing(BY, wanted.seen)
        cause = InputError("the cell that says whose row this is (--by) is empty")
        raise chunk.error(BY, int(chunk.rows[rows[is_sampled][0]]), cause)
    return labels, codes


def _bare(label: str) -> str:
    return _MARKS.sub("", loose(label))


class _Batch(NamedTuple):
    """The samples of one variable in one chunk."""

    source: str
    times: Array
    rows: Array
    column: Column


class TimedLog(Log):
    """Each signal has its own times. Signals that are always sampled together share a clock."""

    period: Fraction

    def __init__(self, wanted: Selection, period: Fraction) -> None:
        super().__init__(wanted, period)
        self._empty = Clock(self.spool, float(period * SECOND))
        self._times = TimeColumn(wanted, period)
        self._clocks: dict[str, Clock] = {}
        self._sources: dict[str, int] = {}
        self._flaws: dict[str, Flaw] = {}
        self._voids: dict[str, SortedTape] = {}  # when a signal that cannot be NaN had no value
        self._near_misses: dict[str, None] = {}  # a stray mark must not hide a row in silence
        self._members: dict[str, None] = {}
        self._matched: dict[str, str] = {}
        self._signals: dict[str, Signal] = {}
        self._firsts: dict[str, int] = {}  # before --start cut them
        self._held: set[str] = set()
        self._chosen: tuple[int, int] | None = None
        self._latest: int | None = None  # the stamp of the last row that was read

    def take(self, chunk: Chunk) -> None:
        times, failure = self._times.of(chunk)
        chunk = chunk.head(len(times))
        batches = dict(self._batches(chunk, times))
        errors = [e for n, batch in batches.items() if (e := self._backwards(n, batch, chunk))]
        if errors:
            row, failure = min(errors, key=lambda found: found[0])
            times = times[chunk.rows < row]
            batches = dict(self._batches(chunk.head(len(times)), times))
        self.wanted.extent.see(times)
        self._latest = int(times[-1]) if len(times) else self._latest
        self._add(batches)
        if failure:
            raise failure

    def _batches(self, chunk: Chunk, times: Array) -> Iterator[tuple[str, _Batch]]:
        wanted = self.wanted
        members = members_of(chunk, wanted) if wanted.form.by is not None and len(times) else None
        if members and len(self._members) < _MEMBERS:
            self._members |= dict.fromkeys(filter(None, members[0][:_MEMBERS]))
        for name in filter(chunk.cells.__contains__, wanted.declared if len(times) else ()):
            source, signal, domain = chunk.topic, wanted.headers[name], wanted.declared[name]
            own, numbers, found = times, chunk.rows, chunk.cells[name]
            rows: slice | Array = slice(None)
            if members:
                if not any(picks := [bool(x) and self._is_member(name, x) for x in members[0]]):
                    continue
                rows, source = np.flatnonzero(np.array(picks)[members[1]]), self._matched[name]
                own, numbers, found, signal = (
                    own[rows],
                    numbers[rows],
                    found[rows],
                    f"{source}.{signal}",
                )
            self.series.setdefault(name, Series(signal, domain, self.spool))
            keeps_nan = wanted.form.keeps_nan
            column, good, _, bad = samples_of(found, name, domain, chunk.marks, True, keeps_nan)
            if bad:
                error = chunk.error(name, int(numbers[bad[0]]), bad[1])
                flaw = Flaw(int(own[bad[0]]), error, name if good[bad[0]] else None)
                self._flaws.setdefault(name, flaw)
            if name in chunk.voids:
                column, good = self._voided(name, chunk.voids[name][rows], own, column, good)
            if not good.all():
                own, numbers, column = own[good], numbers[good], column[good]
            if len(own):
                yield name, _Batch(source, own, numbers, column)

    def _voided(
        self, name: str, marks: Array, times: Array, column: Column, good: Array
    ) -> tuple[Column, Array]:
        """An array that becomes too short ends its element's value. A number is then NaN, which a
        clause can allow for. Return the column, and where it has samples."""
        marks = marks & (np.logical_or.accumulate(good) | bool(len(self.series[name])))
        if not marks.any():
            return column, good
        if not (is_number(column.domain) and self.wanted.form.keeps_nan):
            voids = self._voids.setdefault(name, SortedTape(self.spool))
            latest = voids.at(len(voids) - 1) if len(voids) else times.min()
            voids.append(np.maximum.accumulate(times[marks].clip(latest)))
            return column, good
        notice = f"`{self.series[name].signal}` is NaN where its array is too short to hold it"
        self.notices += [notice] * (notice not in self.notices)
        return replace(column, values=np.where(marks, np.nan, column.values)), good | marks

    def _add(self, batches: dict[str, _Batch]) -> None:
        """Signals go on sharing a clock for as long as they are sampled in the same rows."""
        self._signals.clear()
        groups: list[tuple[Clock, _Batch, list[str]]] = []
        for name, batch in batches.items():
            self.series[name].add(batch.column)
            old = self._clocks.get(name, self._empty)
            for clock, other, names in groups:
                is_alike = clock is old and other.source == batch.source
                if is_alike and (
                    other.rows is batch.rows or np.array_equal(other.rows, batch.rows)
                ):
                    names.append(name)
                    break
            else:
                groups.append((old, batch, [name]))
        for old, batch, names in groups:
            is_whole = sum(clock is old for clock in self._clocks.values()) == len(names)
            clock = old if is_whole and old is not self._empty else old.fork()
            source = self._sources.setdefault(batch.source, len(self._sources))
            clock.add(batch.times, batch.rows + source * _ROWS)
            self._clocks |= dict.fromkeys(names, clock)

    def _is_member(self, name: str, label: str) -> bool:
        # A spreadsheet or a DataFrame may write the number 7 as 7.0.
        plain = label.removesuffix(".0") if label[:-2].isdecimal() else label
        if (member := self.wanted.members[name]) not in (loose(label), loose(plain)):
            if _bare(label) == _bare(member):
                self._near_misses[label] = None
            return False
        if (other := self._matched.setdefault(name, plain)) != plain:
            message = f"`{self.wanted.signals[name]}` is ambiguous: it could be that of "
            message += f"`{brief(other)}` or of `{brief(plain)}`"
            raise InputError(message, Place(self.wanted.file))
        return True

    def _backwards(self, name: str, batch: _Batch, chunk: Chunk) -> tuple[int, InputError] | None:
        """The first row whose sample is earlier than the one before, if there is one."""
        clock = self._clocks.get(name)
        steps = np.diff(batch.times, prepend=clock.last if clock else batch.times[0])
        if steps.min() >= 0:
            return None
        at = int((steps < 0).argmax())
        row, signal = int(batch.rows[at]), self.series[name].signal
        message = f"time runs backwards in `{signal}`, by {-steps[at] / SECOND:.10g} s"
        if chunk.times is not None:
            return row, chunk.error(name, row, InputError(message))
        text = text_at(chunk, int(np.searchsorted(chunk.rows, row)))
        if _TIME_OF_DAY.match(text) and -steps[at] > _HALF_A_DAY:
            message += "; if the log passes midnight, add the date, or count the hours on from 24"
        elif _MINUTES.fullmatch(text) and -steps[at] > NANOSECONDS["h"] / 2:
            message += "; if the log passes a full hour, save its times with their hours"
        elif self.wanted.form.by is None:
            message += "; if each vehicle has its own rows, name their column with --by"
        return row, chunk.error(TIME, row, InputError(message))

    def _missing(self, name: str) -> InputError:
        wanted = self.wanted
        own = {wanted.headers.get(key) for key in wanted.own_columns}
        spare = [header for header in wanted.seen if header not in own]
        if self._members:
            spare = [f"{member}.{header}" for member in self._members for header in spare]
        error = wanted.missing(name, spare)
        if not self._members:
            return error
        listed = brief(", ".join(self._members), 200)
        return InputError(f"{error.message} `{wanted.headers[BY]}` holds {listed}.", error.place)

    def finish(self) -> None:
        wanted = self.wanted
        if not wanted.extent:
            return
        self._times.check_pace()
        if BY in wanted.own_columns.keys() - wanted.headers.keys() and self.failure is None:
            raise wanted.missing(BY, wanted.seen)
        for name in wanted.declared if self.failure is None else ():
            if name not in self.series and (wanted.form.by or name not in wanted.headers):
                raise self._missing(name)
        self._held = {name for signal in wanted.form.held for name in self._called(signal)}
        self._share_clocks()
        if wanted.form.start is not None or wanted.form.end is not None:
            self._choose()
        for clock in dict.fromkeys(c for n, c in self._clocks.items() if n not in self._held):
            self._check_length(clock)
        self.notices += (notice for notice in self._notices() if notice not in self.notices)

    def _called(self, signal: str) -> list[str]:
        """The variables that --hold means, by their own name or their signal's."""
        wanted = self.wanted
        names = {n: {n, wanted.signals[n], self.signal_name(n)} for n in wanted.declared}
        found = [name for name, ways in names.items() if loose(signal) in map(loose, ways)]
        if not found and loose(signal) not in map(loose, wanted.seen) and self.failure is None:
            hint = suggest(signal, [way for ways in names.values() for way in sorted(ways)])
            message = f"--hold names `{brief(signal)}`, which is no signal that is needed{hint}"
            raise InputError(message, Place(self.name))
        return found

    def _share_clocks(self) -> None:
        """A row for each signal gives equal clocks, which need be looked at only once."""
        kept: list[Clock] = []
        for name, clock in self._clocks.items():
            same = (c for c in kept if c is clock or (len(c) == len(clock) and c.includes(clock)))
            self._clocks[name] = next(same, clock)
            kept += [clock] * (self._clocks[name] not in kept)

    def _check_length(self, clock: Clock) -> None:
        count = round(clock.intervals.median(lower=True) * clock.intervals.links / clock.period)
        if clock.intervals.links > 1 and count > max(_STEPS, _STEPS_A_SAMPLE * len(clock)):
            message = (
                f"{len(clock):,} samples over {(clock.last - clock.first) / SECOND:,.10g} s would "
                f"make {count:,} steps of {float(self.period):g} s; check the period, and the unit "
                "of time (--time-unit)"
            )
            raise InputError(message, Place(self.name))

    def _choose(self) -> None:
        """Keep only the samples from --start to --end, and the value in force of a held signal."""
        begin, end = self.extent
        self._chosen = start, stop = self.wanted.form.chosen(begin, end, self.name)
        self.notices.append(
            f"only the stamps from {start / SECOND:.15g} s to {stop / SECOND:.15g} s are judged"
        )
        self._firsts = {name: clock.first for name, clock in self._clocks.items()}
        self._flaws = {n: f for n, f in self._flaws.items() if f.time is None or f.time <= stop}
        cut: dict[tuple[Clock, int], Clock] = {}
        for name, old in list(self._clocks.items()):
            is_held, whole = name in self._held, self.series[name]
            low = old.times.position(start, "right" if is_held else "left")
            is_in_force = is_held and low > 0 and not self._ends(name, old.times.at(low - 1), start)
            low, high = low - is_in_force, old.times.position(stop, "right")
            if (old, low) not in cut:
                cut[old, low] = clock = self._empty.fork()
                for span in spans(high, start=low):
                    clock.add(old.times.read(*span).clip(start), old.rows.read(*span, -1))
            self.series[name] = Series(whole.signal, whole.domain, self.spool)
            for span in spans(high, start=low):
                self.series[name].add(whole.read(*span))
            self._clocks[name] = cut[old, low]
        self._clocks = {name: clock for name, clock in self._clocks.items() if len(clock)}

    def _ends(self, name: str, since: int, until: int) -> bool:
        """Whether a variable lost its value after one time and up to another."""
        voids = self._voids.get(name)
        return bool(voids and voids.position(since, "right") < voids.position(until, "right"))

    def _notices(self) -> Iterator[str]:
        wanted = self.wanted
        if TIME in wanted.headers and not wanted.form.time_unit and wanted.time_unit() != "s":
            stated = f"times are read in {wanted.time_unit()}, as the log says"
            yield f"{stated}; --time-unit names another unit"
        yield from self._times.notices
        for label in self._near_misses:
            left_out = f"the rows of `{brief(label)}` are left out"
            yield f"{left_out}, though a needed name is nearly the same"
        end = self.extent[1]
        for name in [name for name, clock in self._clocks.items() if clock.last > end][:1]:
            yield (
                f"the last stamp of `{self.signal_name(name)}`, "
                f"{self._clocks[name].last / SECOND:.15g} s, is far from all the others, so the "
                f"log is taken to end at {end / SECOND:.15g} s"
            )
        # A row for each vehicle, read without --by, would mix the vehicles into one.
        shared = [name for name, clock in self._clocks.items() if clock.intervals.is_shared]
        for name in shared[:1] if wanted.form.by is None and TIME in wanted.headers else ():
            yield (
                f"{self._clocks[name].intervals.repeats:,} samples of `{self.signal_name(name)}` "
                "have the time of the one before; if each vehicle has its own rows, name their "
                "column with --by"
            )

    @property
    def extent(self) -> tuple[int, int]:
        """The times at which the log begins and ends."""
        if self._chosen:
            return self._chosen
        period, own = self._empty.period, Extent()
        for clock in dict.fromkeys(self._clocks.values()):
            own.see_ends(clock.times)
        every = self.wanted.extent
        return every.begin(period), max(
            [every.end(period), *([own.end(period, True)] if own else [])]
        )

    def signal_name(self, name: str) -> str:
        return (
            self.series[name].signal if name in self.series else self.wanted.headers.get(name, name)
        )

    def signal(self, name: str) -> Signal | None:
        """A variable's samples so far, unless it has none."""
        if not self._signals and self._clocks:
            gap, extent = self.wanted.form.longest_gap, self.extent
            longest = None if gap is None else round(gap * SECOND, 0)
            for each, clock in self._clocks.items():
                held = each in self._held
                voids = self._voids.get(each)
                self._signals[each] = Signal(
                    self.series[each], clock, held, *extent, longest, voids
                )
        return self._signals.get(name)

    def origin(self, names: frozenset[str]) -> int:
        """The time of step 0: the first at which each of some variables has a value."""
        firsts = self._firsts or {name: clock.first for name, clock in self._clocks.items()}
        if not self.wanted.extent:
            return 0
        begin = self.wanted.extent.begin(self._empty.period)
        return max([begin, *(first for name, first in firsts.items() if name in names)])

    def is_cut(self, names: Collection[str]) -> bool:
        """Whether --start left out the beginning of one of some variables."""
        return any(self._firsts[n] < self.extent[0] for n in self._firsts.keys() & set(names))

    def flaw(self, names: frozenset[str]) -> Flaw | None:
        flaws = [flaw for name, flaw in self._flaws.items() if name in names]
        if self.failure is not None:
            # Another topic, or another vehicle's rows, may not have been read that far.
            lasts = [self._clocks[name].last for name in names if name in self._clocks]
            time = min(lasts) if lasts and len(lasts) == len(names) else None
            flaws.append(Flaw(self._latest if self._sources.keys() == {""} else time, self.failure))
        return min(flaws, key=lambda flaw: (flaw.time is not None, flaw.time), default=None)
