"""Margins: the space robustness of Donzé and Maler, "Robust satisfaction of temporal logic over
real-valued signals" (2010), in discrete time.

Each line of a formula's program is one pass over its operands' tapes. A step that the end of the
log leaves open never decides a margin: it counts as infinitely good below a `G`, and as
infinitely bad below an `F`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from agcontracts.judging import recordings
from agcontracts.judging.recordings import Recording, spans
from agcontracts.signals.columns import Array
from agcontracts.signals.store import Spool, Tape
from ltl.language.formula import Formula
from ltl.monitoring.programs import Line, program

# 1 for the operators that take a maximum. The others are those, on negated columns.
_SIGNS = {"F[]": 1, "O[]": 1, "U": 1, "S": 1, "G[]": -1, "H[]": -1, "R": -1, "T": -1}

Task = tuple[int, int]  # a line, and the sign of what lies past the end: 0 outside any F or G


def margin(f: Formula, recording: Recording, length: int) -> float:
    """The robustness of the first `length` steps, which may be infinite."""
    lines = program(f)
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
            pieces = _pieces(line, args, _inside(line, task[1]), recording, length)
            if task == root:
                break
            tapes[task] = Tape(Spool())
            for start, values in pieces:
                recording.deadline.check()
                tapes[task].write(start, values)
            readers.subtract(tasks[task])
            for spent in {a for a in tasks[task] if not readers[a]}:
                tapes.pop(spent).spool.close()
        if line.op in ("U", "R") and len(args) == 1:  # the usual clause, which needs no scan
            best = np.max if line.op == "U" else np.min
            return float(best([best(args[0].read(*span)) for span in spans(length)]))
        return float(next(values[0] for start, values in pieces if start == 0))
    finally:
        for tape in tapes.values():
            tape.spool.close()


def _inside(line: Line, beyond: int) -> int:
    """The sign of what lies past the end, for a line's operands."""
    if line.op in ("U", "R"):
        return -_SIGNS[line.op] if line.value or not beyond else beyond
    if line.op in ("F[]", "G[]") and line.value[0] < line.value[1]:
        return beyond or -_SIGNS[line.op]
    return beyond


def _pieces(
    line: Line, args: Sequence[Tape], beyond: int, recording: Recording, length: int
) -> Iterator[tuple[int, Array]]:
    open_end = (beyond or -1) * math.inf
    if line.op == "letter":
        letter, positive = line.value
        end = 0
        for start, block in recording.predicates(letter, length):
            values = block.margin(letter)
            end = start + len(values)
            yield start, values if positive else -values
        if end < length:
            yield end, np.array([open_end])
    elif line.op in ("&", "|"):
        join = np.minimum if line.op == "&" else np.maximum
        for span in spans(length):
            yield span[0], reduce(join, (tape.read(*span) for tape in args))
    elif line.op.endswith("[]"):
        yield from _window(line, args[0], open_end, length)
    else:
        yield from _scan(line, args, open_end, length)


def _window(line: Line, tape: Tape, open_end: float, length: int) -> Iterator[tuple[int, Array]]:
    low, high = (min(end, length) for end in line.value)
    fill, join = open_end, np.maximum if _SIGNS[line.op] > 0 else np.minimum
    if line.op in ("O[]", "H[]"):
        low, high, fill = -high, -low, -_SIGNS[line.op] * math.inf
    width = high - low + 1
    for start, stop in spans(length, max(recordings.SPAN, 2 * width)):
        count = stop - start
        # Van Herk's method: in rows as long as the window, each window is the end of one row
        # and the start of the next.
        size = -(-(count + width - 1) // width) * width
        rows = tape.read(start + low, start + low + size, fill).reshape(-1, width)
        if width == 1:
            yield start, rows.ravel()
            continue
        starts = join.accumulate(rows, axis=1).ravel()
        ends = join.accumulate(rows[:, ::-1], axis=1)[:, ::-1].ravel()
        yield start, join(ends[:count], starts[width - 1 : width - 1 + count])


def _scan(
    line: Line, args: Sequence[Tape], open_end: float, length: int
) -> Iterator[tuple[int, Array]]:
    """A since, or an until as a since on the log read backwards."""
    sign, order = _SIGNS[line.op], 1 if line.op in ("S", "T") else -1
    carried = -math.inf if order > 0 else sign * open_end
    for span in spans(length)[::order]:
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
