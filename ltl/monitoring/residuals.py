"""What a trace must still do to keep a conjunct, as a formula for the solver.

A residual is read from the last state on. It is exact for a conjunct whose windows are short
enough to unroll. A long one has a weaker residual, for blame, and a stronger one, for a pass.
"""

from __future__ import annotations

import math
import threading
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial

from ltl.language.formula import FALSE, TRUE, Formula, all_of, any_of, make, prime
from ltl.language.normal import invariant_of, is_state, normal
from ltl.monitoring import bits
from ltl.monitoring.conjuncts import windows
from ltl.monitoring.monitor import BROKEN, UNSTARTED, ClauseMonitor
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.programs import letters, program, reach
from ltl.monitoring.traces import Trace
from ltl.runtime.deadline import Deadline

# Steps of window in one conjunct. Its tableau has a bit for each, and beyond this one question to
# the solver takes over half a second.
LONG = 200
_SHORT = 16  # steps of a shortened window: room for a pulse, and still a cheap question
_KEPT = 4096  # conjuncts
_UNBOUNDED = {"U": "F", "R": "G", "S": "O", "T": "H"}  # as they are written with one operand
_MILESTONE = 1 << 14  # steps between the points that are kept, so that bisection starts nearby


def is_long(conjunct: Formula) -> bool:
    return sum(window.value[1] for window in windows(conjunct)) > LONG


class ClauseMonitors:
    """The monitors of some conjuncts, made on first use. Traces and threads can share them."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._made: dict[Formula, ClauseMonitor] = {}

    def of(self, f: Formula, deadline: Deadline) -> ClauseMonitor:
        if f not in self._made:
            self._made[f] = ClauseMonitor(normal(f), f"w{len(self._made)}.", deadline)
        return self._made[f]


class Residuals:
    """The residuals after the prefixes of one trace."""

    def __init__(self, monitors: ClauseMonitors, deadline: Deadline) -> None:
        self._monitors, self._deadline = monitors, deadline
        self._milestones: dict[tuple[Formula, Trace], list[int]] = {}

    def exact(self, conjunct: Formula, prefix: Prefix) -> Formula:
        """`FALSE` itself where the conjunct's own letters leave no way to keep it."""
        if not prefix.length or conjunct is TRUE:
            return conjunct
        if not prefix.possible(conjunct) & 1:
            return FALSE
        if invariant_of(conjunct) is not None:
            return conjunct
        if prefix.certain(conjunct) & 1:
            return TRUE
        back, ahead = reach(conjunct.args[0]) if conjunct.op == "G" else (0, math.inf)
        with self._monitors.lock:
            if back + ahead < prefix.length - 1:
                # All earlier steps are seen to keep it, so the monitor need only start here.
                monitor = self._monitors.of(_later(conjunct, int(back)), self._deadline)
                start = prefix.length - 1 - int(back + ahead)
                point = self._follow(monitor, prefix, UNSTARTED, start, prefix.length)
            else:
                monitor = self._monitors.of(conjunct, self._deadline)
                point = self._from_a_milestone(conjunct, monitor, prefix)
            return FALSE if point == BROKEN else monitor.rest(point)

    def _from_a_milestone(self, conjunct: Formula, monitor: ClauseMonitor, prefix: Prefix) -> int:
        points = self._milestones.setdefault((conjunct, prefix.trace), [UNSTARTED])
        last, columns = prefix.length // _MILESTONE, _columns(monitor, prefix)
        size = prefix.length // 8 + 1
        rows = [column.to_bytes(size, "little") for column in columns]
        while len(points) <= last:
            self._deadline.check()
            at = (len(points) - 1) * _MILESTONE // 8
            piece = [int.from_bytes(row[at : at + _MILESTONE // 8], "little") for row in rows]
            points.append(monitor.follow(points[-1], piece, _MILESTONE))
        return self._follow(monitor, prefix, points[last], last * _MILESTONE, prefix.length)

    def _follow(
        self, monitor: ClauseMonitor, prefix: Prefix, point: int, start: int, stop: int
    ) -> int:
        columns = [column >> start for column in _columns(monitor, prefix)]
        return monitor.follow(point, columns, stop - start)

    def first_lost(self, conjunct: Formula, prefix: Prefix) -> int | None:
        """The first step after which no values of its letters could keep a conjunct."""
        seen = prefix.first_break(conjunct)
        before = prefix if seen is None else prefix.cut(seen)
        is_followed = before.length and prefix.trace.is_steps and not is_long(conjunct)
        if not is_followed or before.rests(conjunct):
            return seen
        if (
            next(self._ways(conjunct, partial(before.settles, conjunct, 1, 0, None)), None)
            is not None
        ):
            return seen
        lengths = range(1, before.length + 1)
        step = bisect_left(
            lengths, True, key=lambda n: self.exact(conjunct, prefix.cut(n)) is FALSE
        )
        return step if step < before.length else seen

    def necessary(self, conjunct: Formula, prefix: Prefix) -> Formula:
        """The exact residual; for a long conjunct, that the next state does not break it."""
        if not is_long(conjunct):
            return self.exact(conjunct, prefix)
        ways = self._ways(conjunct, partial(prefix.survives, conjunct))
        if prefix.length:
            return any_of(all_of(map(_on_the_next_step, way)) for way in ways)
        return any_of(all_of(filter(is_state, way)) for way in ways)

    def sufficient(self, conjunct: Formula, prefix: Prefix, patience: int) -> Formula:
        """The exact residual; for a long conjunct, some plain ways of keeping it. Its letters may
        settle, or a `G` may discharge what it owes and then keep to shorter windows."""
        if not is_long(conjunct):
            return self.exact(conjunct, prefix)
        settled = self._settling(conjunct, 1, prefix, patience)
        if conjunct.op != "G":
            return settled
        body = conjunct.args[0]
        owed = self._settling(body, prefix.steps, prefix, patience)
        return settled | (owed & make("X", _shortened(body).always()))

    def _settling(self, f: Formula, steps: int, prefix: Prefix, patience: int) -> Formula:
        """That letters take values that make `f` hold at some `steps`, either at once or as late
        as they may within `patience` steps."""

        def ways(delay: int, span: int | None = None) -> Iterator[list[Formula]]:
            return self._ways(f, partial(prefix.settles, f, steps, delay, span))

        latest = bisect_left(range(patience), True, key=lambda d: next(ways(d + 1), None) is None)
        found = []
        for delay in dict.fromkeys((0, latest)):
            for span in (None, 1):
                for way in ways(delay, span):
                    held = all_of(map(_on_the_next_step, way))
                    found.append(_later(held if span else held.always(), delay))
        return any_of(found)

    def _ways(
        self, conjunct: Formula, holds: Callable[[Mapping[Formula, bool], bool], bool]
    ) -> Iterator[list[Formula]]:
        """The sets of literals under which something holds, whatever the other letters are."""
        order = sorted(letters(conjunct), key=lambda letter: letter.op != "const")
        stack = [{letter: letter.value for letter in order if letter.op == "const"}]
        while stack:
            self._deadline.check()
            values = stack.pop()
            if holds(values, False):
                yield [letter if value else ~letter for letter, value in values.items()]
            elif len(values) < len(order) and holds(values, True):
                stack += [{**values, order[len(values)]: value} for value in (False, True)]


def _columns(monitor: ClauseMonitor, prefix: Prefix) -> list[int]:
    true, unknown = [], []
    for letter, late in zip(monitor.letters, monitor.late, strict=True):
        can_hold, can_fail = (prefix.possible(letter, value) << late for value in (True, False))
        true.append(can_hold & prefix.steps)
        unknown.append(can_hold & can_fail & prefix.steps)
    return true + unknown if any(unknown) else true


def _on_the_next_step(literal: Formula) -> Formula:
    return prime(literal) if is_state(literal) else literal


def _shortened(f: Formula) -> Formula:
    """A formula that implies `f`, but has only short windows and does not look back."""
    found: list[Formula] = []
    for op, operands, value, *_ in program(f):
        args = [found[i] for i in operands]
        if op == "letter":
            new = value[0] if value[1] else ~value[0]
        elif op in bits.PAST:
            new = args[-1] if op == "S" or (op == "O[]" and not value[0]) else FALSE
        elif op == "F[]" and value[0] <= _SHORT:
            new = args[0].eventually((value[0], min(value[1], _SHORT)))
        elif op.endswith("[]"):
            endless = _later(args[0].always(), min(value[0], _SHORT))
            new = args[0].always(value) if value[1] <= _SHORT else endless
        else:
            new = make(op if op in "&|" or args[1:] else _UNBOUNDED[op], *args)
        found.append(new)
    return found[-1]


@lru_cache(_KEPT)
def relaxed(conjunct: Formula) -> Formula:
    """A formula that the conjunct implies, and whose windows are short: a long deadline becomes
    none at all, and a long hold a short one."""
    if not is_long(conjunct):
        return conjunct
    found: list[Formula] = []
    for op, operands, value, *_ in program(conjunct):
        args = [found[i] for i in operands]
        if op == "letter":
            new = value[0] if value[1] else ~value[0]
        elif not op.endswith("[]"):
            new = make(op if op in "&|" or args[1:] else _UNBOUNDED[op], *args)
        elif value[1] <= _SHORT:
            new = make(op, *args, value=value)
        elif op in ("F[]", "O[]"):
            new = make(op[0], *args)
        else:
            new = make(op, *args, value=(value[0], _SHORT)) if value[0] <= _SHORT else TRUE
        found.append(new)
    return TRUE if is_long(found[-1]) else found[-1]


def _later(f: Formula, steps: int) -> Formula:
    for _ in range(steps):
        f = make("X", f)
    return f
