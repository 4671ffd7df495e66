"""The sure and the plain reading of one formula in a timed log, each as a trace."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Callable, Collection
from functools import lru_cache, reduce
from typing import NamedTuple

from agcontracts.judging.recordings import for_a_solver
from agcontracts.judging.views import View, known_values
from agcontracts.signals import windows
from agcontracts.signals.clocks import STOPPED
from agcontracts.signals.windows import Window
from ltl.language.formula import Formula
from ltl.language.normal import is_state
from ltl.language.traces import State
from ltl.monitoring import bits
from ltl.monitoring.programs import Line, program
from ltl.monitoring.traces import Trace

_KEPT = 4096  # formulas


class Use(NamedTuple):
    """How a formula reads a letter: within a window of so many `steps` at the least, and with
    which values as the `answers` to an eventuality."""

    steps: float
    answers: frozenset[bool]


@lru_cache(_KEPT)
def uses_of(f: Formula) -> dict[Formula, Use]:
    lines, found = program(f), dict[Formula, Use]()
    around: dict[int, tuple[float, bool]] = {len(lines) - 1: (0, False)}
    for number in reversed(range(len(lines))):
        (op, args, value, *_), (steps, is_answer) = lines[number], around[number]
        if op == "letter":
            old = found.get(value[0], Use(math.inf, frozenset()))
            found[value[0]] = Use(
                min(steps, old.steps), old.answers | ({value[1]} if is_answer else set())
            )
            continue
        width = value[1] - value[0] if op[-1] == "]" else math.inf if op in "US" and value else 0
        for arg in args:
            answers = is_answer or (width > 0 and op[0] in "FOUS" and arg == args[-1])
            old_steps, old_answers = around.get(arg, (math.inf, False))
            around[arg] = min(old_steps, max(steps, width)), old_answers or answers
    return found


class Signals(NamedTuple):
    """The variables that are read, and the `inputs` among them, which the system does not set.

    Times within `slack` nanoseconds are one, and a coarse clock may be off by its `tick`. Signals
    that are all `held` are known at any time.
    """

    names: Collection[str]
    inputs: frozenset[str]
    slack: int
    tick: int
    held: bool


class Reading(Trace):
    """`hidden` gives the moments at which a letter is unknown besides, or is None.

    On a timeline of samples, a window goes by their times, and a formula that `counts_steps` may
    take any sample of the next two periods for "the next step".
    """

    def __init__(
        self,
        view: View,
        f: Formula,
        is_sure: bool,
        signals: Signals,
        counts_steps: bool,
        hidden: Callable[[Formula], int] | None = None,
    ) -> None:
        self.view, self.hidden, self._uses, self._is_sure = view, hidden, uses_of(f), is_sure
        self._signals, self._counts_steps = signals, counts_steps
        self._timeline, self.is_steps = view.timeline, view.timeline.is_steps
        self._spans: dict[Formula, int] = {}
        self._blind = 0
        beat = None if self.is_steps else windows.beat_of(view.timeline)
        self.is_regular, self.moments = self.is_steps or bool(beat), view.timeline
        self.density = math.ceil(view.timeline.period / beat) if beat else 1

    def blind_for(self, steps: int) -> Reading:
        """The same, but nothing is known in the first so many steps."""
        found, length = copy.copy(self), round((steps - 0.5) * self._timeline.period)
        found._blind = bits.first(self.count(self.time(0) + length))
        return found

    def __len__(self) -> int:
        return len(self._timeline)

    def time(self, step: int) -> int:
        return self._timeline.time(step)

    def count(self, time: int) -> int:
        return self._timeline.count(time)

    def state(self, step: int) -> State:
        points = self._timeline.points(step, step + 1)
        return for_a_solver(
            known_values(self.view.log, self._signals.names, points, self._is_sure)[0]
        )

    def marks(self, letter: Formula, kind: str) -> int:
        """One of a letter's columns, as `letters.KINDS` has them."""
        if letter not in self._spans:
            self._spans[letter] = self._span(letter)
        return self.view.marks(letter, kind, self._spans[letter])

    def _span(self, letter: Formula) -> int:
        """The time within which a letter is read, if that can matter: for a slow flag."""
        signals = (self.view.log.signal(n) for n, d in letter.variables.items() if d is not float)
        if letter not in self._uses or all(s and s.clock is self._timeline.clock for s in signals):
            return 0
        return round(min(self._uses[letter].steps * self._timeline.period, 2**62))

    def column(self, letter: Formula, value: bool = True) -> int:
        truth = self.marks(letter, "truth")
        is_answer = letter in self._uses and value in self._uses[letter].answers
        is_lenient = not (self.is_steps or is_state(letter))
        doubt = self.marks(
            letter, "unsure" if self._is_sure or is_lenient else "loose" if is_answer else "void"
        )
        doubt |= self.marks(letter, "absent") | (self.hidden(letter) if self.hidden else 0)
        doubt |= 0 if letter.op == "const" else self._blind
        return (truth if value else bits.first(self.view.decided(letter)) & ~truth) & ~doubt

    def unasked(self, letter: Formula) -> int:
        if self._is_sure:
            return 0
        if self.is_steps or is_state(letter):
            return self.marks(letter, "absent") | self._unrecorded_inputs(letter)
        return self.marks(letter, "unsure") | ~bits.first(self.view.decided(letter))

    def _unrecorded_inputs(self, letter: Formula) -> int:
        """Where a whole frame was lost just as an input changed. The input that is only held there
        asks nothing of the system, though an answer that is only held must do."""
        if not (lost := self.marks(letter, "lost") & self.marks(letter, "loose")):
            return 0
        read = [f for f in self._uses if f.variables]
        is_input = letter in read and letter.variables.keys() <= self._signals.inputs
        if not is_input or self._uses[letter].answers:
            return 0
        return reduce(operator.and_, (self.marks(f, "lost") for f in read), lost)

    def at_rest(self, letter: Formula, step: int) -> bool | None:
        if self._is_sure or not is_state(letter):
            return super().at_rest(letter, step)
        is_blank = (self.marks(letter, "void") | self.marks(letter, "absent")) >> step & 1
        return None if is_blank else bool(self.marks(letter, "truth") >> step & 1)

    def within(self, line: Line, operand: int, weak: bool) -> int:
        if self.is_steps:
            return super().within(line, operand, weak)
        is_some, timeline = line.op in ("F[]", "O[]"), self._timeline
        if self._counts_steps and line.value == (1, 1):
            near, far = round(timeline.period / 1000), round(timeline.period * 1.999)
            window = Window(near, far) if line.op[0] in "FG" else Window(-far, -near)
            some, has_any = (
                windows.some(timeline, window, x) for x in (operand if weak else ~operand, -1)
            )
            found = some if weak else ~some
            return found & has_any if is_some else found | ~has_any
        window = self.window(line, weak)
        found = windows.some(timeline, window, operand if is_some else ~operand)
        if line.value[0] == 0:  # however coarse the clock, a moment is in its own window
            found |= operand if is_some else ~operand
        return found if is_some else ~found

    def window(self, line: Line, weak: bool = True) -> Window:
        """The times that a window of the formula covers, in this reading."""
        *_, slack, tick, held = self._signals
        if tick == STOPPED:  # with one stamp, any tick that outlasts the window says the same
            tick = round((line.value[1] + 1) * self._timeline.period)
        is_some = line.op in ("F[]", "O[]")
        if self._is_sure:
            more, rounding = (tick, "outward") if is_some == weak else (-tick, "inward")
        elif tick:
            more, rounding = -tick if is_some else tick, "inward"
        else:
            more, rounding = slack, "held"
        low, high = (round(end * self._timeline.period) for end in line.value)
        low, high = max(low - more, 0), high + more
        window = Window(low, high) if line.op[0] in "FG" else Window(-high, -low)
        return window._replace(rounding="always held" if held else rounding)
