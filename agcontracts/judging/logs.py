"""Judging recorded logs against tests."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import combinations
from typing import Any

from agcontracts.algebra import takeovers
from agcontracts.algebra.events import event_of
from agcontracts.algebra.roles import Roles, roles_of
from agcontracts.judging import overviews
from agcontracts.judging.coverage import BadLogs, Coverage, JudgedLog
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.evidence import Evidence
from agcontracts.judging.judgements import Judgement, clauses_of, limited, with_clauses, with_detail
from agcontracts.judging.monitor import Monitor, with_margins
from agcontracts.judging.recordings import Recorded, RowEvidence, Rows
from agcontracts.judging.timed import TimedEvidence, Views
from agcontracts.judging.verdicts import Assessment
from agcontracts.reading import documents
from agcontracts.signals import LogFormat, sources
from agcontracts.signals.errors import NoRoomError
from agcontracts.signals.logs import Flaw, Log
from agcontracts.signals.options import in_keywords
from agcontracts.signals.timed import TimedLog
from agcontracts.signals.untimed import RowLog
from agcontracts.values.contracts import TestData
from ltl.errors import Error, InputError, UnknownError, suggest
from ltl.language.formula import Formula, any_of
from ltl.language.nans import tests_nan
from ltl.monitoring.residuals import is_long
from ltl.monitoring.traces import Played
from ltl.runtime import progress
from ltl.runtime.deadline import Deadline

_MOST_EVENTS = 40  # they are compared in pairs, and nobody reads a thousand of those
# Seconds past a timeout in which the rows read so far are judged, or else this share of the time
# that reading them took. Finding a fault is mostly quicker than reading.
_GRACE, _GRACE_SHARE = 1.0, 0.5

Events = tuple[tuple[str, str, str], ...]
SavedVerdict = dict[str, Any]  # the fields of a saved run's verdict


class Examiner:
    """Gives the verdicts on one log, which may still be growing."""

    def __init__(self, log: Log, deadline: Deadline, unplayed: Sequence[str] | None = None) -> None:
        self.log, self._deadline, self._unplayed = log, deadline, unplayed
        self._views = Views(log, deadline) if isinstance(log, TimedLog) else None
        self._rows = Rows(log, deadline) if isinstance(log, RowLog) else None
        self._last: Assessment | None = None

    def evidence(self, roles: Roles) -> Evidence:
        """What the log holds now of a test's variables, up to its first flaw."""
        names = roles.used
        found, flaw = Evidence(Played(()), self.log.period), self.log.flaw(names)
        if flaw and flaw.time is None:
            return found
        if self._rows is not None and len(self._rows):
            found = RowEvidence(self._rows, self.log.period, self._unplayed)
        elif self._views and any(map(self._views.log.signal, names)):
            found = TimedEvidence(self._views, names, frozenset(roles.owned_by("tester", "world")))
        if flaw and flaw.time is not None:
            found.end, found.horizon = flaw.time, flaw.time + (flaw.outside is None)
        return found

    def judgement(
        self,
        monitor: Monitor,
        margins: bool = True,
        detail: bool = False,
        ending: SavedVerdict | None = None,
    ) -> Judgement:
        """A fault up to the log's first flaw stands. Without one, bad input is raised, unless it is
        the number out of range that a saved run has as its `ending`."""
        evidence, names = monitor.evidence, monitor.criteria.roles.used
        flaw = self.log.flaw(names)
        cut = flaw.error.message if flaw else self._silent(evidence, names)
        assessment = monitor.assessment(cut)
        if self._last is not None and self._last.criteria is not monitor.criteria:
            assessment.adopt(self._last)
        found, self._last = assessment.judgement(), assessment
        found = _as_it_ended(found, ending)
        if flaw and not (ending and flaw.outside) and not _stands(assessment, flaw):
            if isinstance(flaw.error, InputError):
                raise flaw.error
            return Judgement("inconclusive", reason=flaw.error.message)
        if isinstance(evidence, Recorded) and (clauses := clauses_of(found)):
            try:
                found = (
                    with_clauses(found, with_margins(clauses, assessment, evidence))
                    if margins
                    else found
                )
                if detail:
                    found = with_detail(found, *overviews.detail(found, assessment, evidence))
            except UnknownError as error:
                found = replace(
                    found,
                    notes=(*found.notes, f"margins and plots may be missing: {error.message}"),
                )
        if flaw is None:
            return found
        note = f"{flaw.error.message}; the rest of the log is not judged"
        return replace(limited(found, "in the rows read"), notes=(*found.notes, note))

    def _silent(self, evidence: Evidence, names: frozenset[str]) -> str | None:
        """Why a timed log that has rows has nothing to judge."""
        if self._views and names and self.log.wanted.extent and not len(evidence.trace):
            signal = self._views.log.signal_name(min(names))
            return f"`{signal}` has no samples, so the whole log is a gap"
        return None


def _stands(assessment: Assessment, flaw: Flaw) -> bool:
    """The system is not blamed for how it met a value that the model rules out."""
    if (
        (fault := assessment.faults.first) is None
        or fault.verdict == "inconclusive"
        or flaw.time is None
    ):
        return False
    is_given = flaw.outside in assessment.criteria.roles.owned_by("tester", "world")
    is_later = fault.time + assessment.evidence.slack(fault.conjunct) >= flaw.time
    return assessment.is_searched and not (is_given and is_later and fault.verdict == "fail")


class LogJudge:
    """Judges any number of logs against some tests. With `detail`, judgements carry what a report
    shows. With `keywords`, messages name the options as Python does, and not as flags."""

    def __init__(
        self,
        tests: Sequence[TestData],
        form: LogFormat,
        deadline: Deadline,
        open_ended: bool = False,
        detail: bool = False,
        keywords: bool = False,
    ) -> None:
        self._form, self._deadline = form, deadline
        self._open_ended, self._detail = open_ended, detail
        self._worded = in_keywords if keywords else str
        self._grace: Deadline | None = None
        self._criteria = [
            Criteria(test, roles_of(test, deadline, metric=False), deadline) for test in tests
        ]
        self._declared = {name: d for c in self._criteria for name, d in c.roles.needed.items()}
        self._events = _events(tests)
        clauses = (clause for criteria in self._criteria for _, clause in criteria.sides)
        self._hides_nan = not form.keeps_nan and any(tests_nan(c.formula) for c in clauses)
        known = [name for test in tests for name in test.system.variables.domains]
        for name in form.columns.values():
            if name not in known:
                raise InputError(
                    f"a column is mapped to the unknown `{name}`{suggest(name, known)}"
                )

    def coverage(self, logs: Iterable[Any]) -> Coverage:
        """A bad log costs only its own verdicts: `BadLogs` is raised once all are judged."""
        titles, errors = tuple(c.test.title for c in self._criteria), list[Error]()

        def unjudged(error: Error) -> Judgement:
            errors.append(error)
            where = f"{error.place}: " if error.place else ""
            return Judgement("inconclusive", reason=f"it was not judged: {where}{error.message}")

        def judged(source: Any) -> JudgedLog:
            try:
                return self._judged(source, unjudged)
            except (InputError, NoRoomError) as error:
                tests = tuple((title, unjudged(error)) for title in titles)
                return JudgedLog(sources.name_of(source), tests, ())

        found = Coverage(titles, tuple(map(judged, logs)))
        if errors:
            is_void = len(errors) == len(titles) * len(found.logs)
            raise BadLogs(list({str(e): e for e in errors}.values()), None if is_void else found)
        return found

    def judgement(self, source: Any) -> Judgement:
        """That of the first test, with the log's notes."""
        log = self._judged(source, None)
        found = log.tests[self._criteria[0].test.title]
        return replace(found, notes=(*found.notes, *log.notes))

    def _judged(self, source: Any, unjudged: Callable[[InputError], Judgement] | None) -> JudgedLog:
        """No test's verdict depends on which others are judged with it. Bad input that leaves a
        test without one is raised, unless `unjudged` takes it."""
        with closing(log := self._read(source)):
            is_file = isinstance(source, str | os.PathLike)
            saved = documents.saved_run(source) if is_file else documents.SavedRun()
            is_late = isinstance(log.failure, UnknownError)
            deadline = self._grace if is_late and self._grace else self._deadline
            examiner, found = Examiner(log, deadline, saved.unplayed), []
            for criteria in self._criteria:
                monitor = Monitor(criteria, examiner.evidence(criteria.roles), deadline)
                monitor.open_ended = self._open_ended or saved.is_open_ended
                ending = saved.ending if saved.test == criteria.test.title else None
                try:
                    found.append(examiner.judgement(monitor, detail=self._detail, ending=ending))
                except InputError as error:
                    if unjudged is None:
                        raise
                    found.append(unjudged(error))
            if self._hides_nan:
                log.notices.append("with --nan missing no number is NaN, so isnan(…) never holds")
            is_void = log.failure or all(judgement.verdict == "invalid" for judgement in found)
            events = () if is_void else self._how_events_came(examiner, log.notices)
        if is_file:
            found = list(self._by_who_set_what(found, saved.controls, log.notices))
        tests = tuple(
            (c.test.title, self._reworded(j)) for c, j in zip(self._criteria, found, strict=True)
        )
        return JudgedLog(
            log.name, tests, events, tuple(dict.fromkeys(map(self._worded, log.notices)))
        )

    def _reworded(self, found: Judgement) -> Judgement:
        return replace(
            found, reason=self._worded(found.reason), notes=tuple(map(self._worded, found.notes))
        )

    def _read(self, source: Any) -> Log:
        name, began = sources.name_of(source), time.monotonic()

        def tick(rows: int) -> None:
            progress.report(f"{name}: {rows:,} rows")
            try:
                self._deadline.check()
            except UnknownError as error:
                spent = time.monotonic() - began
                self._grace = self._grace or Deadline.grace(max(_GRACE, _GRACE_SHARE * spent))
                raise UnknownError(f"{error.message}, at row {rows:,}") from None

        period = self._criteria[0].period if self._criteria else None
        return sources.read(source, self._declared, self._form, period, tick)

    def _how_events_came(self, examiner: Examiner, notes: list[str]) -> Events:
        """An event that reads the next state belongs to the step that it starts from."""
        if not self._events:
            return ()
        every = any_of(event for _, event in self._events)
        try:
            roles = replace(self._criteria[0].roles, used=frozenset(self._declared))
            prefix = examiner.evidence(roles).plain(every)
            came = [
                (name, at)
                for name, event in self._events
                if (at := prefix.certain(event) & prefix.steps)
            ]
        except UnknownError as error:
            notes.append(f"how the tests' events came is unknown: {error.message}")
            return ()
        return tuple(
            (a, b, "apart" if at_a & ~at_b and at_b & ~at_a else "together")
            for (a, at_a), (b, at_b) in combinations(came, 2)
        )

    def _by_who_set_what(
        self, found: Sequence[Judgement], taken: Sequence[str] | None, notes: list[str]
    ) -> Iterable[Judgement]:
        """No test passes on a run whose tester set its system's variables. Where the log does not
        say which it set, a note names those that another of the tests hands to the tester."""
        handed = {name for criteria in self._criteria for name in criteria.ownership.taken}
        for criteria, judgement in zip(self._criteria, found, strict=True):
            title, ownership = criteria.test.title, criteria.ownership
            why = takeovers.not_tested(title, ownership, handed if taken is None else taken)
            if why and judgement.verdict == "pass" and taken is None:
                notes.append(f"{why}, and this log does not say who did")
            elif why and judgement.verdict == "pass":
                judgement = replace(judgement, verdict="inconclusive", reason=f"{why}, as it did")
            yield judgement


def _events(tests: Sequence[TestData]) -> list[tuple[str, Formula]]:
    """The units' events, if there are two to tell apart. An event is one step, so a long window,
    which `event_of` would unroll, is none."""
    units = dict.fromkeys(unit for test in tests for unit in test.units or (test,))
    plain = [unit for unit in units if not all(is_long(c.formula) for c in unit.objective)]
    events = [(unit.title, event) for unit in plain if (event := event_of(unit)) is not None]
    return events if 1 < len(events) <= _MOST_EVENTS else []


def _as_it_ended(found: Judgement, ending: SavedVerdict | None) -> Judgement:
    """No clause on a saved run's rounds shows a system that crashed, a world that left its range,
    or a fault in a simulator's ticks."""
    if ending is None:
        return found
    verdict = ending["verdict"]
    is_overruled = found.verdict == "pass" or (
        verdict in ("fail", "invalid") and verdict != found.verdict
    )
    return replace(found, **ending) if is_overruled else found
