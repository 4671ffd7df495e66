"""What a letter does between the steps, where its signals have more samples than steps."""

from __future__ import annotations

import numpy as np

from agcontracts.judging.views import Backward, View
from agcontracts.signals.bitsets import Unpacked, marked
from agcontracts.signals.store import spans
from ltl.language.formula import Formula
from ltl.language.normal import is_state


class Pulses:
    """Columns over steps. A pulse is a sample at which a letter differs from both steps around it.

    `nearest` has the step that each pulse or NaN belongs to, and `beside` both steps of a pulse.
    `changing` has each step next to which the letter is not surely the same.
    """

    def __init__(self, letter: Formula, steps: View, samples: View) -> None:
        self._letter, self._steps = letter, steps
        # Under a prime, a sample may stand for the present value or for the next.
        views = [samples] if is_state(letter) else [samples, Backward(samples, steps)]
        self._done = dict.fromkeys(views, 0)
        self.nearest = self.beside = self.changing = 0

    def updated(self) -> Pulses:
        letter, steps = self._letter, self._steps
        for samples, done in self._done.items() if steps.decided(letter) else ():
            stop = samples.decided(letter)
            if not isinstance(samples, Backward):  # a sample waits for the step after it
                stop = min(stop, samples.timeline.count(steps.timeline.time(len(steps) - 1)))
            if done < stop:
                marks = (samples.marks(letter, kind) for kind in ("truth", "unsure", "void"))
                columns = [Unpacked(column) for column in (steps.marks(letter, "truth"), *marks)]
                for start, end in spans(stop, start=done):
                    self._look(samples, start, end, columns)
                self._done[samples] = stop
        return self

    def _look(self, samples: View, start: int, stop: int, columns: list[Unpacked]) -> None:
        timeline, last = self._steps.timeline, self._steps.decided(self._letter) - 1
        times, back = samples.timeline.times(start, stop), isinstance(samples, Backward)
        before = (timeline.search(times, "right") - 1 - back).clip(0, last)
        after = timeline.search(times, "left") - back
        is_enclosed, after = after <= last, after.clip(0, last)
        truth, unsure, void = (column.read(start, stop) for column in columns[1:])
        left, right = (columns[0].take(side) != truth for side in (before, after))
        if not back:
            self.changing |= marked(before[left | unsure]) | marked(after[right | unsure])
        is_pulse = left & right & ~unsure
        if len(rows := np.flatnonzero(is_pulse | void)):
            is_pulse &= is_enclosed  # or it may be how the letter goes on
            beside = marked(before[is_pulse]) | marked(after[is_pulse])
            self.beside, self.changing = self.beside | beside, self.changing | beside
            before, after, low = before[rows], after[rows], int(before[rows[0]])
            instants = timeline.times(low + back, int(after[-1]) + back + 1)
            is_later = 2 * times[rows] - instants[before - low] >= instants[after - low]
            self.nearest |= marked(np.where(is_later, after, before))
