"""Requirements that are judged on a simulator's ticks, and what their verdict does to the run's."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from agcontracts.algebra.roles import roles_of
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.endings import NEVER
from agcontracts.judging.judgements import Judgement, clauses_of, with_clauses
from agcontracts.judging.logs import Examiner
from agcontracts.judging.monitor import Monitor
from agcontracts.running.calls import SystemFailure
from agcontracts.running.runs import Run
from agcontracts.running.simulators import TIME
from agcontracts.signals import LogFormat
from agcontracts.signals.errors import NoRoomError
from agcontracts.signals.options import SECOND
from agcontracts.signals.readers import frames
from agcontracts.signals.readers.selection import Selection
from agcontracts.signals.timed import TimedLog
from agcontracts.values.contracts import TestData
from ltl.errors import InputError, Place, UnknownError
from ltl.language.traces import State
from ltl.runtime.deadline import Deadline

_FAULTS = ("invalid", "fail")  # within one round the first of these wins
_KEYS = ("verdict", "clause", "step", "time", "stamp", "reason", "component", "next_test")
_LONGEST = 1e15  # seconds, past which a saved time is junk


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
        criteria = Criteria(requirements, roles_of(requirements, deadline, metric=False), deadline)
        period, self._names = criteria.period or tick, criteria.roles.used
        wanted = Selection("the trace", criteria.roles.needed, LogFormat(time=TIME))
        self._log = TimedLog(wanted, period)
        self._examiner = Examiner(self._log, deadline)
        self._monitor = Monitor(criteria, self._examiner.evidence(criteria.roles), deadline)
        self._ticks, self._fed, self._shown_at = ticks, 0, shown_at

    def close(self) -> None:
        self._log.close()

    def _feed(self) -> None:
        """Hand the monitor the ticks that it has not had."""
        if not (new := self._ticks[self._fed :]) or self._log.failure:
            return
        table = {name: [tick[name] for tick in new] for name in new[0]}
        try:
            for chunk in frames.chunks(table, self._log.wanted, self._fed):
                self._log.take(chunk)
        except InputError as error:
            self._log.failure = error
        except NoRoomError as error:  # it ends this run's evidence, and costs no other run
            self._log.failure = UnknownError(error.message)
        self._fed += len(new)
        self._monitor.evidence = self._examiner.evidence(self._monitor.criteria.roles)

    def _judged(self, in_full: bool) -> Judgement:
        time = self._shown_at()
        self._monitor.shown_at = NEVER if time is None else round(time * SECOND)
        return self._examiner.judgement(self._monitor, margins=in_full, detail=in_full)

    def verdict(self, urgent: bool) -> str:
        """That of the ticks so far; or "undecided", if no more of them can earn a pass. Unless it
        is `urgent`, only a clause that is seen to break is looked for."""
        self._feed()
        clauses = (clause for _, clause in self._monitor.criteria.sides)
        if not (urgent or self._log.flaw(self._names) or self._monitor.is_broken(clauses)):
            return "inconclusive"
        try:
            found = self._judged(False)
        except InputError as error:
            raise SystemFailure(_reworded(error)) from None
        is_lost = found.verdict == "inconclusive" and found.stamp is not None
        return "undecided" if is_lost and urgent else found.verdict

    def judgement(self) -> Judgement:
        """A reading that does not fit ends the evidence, and a fault before it stands."""
        self._feed()
        self._log.finish()
        try:
            found = self._judged(True)
        except InputError as error:
            if not ((flaw := self._log.flaw(self._names)) and flaw.time):
                raise InputError(_reworded(error)) from None
            found = self._monitor.assessment(cut=_reworded(error)).judgement()
            return replace(found, verdict="inconclusive", clause=None, reason=_reworded(error))
        return replace(found, notes=(*found.notes, *self._log.notices))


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
