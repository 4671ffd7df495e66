"""Judging a run while it is played."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from agcontracts.judging.faults import Faults
from agcontracts.judging.judgements import (
    ClauseVerdict,
    Excerpt,
    Judgement,
    Overview,
    clauses_of,
    with_deferred_clauses,
)
from agcontracts.judging.monitors import TestMonitor
from agcontracts.judging.verdicts import Circumstances, TraceMonitor, has_numbers
from ltl.errors import UnknownError
from ltl.language.traces import State
from ltl.monitoring.prefixes import Played, Prefix
from ltl.runtime.deadline import Deadline

if TYPE_CHECKING:
    from agcontracts.judging.recordings import Recording


class RunMonitor:
    """The rounds of one run so far."""

    def __init__(self, monitor: TestMonitor, deadline: Deadline) -> None:
        self._monitor, self._deadline = monitor, deadline
        self._states: list[State] = []
        self._played = Played(self._states)
        self._sound = 0
        self._unbroken = list(monitor.parts)

    def feed(self, state: State, sound: bool) -> None:
        """Take the next state. With `sound`, the caller knows that the contract can be kept."""
        self._states.append(state)
        self._played = Played(self._states, self._played)
        if sound:
            self._sound = len(self._states)

    def is_at_fault(self) -> bool:
        """Whether the system has failed a part of a conjunction, which the game does not see."""
        monitor, prefix, before = self._monitor, Prefix(self._played), self._unbroken
        self._unbroken = [part for part in before if not monitor.is_broken(part.clauses, prefix)]
        if len(self._unbroken) == len(before):
            return False
        faults = Faults(monitor, self._played, self._deadline)
        try:
            faults.search(self._sound)
        except UnknownError:
            return True  # the verdict will say what is unknown
        return faults.first is not None

    def would_fail(self, state: State) -> bool:
        """Whether the system would fail a part of a conjunction by this next state."""
        if not self._unbroken:
            return False
        played = Played([*self._states, state], self._played)
        return Faults(self._monitor, played, self._deadline).fails_last(self._unbroken)

    def covers(self) -> bool:
        return self._monitor.covers(Prefix(self._played), self._deadline)

    def shown_at(self) -> int | None:
        """The round in which the objective was first shown."""
        objective = [clause.formula for clause in self._monitor.roles.objective]
        prefix = Prefix(self._played)
        return prefix.first_shown(objective, self._deadline) if self._states else None

    def judgement(self) -> Judgement:
        monitor = self._monitor
        known = Circumstances(monitor.period, self._sound)
        trace = TraceMonitor(monitor, self._played, known, self._deadline)
        found, states = trace.judgement(None), tuple(self._states)
        if not (clauses := clauses_of(found)):
            return found

        # Margins cost more than a short run does, and most are never read.
        def measured() -> tuple[ClauseVerdict, ...]:
            if not any(has_numbers(clause) for _, clause in monitor.sides):
                return clauses
            try:
                with closing(_recorded(monitor, states)) as recording:
                    margins = trace.margins(recording)
            except UnknownError:  # no room for the tapes
                return clauses
            return tuple(replace(c, margin=m) for c, m in zip(clauses, margins, strict=True))

        return with_deferred_clauses(found, measured)


def detail_of(
    monitor: TestMonitor, found: Judgement, states: Sequence[State]
) -> tuple[Excerpt, Overview]:
    """What a report shows of a run of at least one round."""
    from agcontracts.judging.overviews import detail  # NumPy

    # Only a run's last round can leave the game, so the solver is not asked about the others.
    known = Circumstances(monitor.period, len(states) - (found.verdict in ("fail", "invalid")))
    trace = TraceMonitor(monitor, Played(states), known, Deadline())
    trace.judgement(None)
    with closing(_recorded(monitor, states)) as recording:
        return detail(found, trace, recording, states)


def _recorded(monitor: TestMonitor, states: Sequence[State]) -> Recording:
    from agcontracts.judging.recordings import Recording  # NumPy
    from agcontracts.signals.columns import Block

    recording = Recording(monitor.roles.needed, Deadline())
    if states:
        recording.add(Block.of(0, states, recording.declared))
    return recording
