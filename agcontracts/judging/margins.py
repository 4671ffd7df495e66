"""Margins: the space robustness of Donzé and Maler, "Robust satisfaction of temporal logic over
real-valued signals" (2010), in discrete time.

Each line of a formula's program is one pass over its operands' tapes. A step that the end of the
log leaves open never decides a margin: it counts as infinitely good below a `G`, and as
infinitely bad below an `F`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from agcontracts.judging.letters import Letters
from agcontracts.signals import store, windows
from agcontracts.signals.columns import Array
from agcontracts.signals.store import Spool, Tape, spans
from agcontracts.signals.timelines import Timeline
from agcontracts.signals.windows import Window
from ltl import limits
from ltl.language.formula import PAST, Formula, walk
from ltl.language.normal import is_state
from ltl.language.operators import FUTURE_WINDOWS
from ltl.monitoring.programs import Line, program, reach

# 1 for the operators that take a maximum. The others are those, on negated columns.
_SIGNS = {"F[]": 1, "O[]": 1, "U": 1, "S": 1, "G[]": -1, "H[]": -1, "R": -1, "T": -1}

Task = tuple[int, int]  # a line, and the sign of what lies past the end: 0 outside any F or G


class _Trace(NamedTuple):
    """The first `recorded` moments of some letters, and so many in all with those past the end."""

    letters: Letters
    recorded: int
    length: int
    timeline: Timeline | None
    window: Callable[[Line], Window] | None


def margin(
    f: Formula,
    letters: Letters,
    recorded: int,
    timeline: Timeline | None = None,
    window: Callable[[Line], Window] | None = None,
) -> float:
    """The robustness of the first so many moments, which may be infinite. If they are no steps,
    `window` gives the times on the `timeline` that a line's window covers."""
    if not recorded:
        return math.inf
    lines, length = program(f), recorded + _overhang(f)
    trace = _Trace(letters, recorded, length, timeline, window)
    tasks: dict[Task, list[Task]] = {}
    stack = [root := (len(lines) - 1, 0)]
    while stack:
        number, beyond = task = stack.pop()
        if task not in tasks:
            tasks[task] = [(a, _inside(lines[number], beyond)) for a in lines[number].args]
            stack += tasks[task]
    readers = Counter(a for args in tasks.values() for a in args)
    tapes: dict[Task, Tape] = {}
    try:
        for task in sorted(tasks):
            line, args = lines[task[0]], [tapes[a] for a in tasks[task]]
            pieces = _pieces(line, args, task[1], trace)
            if task == root:
                break
            tapes[task] = Tape(Spool())
            for start, values in pieces:
                letters.deadline.check()
                tapes[task].write(start, values)
            readers.subtract(tasks[task])
            for spent in {a for a in tasks[task] if not readers[a]}:
                tapes.pop(spent).spool.close()
        if line.op in ("U", "R") and len(args) == 1:  # the usual clause, which needs no scan
            best = np.max if line.op == "U" else np.min
            return float(best([best(args[0].read(*span)) for span in spans(recorded)]))
        return float(next(values[0] for start, values in pieces if start == 0))
    finally:
        for tape in tapes.values():
            tape.spool.close()


def _overhang(f: Formula) -> int:
    """Steps past the end from which the formula looks back into the trace, as `X Y p` does."""
    ahead = (g for g in walk([f]) if g.op in ("X", *FUTURE_WINDOWS))
    nested = (g for g in ahead if g.traits & PAST)
    return int(max((min(*reach(g), limits.BOUND) for g in nested), default=0))


def _inside(line: Line, beyond: int) -> int:
    """The sign of what lies past the end, for a line's operands."""
    if line.op in ("U", "R"):
        return -_SIGNS[line.op] if line.value or not beyond else beyond
    if line.op in ("F[]", "G[]") and line.value[0] < line.value[1]:
        return beyond or -_SIGNS[line.op]
    return beyond


def _pieces(
    line: Line, args: Sequence[Tape], beyond: int, trace: _Trace
) -> Iterator[tuple[int, Array]]:
    open_end, length = (_inside(line, beyond) or -1) * math.inf, trace.length
    if line.op == "letter":
        letter, positive = line.value
        end = 0
        for start, block in trace.letters.blocks(letter, trace.recorded - (not is_state(letter))):
            values = block.margins() if positive else -block.margins()
            end, blank = start + len(values), np.isnan(values)
            yield start, np.where(blank, open_end, values) if blank.any() else values
        if end < length:
            yield end, np.full(length - end, open_end)
    elif line.op in ("&", "|"):
        join = np.minimum if line.op == "&" else np.maximum
        for span in spans(length):
            yield span[0], reduce(join, (tape.read(*span) for tape in args))
    elif line.op.endswith("[]"):
        ends = line.value if line.op[0] in "FG" else (-line.value[1], -line.value[0])
        if trace.timeline is not None and trace.window is not None:
            ends = windows.offsets(trace.timeline, window := trace.window(line))
            if ends is None or ends[0] > ends[1]:
                yield from _timed_window(line, args[0], open_end, length, trace.timeline, window)
                return
        yield from _window(line, ends, args[0], open_end, length)
    elif line.op in ("U", "R"):
        yield from _scan(line, args, open_end, trace.recorded)
        if trace.recorded < length:
            yield trace.recorded, np.full(length - trace.recorded, (beyond or -1) * math.inf)
    else:
        yield from _scan(line, args, open_end, length)


def _timed_window(
    line: Line, tape: Tape, open_end: float, length: int, timeline: Timeline, window: Window
) -> Iterator[tuple[int, Array]]:
    """Each window is covered by two stretches whose length is a power of two."""
    join = np.maximum if _SIGNS[line.op] > 0 else np.minimum
    for start, stop in spans(length):
        low, high = windows.ranges(timeline, window, start, stop)
        found, first = np.full(stop - start, -_SIGNS[line.op] * math.inf), int(low.min())
        widths, size = high - low + 1, 1
        best = tape.read(first, max(int(high.max()), first) + 1, open_end)
        while size <= widths.max():
            rows = np.flatnonzero((widths >= size) & (widths < 2 * size))
            found[rows] = join(best[low[rows] - first], best[high[rows] - first - size + 1])
            best, size = join(best[:-size], best[size:]), 2 * size
        yield start, found


def _window(
    line: Line, ends: tuple[int, int], tape: Tape, open_end: float, length: int
) -> Iterator[tuple[int, Array]]:
    low, high = (max(min(end, length), -length) for end in ends)
    fill, join = open_end, np.maximum if _SIGNS[line.op] > 0 else np.minimum
    if line.op in ("O[]", "H[]"):
        fill = -_SIGNS[line.op] * math.inf
    width = high - low + 1
    for start, stop in spans(length, max(store.SPAN, 2 * width)):
        count = stop - start
        # Van Herk's method: in rows as long as the window, each window is the end of one row
        # and the start of the next.
        size = -(-(count + width - 1) // width) * width
        rows = tape.read(start + low, start + low + size, fill).reshape(-1, width)
        if width == 1:
            yield start, rows.ravel()
            continue
        starts = join.accumulate(rows, axis=1).ravel()
        tails = join.accumulate(rows[:, ::-1], axis=1)[:, ::-1].ravel()
        yield start, join(tails[:count], starts[width - 1 : width - 1 + count])


def _scan(
    line: Line, args: Sequence[Tape], open_end: float, length: int
) -> Iterator[tuple[int, Array]]:
    """A since, or an until as a since on the log read backwards."""
    sign, order = _SIGNS[line.op], 1 if line.op in ("S", "T") else -1
    carried = -math.inf if order > 0 else sign * open_end
    for span in list(spans(length))[::order]:
        *holds, goal = (sign * tape.read(*span)[::order] for tape in args)
        if holds:
            hold, shift = holds[0], 1
            while shift < len(goal):
                goal[shift:] = np.maximum(goal[shift:], np.minimum(hold[shift:], goal[:-shift]))
                hold[shift:] = np.minimum(hold[shift:], hold[:-shift])
                shift *= 2
            goal = np.maximum(goal, np.minimum(hold, carried))
        else:
            goal = np.maximum(np.maximum.accumulate(goal), carried)
        carried = goal[-1]
        yield span[0], sign * goal[::order]
