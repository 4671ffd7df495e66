"""Samples that a clause would read differently from the one that replaced them in their step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from agcontracts.judging.faults import state_invariant
from agcontracts.judging.monitors import TestMonitor
from agcontracts.judging.predicates import Predicates
from agcontracts.judging.recordings import Recording, Samples, spans
from agcontracts.signals.columns import Array, Column
from ltl.errors import brief
from ltl.language.formula import Formula, variables
from ltl.language.normal import is_state
from ltl.monitoring.programs import letters, reach

_LISTED = 200  # characters of further clauses' names


def notes(monitors: Iterable[TestMonitor], recording: Recording) -> list[str]:
    """Only a clause `G p` over one state is checked against every sample."""
    if (samples := recording.overtaken) is None:
        return []
    first = cache(partial(_first, recording, samples))
    clauses = {c: monitor.conjuncts[c] for monitor in monitors for _, c in monitor.sides}
    found = sorted(
        (*hit, clause.name)
        for clause, conjuncts in clauses.items()
        for f in conjuncts
        if state_invariant(f) is None
        for letter in letters(f)
        if (hit := first(letter, int(min(reach(f)[1] + 1, len(recording)))))
    )
    # One note for each signal, so that a harmless edge of one cannot hide another's spike.
    signals = dict.fromkeys(variable for _, variable, _ in found)
    return [_note([hit for hit in found if hit[1] == name], samples) for name in signals]


def _note(found: Sequence[tuple[int, str, str]], samples: Samples) -> str:
    sample, variable, name = found[0]
    others = ", ".join(dict.fromkeys(other for *_, other in found if other != name))
    return (
        f"{name} does not see the sample of `{variable}` at {samples.seconds(sample):.10g} s, "
        "which it would read differently from the last one of that step; shorten the period"
        + f" (also for {brief(others, _LISTED)})"
        * bool(others)
    )


def _first(
    recording: Recording, samples: Samples, letter: Formula, length: int
) -> tuple[int, str] | None:
    """The first such sample in so many steps, and whose it is."""
    names = sorted(variables([letter]))
    for start, stop in _batches(samples, length) if names else ():
        recording.deadline.check()
        replaced = np.array([samples.replaced[name].read(start, stop) for name in names])
        if not replaced.any():
            continue
        own = {name: samples.read(name, start, stop, True) for name in names}
        differs = _differs(letter, own, samples.steps_of(start, stop), recording)
        if len(rows := np.flatnonzero(differs & replaced.any(0))):
            return start + int(rows[0]), names[replaced[:, rows[0]].argmax()]
    return None


def _batches(samples: Samples, length: int) -> Iterator[tuple[int, int]]:
    """Stretches of samples that are few, and lie within few steps."""
    first = 0
    for _, step in spans(length):
        after = samples.before(step)
        yield from ((first + start, first + stop) for start, stop in spans(after - first))
        first = after


def _differs(
    letter: Formula, own: Mapping[str, Column], steps: Array, recording: Recording
) -> Array:
    """Where a letter changes if the samples stand in for their steps, primed or not."""
    last = len(recording) - 1
    low, high = max(int(steps[0]) - 1, 0), min(int(steps[-1]) + 1, last)
    held = {name: recording.read(name, low, high + 1, True) for name in own}

    def truth(at: Array, stands_in: bool | None) -> Array:
        def read(name: str, primed: bool, _: bool) -> Column:
            rows = (at + primed).clip(low, high) - low
            return own[name] if primed == stands_in else held[name][rows]

        return Predicates(read, len(steps)).truth(letter)

    now = truth(steps, False) != truth(steps, None)
    if is_state(letter):
        return np.asarray(now)
    then = truth(steps - 1, True) != truth(steps - 1, None)
    return np.asarray(now & (steps < last) | then & (steps > 0))
