"""Deterministic memory of the past: bits for past operators, and counters for their windows."""

from __future__ import annotations

from ltl.automata.tableau import AUXILIARY
from ltl.diagrams import Space
from ltl.errors import InputError
from ltl.language.domains import Domain
from ltl.language.formula import (
    FALSE,
    FUTURE,
    PAST,
    TRUE,
    UNBOUNDED,
    Formula,
    fold,
    make,
    prime,
    rebuilt,
    variable,
    walk,
)
from ltl.language.normal import normal
from ltl.language.operators import PAST_WINDOWS
from ltl.runtime.deadline import Deadline

FIRST = FALSE.previous(weak=True)


class NotDeterministic(InputError):
    """The clause has no deterministic Büchi automaton."""


def _exclude(a: Formula, b: Formula) -> bool:
    """Whether two one-step predicates are known never to hold together."""
    if (both := a & b).traits & UNBOUNDED:
        return False
    space = Space(both.variables, [both], Deadline())
    return space.encode(both) == space.manager.false


class Memory:
    """Cells with one first value and one next value. `tag` keeps them apart from others."""

    def __init__(self, tag: str) -> None:
        self._tag = tag
        self.resets: list[Formula] = []
        self.updates: list[Formula] = []
        self._from_now: dict[Formula, Formula] = {}
        # Formulas that hold just from one step to another, or from one on.
        self._spans: dict[Formula, tuple[int, int | None]] = {FIRST: (0, 0), TRUE: (0, None)}

    def cell(self, domain: Domain, first: bool | int) -> Formula:
        cell = variable(f"{AUXILIARY}{self._tag}.{len(self.resets)}", domain)
        self.resets.append(cell.eq(first))
        return cell

    def keep(self, cell: Formula, value: Formula) -> None:
        self.updates.append(prime(cell).eq(value))

    def previous(self, step: Formula, first: bool = False) -> Formula:
        cell = self.cell(bool, first)
        self.keep(cell, step)
        return cell

    def present(self, f: Formula) -> Formula:
        """A normal formula with no past operator, which means the same."""
        return self.without_past(normal(self.without_windows(f)))

    def without_past(self, clause: Formula) -> Formula:
        """A normal formula, with cells in place of its past operators."""
        from_now = self._from_now
        for f in walk([clause], lambda n: n.args if n.traits & PAST else ()):
            if f in from_now:
                continue
            args = [from_now[a] for a in f.args] if f.traits & PAST else []
            if f.op not in ("Y", "Z", "S", "T"):
                from_now[f] = rebuilt(f, args) if args else f
            elif f.traits & FUTURE:
                raise NotDeterministic("a future operator stands inside a past one")
            elif f.op in ("Y", "Z"):
                from_now[f] = self.previous(args[0], f.op == "Z")
            else:
                cell, (a, b) = self.cell(bool, f.op == "T"), args
                from_now[f] = b | (a & cell) if f.op == "S" else b & (a | cell)
                self.keep(cell, from_now[f])
        return normal(from_now[clause])

    def without_windows(self, clause: Formula) -> Formula:
        """Any formula, with counters in place of its past windows. The normal form would spend
        a bit on each of their steps."""

        def counted(f: Formula, args: list[Formula]) -> Formula:
            if f.op not in PAST_WINDOWS or any(normal(a).traits & FUTURE for a in args):
                return rebuilt(f, args) if args else f
            if (
                f.op == "O[]"
                and f.value[1]
                and (timed := self._timed(args[0], *f.value)) is not None
            ):
                return timed
            *hold, goal = (self.without_past(normal(a)) for a in args)
            if f.op == "H[]":
                return ~self._since(TRUE, ~goal, *f.value)
            return self._since(hold[0] if hold else TRUE, goal, *f.value)

        return fold(clause, counted, lambda n: n.args if n.traits & PAST else ())

    def _timed(self, goal: Formula, low: int, high: int) -> Formula | None:
        """`O[low..high] goal` by the number of the step, if it is known when the goal can hold."""
        if goal in self._spans:
            first, last = self._spans[goal]
            return self._between(first + low, None if last is None else last + high)
        for part in goal.args if goal.op == "&" else ():
            first, last = self._spans.get(part, (0, None))
            if first == last:
                return self.present(goal.once()) & self._between(first + low, first + high)
        return None

    def _between(self, first: int, last: int | None) -> Formula:
        """Whether the number of this step lies in a range, which may have no end."""
        top = first if last is None else last + 1
        step = self.cell(range(top + 1), 0)
        self.keep(step, make("min", step + 1, top))
        inside = step.eq(top) if last is None else make("xor", step < first, step < top)
        self._spans[inside] = first, last
        return inside

    def _since(self, hold: Formula, goal: Formula, low: int, high: int) -> Formula:
        """`hold S[low..high] goal`."""
        if not low:
            return self._lately(hold, goal, high)
        if hold is not TRUE and _exclude(hold, goal):  # then only the newest goal can serve
            left = self.cell(range(high + 1), 0)
            self.keep(left, make("if", goal, high, make("if", hold & (left > 0), left - 1, 0)))
            return hold & (left > 0) & (left <= high - low + 1)
        within = self._delayed(self._lately(TRUE, goal, high - low), low, high - low + 1)
        if hold is TRUE:
            return within
        # The newest goal that is old enough serves, if `hold` has lasted since one that old.
        age = self.cell(range(low + 1), 0)  # of the oldest goal that it has lasted since
        lasts = hold & (age > 0)
        self.keep(age, make("if", lasts, make("min", age + 1, low), make("if", goal, 1, 0)))
        return within & hold & age.eq(low)

    def _lately(self, hold: Formula, goal: Formula, width: int) -> Formula:
        """`hold S[0..width] goal`."""
        if not width:
            return goal
        left = self.cell(range(width + 1), 0)  # the steps for which the newest goal still counts
        lasts = hold & (left > 0)
        self.keep(left, make("if", goal, width, make("if", lasts, left - 1, 0)))
        return goal | lasts

    def _delayed(self, signal: Formula, delay: int, run: int) -> Formula:
        """The signal of `delay` steps ago. Once true, it stays so for `run` steps at least."""
        while delay:
            stage = min(delay, run)
            # A bit for each step, or two bits and two counters for each stage: the fewer.
            if stage <= 2 + 2 * stage.bit_length():
                signal, delay = self.previous(signal), delay - 1
                continue
            # Within one stage the signal rises once at most, and falls once at most.
            before, late = self.previous(signal), self.cell(bool, False)
            rose, fell = (self._timer(edge, stage) for edge in (signal & ~before, before & ~signal))
            signal, delay = rose | (late & ~fell), delay - stage
            self.keep(late, signal)
        return signal

    def _timer(self, event: Formula, delay: int) -> Formula:
        """The event of `delay` steps ago, for events that are at least so far apart."""
        left = self.cell(range(delay + 1), 0)
        self.keep(left, make("if", event, delay, make("max", left - 1, 0)))
        return left.eq(1)
