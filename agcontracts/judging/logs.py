"""Judging recorded logs against tests."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from agcontracts.algebra import takeovers
from agcontracts.algebra.events import event_of
from agcontracts.algebra.roles import roles_of
from agcontracts.files import PathLike
from agcontracts.judging import overviews, unseen
from agcontracts.judging.coverage import Coverage, JudgedLog
from agcontracts.judging.judgements import Judgement, limited, moment, with_detail
from agcontracts.judging.monitors import TestMonitor
from agcontracts.judging.recordings import Recording
from agcontracts.judging.verdicts import Circumstances, TraceMonitor
from agcontracts.reading import documents
from agcontracts.signals import LogFormat, copies, sources
from agcontracts.signals.columns import Log
from agcontracts.signals.options import in_keywords
from agcontracts.values.contracts import TestData
from ltl.errors import InputError, Place, UnknownError, suggest
from ltl.language.formula import Formula
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.residuals import is_long
from ltl.runtime import progress
from ltl.runtime.deadline import Deadline

_MOST_EVENTS = 40  # they are compared in pairs, and nobody reads a thousand of those
# Seconds past a timeout in which the rows read so far are judged, or else this share of the time
# that reading them took. Finding a fault is mostly quicker than reading.
_GRACE, _GRACE_SHARE = 1.0, 0.5

Events = tuple[tuple[str, str, str], ...]


@dataclass
class _Findings:
    """What one log has yielded so far. Judgements are by the number of their test."""

    judgements: dict[int, Judgement]
    notes: list[str]
    events: Events = ()


class LogMonitor:
    """Judges any number of logs against some tests. With `detail`, judgements carry what a report
    shows. With `keywords`, notes name the options as Python does, and not as flags.

    `shown_at` is the step that shows the objective, where that is judged on another trace."""

    shown_at: int | None = None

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
        self._monitors = [
            TestMonitor(test, roles_of(test, deadline, metric=False), deadline) for test in tests
        ]
        self._declared = {name: d for m in self._monitors for name, d in m.roles.needed.items()}
        self._events = _events(tests)
        known = [name for test in tests for name in test.system.variables.domains]
        for name in form.columns.values():
            if name not in known:
                raise InputError(
                    f"a column is mapped to the unknown `{name}`{suggest(name, known)}"
                )

    def coverage(self, logs: Iterable[Any]) -> Coverage:
        return Coverage(tuple(m.test.title for m in self._monitors), tuple(map(self.judged, logs)))

    def judgement(self, source: Any) -> Judgement:
        """That of the first test, with the log's notes."""
        log = self.judged(source)
        return replace(log.tests[self._monitors[0].test.title], notes=log.notes)

    def judged(self, source: Any) -> JudgedLog:
        """A timed log begins, and has gaps, as its needed signals do. So it is read once for each
        set of them, and no test's verdict depends on which others are judged with it."""
        everything, timed = frozenset(self._declared), sources.is_timed(source, self._form)
        readings: dict[frozenset[str], list[int]] = {everything: []} if self._events else {}
        for number, monitor in enumerate(self._monitors):
            readings.setdefault(monitor.roles.used if timed else everything, []).append(number)
        found = _Findings({}, [])
        with copies.repeated(source, len(readings), self._deadline) as repeats:
            for each, (needed, numbers) in zip(repeats, readings.items(), strict=True):
                self._read(each, needed, numbers, found)
        if isinstance(source, str | os.PathLike):
            self._check_who_set_what(found, _controls_of(source))
        tests = tuple((m.test.title, found.judgements[i]) for i, m in enumerate(self._monitors))
        is_void = all(judgement.verdict == "invalid" for _, judgement in tests)
        notes = tuple(dict.fromkeys(map(self._worded, found.notes)))
        return JudgedLog(sources.name_of(source), tests, () if is_void else found.events, notes)

    def _read(
        self, source: Any, needed: frozenset[str], numbers: Sequence[int], found: _Findings
    ) -> None:
        declared = {name: d for name, d in self._declared.items() if name in needed}
        with closing(Recording(declared, self._deadline)) as recording:
            log, rows, cut = self._record(source, recording)
            found.notes += log.notices
            try:
                if cut is None:
                    self._judge(log, recording, numbers, found)
                    if needed == self._declared.keys():
                        found.events = self._how_events_came(Prefix(recording))
                elif len(recording):
                    self._judge_the_start(log, recording, numbers, found, cut)
            except UnknownError as error:
                cut = cut or f"{error.message}, at row {rows:,}"
                for number in numbers:  # no pass without its notes
                    if number in found.judgements and found.judgements[number].verdict == "pass":
                        del found.judgements[number]
            for number in numbers if cut else ():
                found.judgements.setdefault(number, Judgement("inconclusive", reason=cut or ""))

    def _record(self, source: Any, recording: Recording) -> tuple[Log, int, str | None]:
        """The log, the rows that were read, and why those are not all."""
        name, rows, began = sources.name_of(source), 0, time.monotonic()

        def tick(count: int) -> None:
            nonlocal rows
            progress.report(f"{name}: {(rows := count):,} rows")
            self._deadline.check()

        period = self._monitors[0].period if self._monitors else None
        log = sources.open_log(source, recording.declared, self._form, period, tick)
        try:
            for block in log.blocks:
                recording.add(block)
        except UnknownError as error:
            spent = time.monotonic() - began
            self._grace = self._grace or Deadline(max(_GRACE, _GRACE_SHARE * spent))
            return log, rows, f"{error.message}, at row {rows:,}"
        return log, rows, None

    def _judge(
        self, log: Log, recording: Recording, numbers: Sequence[int], found: _Findings
    ) -> None:
        gap = None if log.gap is None else self._worded(str(log.gap))
        known = Circumstances(
            log.period, 0, gap, self._open_ended, recording.overtaken, self.shown_at
        )
        last = None
        for number in numbers:
            trace = TraceMonitor(self._monitors[number], recording, known, self._deadline)
            judgement, last = trace.judgement(recording, last), trace
            judgement = limited(judgement, "before the gap") if gap else judgement
            found.judgements[number] = judgement
            if self._detail and len(recording):
                detail = overviews.detail(judgement, trace, recording)
                found.judgements[number] = with_detail(judgement, *detail)
        if log.gap and len(recording):
            found.notes.append(
                f"the clauses are followed only to {moment(len(recording) - 1, log.period)}, "
                f"where `{log.gap.signal}` falls silent; the rest of the log is not judged"
            )
        found.notes += unseen.notes((self._monitors[number] for number in numbers), recording)

    def _judge_the_start(
        self, log: Log, recording: Recording, numbers: Sequence[int], found: _Findings, cut: str
    ) -> None:
        """A fault in the rows that were read stands, though the time is up."""
        recording.allow(grace := self._grace or self._deadline)
        known = Circumstances(log.period, 0, cut, self._open_ended, recording.overtaken)
        for number in numbers:
            trace = TraceMonitor(self._monitors[number], recording, known, grace)
            judgement = trace.judgement(None)
            if judgement.verdict != "inconclusive":
                found.judgements[number] = limited(judgement, "in the rows read")
                found.notes.append(f"{cut}; the rest of the log is not judged")

    def _how_events_came(self, prefix: Prefix) -> Events:
        """An event that reads the next state belongs to the step that it starts from."""
        came = [(name, steps) for name, event in self._events if (steps := prefix.seen(event))]
        return tuple(
            (a, b, "apart" if at_a & ~at_b and at_b & ~at_a else "together")
            for (a, at_a), (b, at_b) in combinations(came, 2)
        )

    def _check_who_set_what(self, found: _Findings, taken: Sequence[str] | None) -> None:
        """No test passes on a run whose tester set its system's variables. Where the log does not
        say which it set, a note names those that another of the tests hands to the tester."""
        handed = {name for monitor in self._monitors for name in monitor.ownership.taken}
        for number, monitor in enumerate(self._monitors):
            judgement, title = found.judgements[number], monitor.test.title
            why = takeovers.not_tested(title, monitor.ownership, handed if taken is None else taken)
            if why and judgement.verdict == "pass":
                if taken is None:
                    found.notes.append(f"{why}, and this log does not say who did")
                else:
                    reason = f"{why}, as it did"
                    found.judgements[number] = replace(
                        judgement, verdict="inconclusive", reason=reason
                    )


def _events(tests: Sequence[TestData]) -> list[tuple[str, Formula]]:
    """The units' events, if there are two to tell apart. An event is one step, so a long window,
    which `event_of` would unroll, is none."""
    units = dict.fromkeys(unit for test in tests for unit in test.units or (test,))
    plain = [unit for unit in units if not all(is_long(c.formula) for c in unit.objective)]
    events = [(unit.title, event) for unit in plain if (event := event_of(unit)) is not None]
    return events if 1 < len(events) <= _MOST_EVENTS else []


def _controls_of(path: PathLike) -> list[str] | None:
    """The system variables that the tester set, if this is a saved run that says so."""
    if not (os.fspath(path).lower().endswith(".json") and os.path.isfile(path)):
        return None
    found = documents.settings_of(path, {"controls": None}).get("controls")
    if found is None or (isinstance(found, list) and all(isinstance(n, str) for n in found)):
        return found
    raise InputError("`controls` must be a list of variables' names", Place(os.fspath(path)))
