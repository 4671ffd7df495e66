"""The evidence in a timed log. Each formula is read on the samples of its own signals."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from agcontracts.judging import doubts, margins
from agcontracts.judging.evidence import Doubt
from agcontracts.judging.letters import leaves_of
from agcontracts.judging.pulses import Pulses
from agcontracts.judging.readings import Reading, Signals
from agcontracts.judging.recordings import Recorded, for_a_solver
from agcontracts.judging.views import View, known_values
from agcontracts.signals.bitsets import Unpacked
from agcontracts.signals.columns import Array
from agcontracts.signals.moments import Moments
from agcontracts.signals.options import SECOND
from agcontracts.signals.store import spans
from agcontracts.signals.timed import TimedLog
from agcontracts.signals.timelines import SAMPLE, Points, Timeline
from ltl.language.formula import TRUE, Formula, variables
from ltl.language.normal import invariant_of, is_state
from ltl.language.traces import State
from ltl.monitoring import bits
from ltl.monitoring.conjuncts import counts_steps, windows
from ltl.monitoring.debts import debts_of
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.programs import letters, program, reach
from ltl.monitoring.residuals import is_long
from ltl.runtime.deadline import Deadline

_FAST = 0.75  # periods: a signal with a shorter interval is not one that comes once a step
_LOOKS_BACK = "it looks back to before the first second that is judged; move --start"


class Views:
    """The views of one log, which all its tests share."""

    def __init__(self, log: TimedLog, deadline: Deadline) -> None:
        self.log, self.moments, self.deadline = log, Moments(log), deadline
        self._made: dict[tuple[Timeline, View | None], View] = {}
        self._pulses: dict[tuple[Formula, View, View], Pulses] = {}

    def of(self, timeline: Timeline, steps: View | None = None) -> View:
        if (key := (timeline, steps)) not in self._made:
            self._made[key] = View(self.log, timeline, steps, self.deadline)
        return self._made[key]

    def pulses(self, steps: View, samples: View, kind: str, letter: Formula) -> int:
        """One of the columns of `Pulses`."""
        if not letter.variables:
            return 0
        if (key := (letter, steps, samples)) not in self._pulses:
            self._pulses[key] = Pulses(*key)
        return int(getattr(self._pulses[key].updated(), kind))


class TimedEvidence(Recorded):
    """The log as it is now, for a test that needs these `names`, of which the system does not
    set the `inputs`. Its times are nanoseconds.

    A formula with no `X`, `Y` or prime is read on all its samples. One with them is read on steps,
    where a pulse between two steps is unknown; if it has windows too, it is read both ways.
    """

    period: Fraction

    def __init__(self, views: Views, names: frozenset[str], inputs: frozenset[str]) -> None:
        self._views, self._log, self._moments = views, views.log, views.moments
        self._names, self._inputs, self._origin = names, inputs, views.log.origin(names)
        self._period = float(views.log.period * SECOND)
        self._readings: dict[tuple[Formula, bool, bool], Reading] = {}
        super().__init__(self._reading(TRUE, True, False), views.log.period)

    def _own(self, *formulas: Formula) -> Collection[str]:
        return variables(formulas).keys() or self._names

    def _signals(self, names: Collection[str]) -> Signals:
        signals = self._moments.signals(names)
        sampled = [s.clock for s in signals if not s.held]
        fastest = min((c.intervals.median() or self._period for c in sampled), default=0)
        slack = fastest / 4 if fastest < _FAST * self._period else self._period / 2 - 1
        if sampled:
            tick = max(c.resolution for c in sampled)
        else:  # a held signal has no rate, so it takes all of them to show that the clock is coarse
            tick = min((s.clock.resolution for s in signals), default=0)
        return Signals(names, self._inputs, round(slack), tick, not sampled)

    def _steps(self, *formulas: Formula) -> View:
        primed = {name for f in formulas for name, is_primed in leaves_of(f) if is_primed}
        return self._views.of(self._moments.steps(self._own(*formulas), primed))

    def _samples(self, f: Formula, steps: View | None = None) -> View:
        p = invariant_of(f)
        timeline = self._moments.samples(self._own(f), p is not None and is_state(p), _longest(f))
        return self._views.of(timeline, None if timeline.is_steps else steps)

    def _reading(self, f: Formula, is_sure: bool, on_steps: bool) -> Reading:
        if (key := (f, is_sure, on_steps)) not in self._readings:
            steps = self._steps(f) if counts_steps(f) else None
            if on_steps and steps is not None:
                found = self._on_steps(
                    f, steps, self._own(f), is_sure, "beside" if is_sure else "nearest"
                )
            else:
                names = self._own(f)
                found = Reading(
                    self._samples(f, steps), f, is_sure, self._signals(names), bool(steps)
                )
            self._readings[key] = found
        return self._readings[key]

    def _on_steps(
        self, f: Formula, steps: View, names: Collection[str], is_sure: bool, hide: str
    ) -> Reading:
        """`hide` names the steps near a pulse at which its letter is unknown."""
        hidden: Callable[[Formula], int] | None = None
        if self._signals(self._own(f)).tick:
            hidden = lambda letter: -(letter.op != "const")  # noqa: E731
        elif not self._moments.are_on_steps(self._own(f)):
            hidden = partial(self._views.pulses, steps, self._samples(f, steps), hide)
        return Reading(steps, f, is_sure, self._signals(names), True, hidden)

    def _prefix(self, reading: Reading, wary: bool = False) -> Prefix:
        return Prefix(reading, wary=wary).until(self.end)

    def _has_both(self, f: Formula) -> bool:
        """Whether it counts steps, and has windows that need the times of samples between them."""
        if not (windows(f) and counts_steps(f)):
            return False
        return self._drifts(f) or not self._moments.are_on_steps(self._own(f))

    def _drifts(self, f: Formula) -> bool:
        return self._moments.drifts(self._own(f), _longest(f))

    def _proving(self, f: Formula, reading: Reading) -> Prefix:
        """The past that --start left out is unknown, and so is what could be said of it."""
        if not (self._log.is_cut(self._own(f)) and reach(f)[0]):
            return self._prefix(reading)
        back = sum(line.value[0] for line in program(f) if line.op in ("O[]", "H[]"))
        return self._prefix(reading.blind_for(max(back, 1)))

    def sure(self, f: Formula) -> Prefix:
        return self._proving(f, self._reading(f, True, not self._has_both(f)))

    def proof(self, f: Formula) -> Prefix:
        """Among other signals' samples, an edge such as `p & !Y p` is never sure. On the steps of
        its own signal it is, and there a window's letters count where they are steady."""
        found = self.sure(f)
        if not self._has_both(f) or self._drifts(f) or self._signals(self._own(f)).tick:
            return found
        within = {letter for window in windows(f) for letter in letters(window)}
        leaders = variables(letter for letter in letters(f) if letter not in within).keys()
        steps = self._views.of(self._moments.steps(self._own(f), leaders))
        pulses = partial(self._views.pulses, steps, self._samples(f, steps))

        def hidden(letter: Formula) -> int:
            return pulses("changing" if letter in within else "beside", letter)

        def broken_at(prefix: Prefix) -> float:
            return math.inf if (time := prefix.broken_at(f)) is None else time

        on_steps = Reading(steps, f, True, self._signals(self._own(f)), True, hidden)
        return min(found, self._proving(f, on_steps), key=broken_at)

    def solver_horizon(self, conjuncts: Sequence[Formula]) -> int | None:
        """A solver counts the steps of a window, unless it is a long one."""
        is_off = any(self._drifts(f) and not is_long(f) for f in conjuncts)
        return self._log.extent[0] if is_off else self.horizon

    def plain(self, f: Formula) -> Prefix:
        return self._prefix(self._reading(f, False, True), True)

    def paying(self, f: Formula) -> Prefix:
        return self._prefix(self._reading(f, True, True))

    def together(self, conjuncts: Sequence[Formula], sure: bool = True) -> dict[Formula, Prefix]:
        steps, names, found = self._steps(*conjuncts), self._own(*conjuncts), {}
        for f in conjuncts:
            # What goes by the times of samples is known at a step only if it is steady around it.
            is_stepwise = counts_steps(f) and not windows(f)
            hide = "nearest" if not sure else "beside" if is_stepwise else "changing"
            reading = self._on_steps(f, steps, names, sure, hide)
            found[f] = self._proving(f, reading) if sure else self._prefix(reading, True)
        return found

    def state_at(self, time: int, conjuncts: Sequence[Formula]) -> State:
        names = self._own(*conjuncts)
        points = Points.at(np.array([time]), self._period, SAMPLE)
        return for_a_solver(known_values(self._log, names, points, True)[0])

    def slack(self, *conjuncts: Formula) -> int:
        return self._signals(self._own(*conjuncts)).slack

    def doubt(self, f: Formula) -> Doubt | None:
        readings = [self._reading(f, False, True)]
        readings += [self._reading(f, False, False)] if self._has_both(f) else []
        for reading in readings:
            if (step := self._prefix(reading, True).first_break(f)) is not None:
                signals = self._signals(self._own(f))
                if self._lacks_its_past(f):
                    return Doubt(reading.time(step), _LOOKS_BACK)
                return Doubt(
                    reading.time(step),
                    doubts.cause(reading, letters(f), step, signals, self.seconds),
                )
        return None

    def _lacks_its_past(self, f: Formula) -> bool:
        """Whether a conjunct would break, had the log begun at --start."""
        if not self._log.is_cut(self._own(f)) or not self.sure(f).possible(f) & 1:
            return False
        return not self._prefix(self._reading(f, True, not self._has_both(f))).possible(f) & 1

    def unproved(self, f: Formula, is_objective: bool) -> str | None:
        plain, reading = self.plain(f), self._reading(f, False, True)
        if is_objective:
            step = plain.first_shown([f], self._views.deadline) if plain.length else None
        else:  # the first debt that is paid in the plain reading only
            owed = debts_of(f).unproved(plain, self.paying(f)) if plain.length else 0
            first = bits.lowest(owed)
            step = None if first is None else min(first + _ahead(f, plain), plain.length - 1)
        signals = self._signals(self._own(f))
        return (
            None if step is None else doubts.cause(reading, letters(f), step, signals, self.seconds)
        )

    def gap(self, names: Collection[str], awaited: Collection[str]) -> str | None:
        found = doubts.silence(self._log, names, awaited, self.end, self.seconds)
        return found and ", ".join(found)

    def unseen(self, names: Collection[str], time: int | None) -> str | None:
        found = doubts.silence(self._log, names, names, time, self.seconds)
        return found and found[0]

    def seconds(self, time: int) -> str:
        """A time as messages give it, counted from step 0."""
        return f"{(time - self._origin) / SECOND:.10g} s"

    def step(self, time: int) -> int:
        """The nearest. Halfway counts as the later."""
        return (2 * (time - self._origin) / (self.period * SECOND) + 1) // 2

    def time(self, step: int) -> int:
        return self._origin + math.ceil(Fraction(2 * step + 1, 2) * self.period * SECOND) - 1

    def stamp(self, time: int) -> float:
        return time / SECOND

    def sample(self, time: int, conjunct: Formula) -> str:
        step, timeline = self.step(time), self._moments.samples(self._own(conjunct))
        is_alone = timeline.count(self.time(step)) - timeline.count(self.time(step - 1)) < 2
        off = abs(time - self._origin - step * self._period)
        is_between = off > self._period / 100 and not is_alone
        return f" in the sample at {self.seconds(time)}" if is_between else ""

    def steps_in(self, prefix: Prefix, column: int) -> int:
        if prefix.trace.is_steps or not column:
            return column.bit_count()
        marks, count, counted = Unpacked(column), 0, -(2**62)
        for start, stop in spans(min(column.bit_length(), prefix.length)):
            # A moment stands for its own step, and for any up to the next moment's.
            steps = self.steps_of(prefix, start, min(stop + 1, prefix.length))
            rows = np.flatnonzero(marks.read(start, stop))
            ends = np.maximum(steps[rows] + 1, steps.take(rows + 1, mode="clip"))
            count += int((ends - np.maximum(steps[rows], np.append(counted, ends[:-1]))).sum())
            counted = int(ends.max(initial=counted))
        return count

    def margin(self, clause: Formula, conjuncts: Sequence[Formula]) -> float:
        def of(f: Formula) -> float:
            reading = self._reading(
                f, False, not self._has_both(f) or any(p for _, p in leaves_of(f))
            )
            windows = None if reading.is_steps else reading.window
            return margins.margin(
                f, reading.view, self._prefix(reading).length, reading.view.timeline, windows
            )

        view = self._reading(clause, False, True).view
        is_whole = all(self._reading(f, False, True).view is view for f in conjuncts)
        return of(clause) if is_whole else min(map(of, conjuncts))

    def step_range(self) -> range:
        timeline = self._moments.samples(self._names)
        return range(self.step(timeline.time(0)), self.step(timeline.time(len(timeline) - 1)) + 1)

    def _steps_at(self, times: Array) -> Array:
        return np.asarray(np.floor((times - self._origin) / self._period + 0.5).astype(np.int64))

    def steps_of(self, prefix: Prefix, start: int, stop: int) -> Array:
        assert isinstance(prefix.trace, Reading)
        return self._steps_at(prefix.trace.view.timeline.times(start, stop))

    def values(self, term: Formula) -> Iterator[tuple[Array, Array]]:
        view = (
            self._views.of(self._moments.samples(self._own(term)))
            if is_state(term)
            else self._steps(term)
        )
        for start, stop in spans(len(view)) if term.op == "var" else ():
            plain, doubted = view.known((term.value[0], False), start, stop, False, False)
            values = np.where(doubted.absent, np.nan, plain.values) if doubted else plain.values
            yield self._steps_at(view.timeline.times(start, stop)), values.astype(float)
        for start, block in view.blocks(term >= 0, len(view)) if term.op != "var" else ():
            values = block.margins()
            yield self._steps_at(view.timeline.times(start, start + len(values))), values

    def states(self, start: int, stop: int) -> tuple[State, ...]:
        """Each signal's last sample in the step, which is what a table of steps can show."""
        times = np.array([self.time(step) for step in range(start, stop)])
        found: list[dict[str, object]] = [{} for _ in times]
        for name in (name for name in self._log.wanted.declared if name in self._names):
            if signal := self._log.signal(name):
                counts = signal.clock.times.search(times, "right")
                column = signal.series.take((counts - 1).clip(0))
                ages = times - signal.clock.times.take((counts - 1).clip(0))
                for row in np.flatnonzero((counts > 0) & (ages <= signal.allowed)).tolist():
                    found[row][name] = column.exact(row)
        return tuple(map(State, found))


def _longest(f: Formula) -> int:
    """The steps to the far end of its longest window."""
    return max((window.value[1] for window in windows(f)), default=0)


def _ahead(f: Formula, prefix: Prefix) -> int:
    """How many moments ahead a conjunct reads, or the body of a `G`."""
    steps = reach(f.args[0] if f.op == "G" else f)[1]
    return int(min(steps * prefix.trace.density, prefix.length))
