"""Requirements that are judged on a simulator's ticks, and what their verdict does to the run's."""

from __future__ import annotations

import math
import re
import sys
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from agcontracts.judging.judgements import Judgement, clauses_of, with_clauses
from agcontracts.judging.logs import LogMonitor
from agcontracts.running.runs import Run
from agcontracts.running.simulators import TIME
from agcontracts.running.systems import SystemFailure
from agcontracts.signals import LogFormat
from agcontracts.values.contracts import TestData
from ltl.errors import InputError, Place
from ltl.language.traces import State
from ltl.runtime.deadline import Deadline

_FAULTS = ("invalid", "fail")  # within one round the first of these wins
_KEYS = ("verdict", "clause", "step", "time", "reason", "component", "next_test")
_LONGEST = 1e15  # seconds, past which a saved time is junk
# Each look reads all ticks, so a long run looks only once they have grown by this much. A fault is
# still dated to its tick, and only the run's end comes late.
_GROWTH = 1.02


class TickMonitor:
    """Follows the growing list of a run's ticks. `shown_at` gives the time at which the rounds
    showed the objective, if they have: what the ticks triggered by then must be answered."""

    def __init__(
        self,
        requirements: TestData,
        ticks: Sequence[State],
        tick: Fraction,
        shown_at: Callable[[], Fraction | None],
        deadline: Deadline,
    ) -> None:
        self._period = requirements.system.variables.period or tick
        form = LogFormat(time=TIME, period=self._period)
        self._quick, self._full = (
            LogMonitor([requirements], form, deadline, detail=detail) for detail in (False, True)
        )
        self._ticks, self._seen, self._shown_at = ticks, 0, shown_at

    def _judged(self, monitor: LogMonitor, count: int) -> Judgement:
        ticks = self._ticks[:count]
        return monitor.judgement({name: [tick[name] for tick in ticks] for name in ticks[0]})

    def _misfit(self, count: int) -> str:
        """Why so many ticks cannot be read, if they cannot."""
        try:
            self._judged(self._quick, count)
        except InputError as error:
            return _reworded(error)
        return ""

    def _await(self) -> None:
        time = self._shown_at()
        step = sys.maxsize if time is None else math.ceil(time / self._period)
        self._quick.shown_at = self._full.shown_at = step

    def verdict(self, urgent: bool) -> str:
        """That of the ticks so far. Unless it is `urgent`, there may be none, or only a fault."""
        if not urgent and len(self._ticks) <= self._seen * _GROWTH:
            return "inconclusive"
        self._seen = len(self._ticks)
        if urgent:
            self._await()
        try:
            return self._judged(self._quick, self._seen).verdict
        except InputError as error:
            raise SystemFailure(_reworded(error)) from None

    def judgement(self) -> Judgement:
        """A reading that does not fit ends the evidence, and a fault before it stands."""
        self._await()
        try:
            return self._judged(self._full, len(self._ticks))
        except InputError:
            counts = range(1, len(self._ticks) + 1)
            fitting = bisect_left(counts, True, key=lambda count: bool(self._misfit(count)))
        cause = self._misfit(fitting + 1)
        if not fitting:
            raise InputError(cause)
        found = self._judged(self._full, fitting)
        if found.verdict in _FAULTS:
            return replace(found, notes=(*found.notes, cause))
        return replace(found, verdict="inconclusive", clause=None, reason=cause)


def _reworded(error: InputError) -> str:
    """The way to a signal is `read`, and no flag of `monitor`."""
    cause = re.sub(" Map one with.*", " Give it in the simulator's `read`.", error.message)
    cause = re.sub("; pick one with.*", "; rename one in the simulator's `read`", cause)
    return f"the ticks do not fit the requirements: {cause}"


def round_at(time: float | None, period: Fraction) -> int | None:
    return None if time is None else math.ceil(round(time / period, 9))


def combined(run: Run, ticks: Judgement, period: Fraction) -> Run:
    """The fault of the earlier round decides. The rig is measured at a round's end, and may have
    strayed at any time in it, so within a round the system is not blamed."""
    there = replace(
        ticks, step=round_at(ticks.time, period), reason=f"in the ticks, {ticks.reason}"
    )
    if faults := [found for found in (there, run) if found.verdict in _FAULTS]:
        found = min(faults, key=lambda f: (f.step or 0, _FAULTS.index(f.verdict)))
    else:
        is_doubted = ticks.time is not None  # a fault that may be the rig's
        is_held_back = run.verdict == "pass" and ticks.verdict != "pass"
        found = there if is_doubted or is_held_back else run
    own = [replace(clause, step=round_at(clause.time, period)) for clause in clauses_of(ticks)]
    verdict = {key: getattr(found, key) for key in _KEYS}
    run = replace(run, **verdict, notes=(*run.notes, *ticks.notes))
    return with_clauses(run, [*clauses_of(run), *own])


def recorded(saved: Any, place: Place | None) -> Judgement:
    """The verdict on the ticks, as a saved run has it."""
    kinds: dict[str, Any] = {"verdict": str, "reason": str, "clause": str | None}
    kinds["time"] = int | float | None
    if not (
        isinstance(saved, dict)
        and all(isinstance(saved.get(key), kind) for key, kind in kinds.items())
        and saved["verdict"] in ("pass", "inconclusive", *_FAULTS)
        and 0 <= (saved.get("time") or 0) < _LONGEST
    ):
        raise InputError("`requirements` must be a verdict, as a saved run has it", place)
    note = f"a replay has no ticks, so their verdict is the recorded one: {saved['verdict']}"
    clause, time = saved.get("clause"), saved.get("time")
    return Judgement(saved["verdict"], clause, reason=saved["reason"], time=time, notes=(note,))
