"""What the recorded states of a finite trace say of a formula, at every step at once.

The strong and weak readings are those of Eisner, Fisman, Havlicek, Lustig, McIsaac and Van
Campenhout, "Reasoning with temporal logic on truncated paths" (2003), but for an unbounded `G`,
`W` or `R`: it is shown once it has been seen to hold at some step, and to fail at none.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ltl.language.formula import Formula
from ltl.language.normal import is_state
from ltl.monitoring import bits
from ltl.monitoring.programs import Line, program, reach
from ltl.monitoring.traces import Tail, Trace
from ltl.runtime.deadline import Deadline

_UNSETTLED = 2  # moments


class Prefix:
    """The first `length` states of a trace. A reading is a column, as `bits` has them.

    A letter whose truth is unknown at a recorded step may have been anything. If the prefix is
    `wary`, it counts against the formula instead, so that only a proof keeps it.
    """

    def __init__(self, trace: Trace, length: int | None = None, wary: bool = False) -> None:
        self.trace, self.length = trace, len(trace) if length is None else length
        self.steps, self.wary = bits.first(self.length), wary

    def cut(self, length: int) -> Prefix:
        return self if length >= self.length else Prefix(self.trace, length, self.wary)

    def until(self, time: int | None) -> Prefix:
        """The moments up to a time, if one is given."""
        return self if time is None else self.cut(self.trace.count(time))

    def recorded(self, letter: Formula) -> int:
        """The steps at which all the states that a letter reads exist."""
        return self.steps >> (not is_state(letter))

    def seen(self, letter: Formula, value: bool = True) -> int:
        """The steps at which a one-step predicate is known to have a value."""
        return self.trace.column(letter, value) & self.recorded(letter)

    def allowed(self, letter: Formula, value: bool) -> int:
        """The steps, recorded or not, at which it may have that value."""
        if self.wary:
            return self.seen(letter, value) | self.trace.unasked(letter) | ~self.recorded(letter)
        return ~self.seen(letter, not value)

    def _run(
        self,
        lines: Sequence[Line],
        literal: Callable[[Formula, bool], int],
        weak: bool,
        amend: Callable[[int, Line, int, list[int]], int] | None = None,
    ) -> int:
        return bits.run(lines, literal, partial(self.trace.within, weak=weak), amend)

    def possible(self, f: Formula, positive: bool = True) -> int:
        """The weak reading: the steps at which `f`, or its negation, is not seen to fail."""
        return self._run(program(f, positive), self.allowed, True)

    def certain(self, f: Formula) -> int:
        """The steps at which `f` holds however the trace goes on."""
        return self._run(program(f), self.seen, False)

    def of_lines(
        self, lines: Sequence[Line], wanted: Callable[[Line], bool], weak: bool = True
    ) -> dict[int, int]:
        """What is possible, or else certain, of some temporal lines of a program, by number."""
        found: dict[int, int] = {}

        def keep(number: int, line: Line, column: int, _: list[int]) -> int:
            if wanted(line):
                found[number] = column
            return column

        if any(map(wanted, lines)):
            self._run(lines, self.allowed if weak else self.seen, weak, keep)
        return found

    def shown(self, f: Formula, earlier: Prefix | None = None) -> int:
        """The strong reading. With `earlier`, a `G` that fails only after that is overlooked."""
        lines = program(f)
        unbroken = (earlier or self).of_lines(lines, is_endless)

        def strongly(number: int, line: Line, column: int, args: list[int]) -> int:
            if is_endless(line):
                return unbroken[number] & bits.eventually(args[-1])
            return column & self.steps if line.op in bits.PAST else column

        return self._run(lines, self.seen, False, strongly)

    def rests(self, f: Formula, open_ended: bool = False) -> bool:
        """Whether `f` may hold if the last state is repeated for ever. If `open_ended`, a window
        that the end cuts short counts as met, unless an eventuality in it has no deadline."""
        lines = program(f)
        cut = self.of_lines(lines, _is_window) if open_ended else {}
        waiting: set[int] = set()
        for number, line in enumerate(lines if cut else ()):
            if (line.op == "U" and line.value) or not waiting.isdisjoint(line.args):
                waiting.add(number)
                cut.pop(number, None)

        def literal(letter: Formula, value: bool) -> int:
            column = self.allowed(letter, value)
            stays = self.trace.at_rest(letter, self.length - 1) in (value, None)
            return column if stays else column & self.recorded(letter)

        def waived(number: int, _: Line, column: int, __: list[int]) -> int:
            return column | cut.get(number, 0)

        return bool(self._run(lines, literal, True, waived if cut else None) & 1)

    def survives(self, f: Formula, values: Mapping[Formula, bool], others: bool) -> bool:
        """Whether one more state that gives letters these values leaves `f` not seen to fail.
        The `others` count as helping, or as harming."""

        def literal(letter: Formula, value: bool) -> int:
            column, step = self.allowed(letter, value), self.length - (not is_state(letter))
            helps = values[letter] == value if letter in values else others
            return column if helps or step < 0 else column & ~(1 << step)

        return bool(self._run(program(f), literal, True) & 1)

    def settles(
        self,
        f: Formula,
        steps: int,
        delay: int,
        span: int | None,
        values: Mapping[Formula, bool],
        others: bool,
    ) -> bool:
        """Whether `f` holds at all of some `steps` if letters take these values after `delay` more
        steps, for a `span` or for ever. The `others` count as helping, or as harming."""
        held = -1 if span is None else bits.first(span)

        def literal(letter: Formula, value: bool) -> int:
            start = self.length + delay - (not is_state(letter))
            helps = values[letter] == value if letter in values else others
            return self.allowed(letter, value) & self.recorded(letter) | (helps * held << start)

        return not steps & ~self._run(program(f), literal, False)

    def breaks_after(self, f: Formula, cleared: int) -> bool:
        """Whether `f` is seen to fail, given that it is not in the first `cleared` moments."""
        back, ahead = reach(f.args[0]) if f.op == "G" and self.trace.is_regular else (math.inf, 0)
        if not self.trace.is_steps:  # "the next step" may be any sample of the next two periods
            back, ahead = (2 * (steps + 1) * self.trace.density for steps in (back, ahead))
        # A moment at the end may have been read before the next step was known.
        if (start := cleared - back - ahead - _UNSETTLED) <= 0:
            return not self.possible(f) & 1
        tail = Prefix(Tail(self.trace, int(start)), self.length - int(start), self.wary)
        return bool(~tail.possible(f.args[0]) >> int(back))

    def first_break(self, f: Formula) -> int | None:
        """The first step at which `f` is seen to fail."""
        if f.op != "G":
            low, high = 0, self.length
            if self.possible(f) & 1:
                return None
        elif not (failed := ~self.possible(f.args[0])):
            return None
        else:  # it is mostly seen at the first step that it fails for, or soon after
            low, high, leap = 0, min(bits.lowest(failed) or 0, self.length), 1
            while high < self.length and not self._is_broken(f, high):
                low, high, leap = high, min(high + leap, self.length), 8 * leap
        return low + bisect_left(range(low + 1, high), True, key=lambda n: self._is_broken(f, n))

    def broken_at(self, f: Formula) -> int | None:
        """The time of that step."""
        step = self.first_break(f) if self.length else None
        return None if step is None else self.trace.time(step)

    def _is_broken(self, f: Formula, length: int) -> bool:
        return not self.cut(length).possible(f) & 1

    def first_shown(self, formulas: Sequence[Formula], deadline: Deadline) -> int | None:
        """The first step at which all the formulas are shown.

        What is shown may cease to be, so this bisects with a bound on each range of lengths.
        """
        ranges = [(1, self.length)]
        while ranges:
            deadline.check()
            low, high = ranges.pop()
            shortest, longest = self.cut(low), self.cut(high)
            if all(longest.shown(f, shortest) & 1 for f in formulas):
                if low == high:
                    return low - 1
                middle = (low + high) // 2
                ranges += [(middle + 1, high), (low, middle)]
        return None


def is_endless(line: Line) -> bool:
    """Whether it is a `G`, `W` or `R` with no bound."""
    return line.op == "R" and bool(line.value)


def _is_window(line: Line) -> bool:
    return line.op in ("F[]", "G[]") or (line.op in ("U", "R") and not line.value)
