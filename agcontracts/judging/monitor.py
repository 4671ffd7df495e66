"""The one monitor. A live run, a simulator's ticks, a replay and a log all feed it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from agcontracts.judging.continuations import Continuations
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.evidence import Evidence
from agcontracts.judging.faults import Faults
from agcontracts.judging.judgements import (
    ClauseVerdict,
    Excerpt,
    Judgement,
    Overview,
    clauses_of,
    with_deferred_clauses,
)
from agcontracts.judging.verdicts import Assessment
from agcontracts.signals.errors import NoRoomError
from agcontracts.values.clauses import Clause
from ltl.errors import UnknownError
from ltl.language.formula import Formula, walk
from ltl.language.operators import COMPARISONS
from ltl.language.traces import State
from ltl.monitoring.traces import Played
from ltl.runtime.deadline import Deadline

if TYPE_CHECKING:
    from agcontracts.judging.recordings import Recorded, RowEvidence


class Monitor:
    """Follows one test along evidence that grows. A log is fed to it all at once.

    The evidence evaluates each letter once on each state, and the monitor remembers how far each
    conjunct is known to be unbroken. So a look after more states costs what those states cost.
    """

    def __init__(self, criteria: Criteria, evidence: Evidence, deadline: Deadline) -> None:
        self.criteria, self.evidence, self.deadline = criteria, evidence, deadline
        self.sound = 0  # states after which the contract is known to be keepable
        self.shown_at: int | None = None  # the time that shows an objective judged elsewhere
        self.open_ended = False  # whether a debt that the end cuts short holds back no pass
        self._cleared: dict[Formula, tuple[object, int]] = {}

    def is_broken(self, clauses: Iterable[Clause]) -> bool:
        """Whether one is seen to break."""
        for f in self.criteria.conjuncts_of(clauses):
            prefix = self.evidence.sure(f)
            moments, cleared = self._cleared.get(f, (None, 0))
            if prefix.breaks_after(f, cleared if moments is prefix.trace.moments else 0):
                return True
            self._cleared[f] = prefix.trace.moments, prefix.length
        return False

    def covers(self, patient: bool = False) -> bool:
        """Whether nothing is pending. A `patient` run also plays a step for the rules of motion."""
        return self.criteria.ending.covers(self.evidence, self.deadline, patient, self.shown_at)

    def assessment(self, cut: str | None = None) -> Assessment:
        return Assessment(
            self.criteria,
            self.evidence,
            self.deadline,
            self.sound,
            self.open_ended,
            self.shown_at,
            cut,
        )


class RunMonitor(Monitor):
    """The monitor, fed one state at a time. See `Evidence` for `unplayed`."""

    def __init__(
        self, criteria: Criteria, deadline: Deadline, unplayed: Sequence[str] | None = None
    ) -> None:
        self.states: list[State] = []
        self._played, self._unbroken = Played(self.states), list(criteria.parts)
        super().__init__(criteria, Evidence(self._played, criteria.period, unplayed), deadline)

    def feed(self, state: State, sound: bool = False) -> None:
        """Take the next state. With `sound`, the caller knows that the contract can be kept."""
        self.states.append(state)
        self._played = Played(self.states, self._played)
        self.evidence = Evidence(self._played, self.evidence.period, self.evidence.unplayed)
        if sound and self.sound == len(self.states) - 1:
            self.sound += 1

    def with_state(self, state: State) -> Evidence:
        """The evidence, were this the next state."""
        played = Played([*self.states, state], self._played)
        return Evidence(played, self.evidence.period, self.evidence.unplayed)

    def _faults(self, evidence: Evidence) -> Faults:
        return Faults(self.criteria, evidence, Continuations(self.criteria, self.deadline))

    def is_at_fault(self) -> bool:
        """Whether the system has failed a part of a conjunction, which the game does not see."""
        before = self._unbroken
        self._unbroken = [part for part in before if not self.is_broken(part.clauses)]
        if len(self._unbroken) == len(before):
            return False
        try:
            (faults := self._faults(self.evidence)).search(self.sound)
        except UnknownError:
            return True  # the verdict will say what is unknown
        return faults.first is not None

    def would_be_at_fault(self, state: State) -> bool:
        """Whether a next state that no solver can take is seen to break something that binds."""
        evidence = self.with_state(state)
        evidence.horizon = len(self.states)
        (faults := self._faults(evidence)).search(self.sound)
        return faults.first is not None and faults.first.verdict != "inconclusive"

    def would_fail(self, state: State) -> bool:
        """Whether the system would fail a part of a conjunction by this next state."""
        return bool(self._unbroken) and self._faults(self.with_state(state)).fails_last(
            self._unbroken
        )

    def judgement(self) -> Judgement:
        assessment, states = self.assessment(), tuple(self.states)
        if not (clauses := clauses_of(found := assessment.judgement())):
            return found

        # Margins cost more than a short run does, and most are never read.
        def measured() -> tuple[ClauseVerdict, ...]:
            if not any(has_numbers(clause) for _, clause in self.criteria.sides):
                return clauses
            try:
                rows = _recorded(self.criteria, states, assessment.evidence.unplayed)
                with closing(rows.trace.log):
                    return with_margins(clauses, assessment, rows)
            except (UnknownError, NoRoomError):
                return clauses

        return with_deferred_clauses(found, measured)


def with_margins(
    clauses: Sequence[ClauseVerdict], assessment: Assessment, numbers: Recorded
) -> tuple[ClauseVerdict, ...]:
    """The verdicts that an assessment gave, with margins from the same evidence in columns."""
    found, criteria, known = [], assessment.criteria, assessment.margins
    for verdict, (kind, clause) in zip(clauses, criteria.sides, strict=True):
        followed, margin = numbers.until(assessment.followed(kind, clause).end), math.inf
        if has_numbers(clause):
            if (key := (clause.formula, followed.end)) not in known:
                known[key] = followed.margin(clause.formula, criteria.conjuncts[clause])
            margin = known[key]
        # The numbers may look good only as steps past the end count in their favour.
        is_told = math.isfinite(margin) and not (verdict.status == "broken" and margin > 0)
        found.append(replace(verdict, margin=margin + 0.0) if is_told else verdict)  # never -0.0
    return tuple(found)


def has_numbers(clause: Clause) -> bool:
    atoms = (f for f in walk([clause.formula]) if f.op in COMPARISONS)
    return any(f.args[0].sort in ("int", "real") for f in atoms)


def detail_of(
    criteria: Criteria, found: Judgement, states: Sequence[State], unplayed: Sequence[str] | None
) -> tuple[Excerpt, Overview]:
    """What a report shows of a run of at least one round."""
    from agcontracts.judging.overviews import detail  # NumPy

    rows = _recorded(criteria, states, unplayed)
    with closing(rows.trace.log):
        # Only a run's last round can leave the game, so the solver is not asked about the others.
        sound = len(states) - (found.verdict in ("fail", "invalid"))
        (assessment := Assessment(criteria, rows, Deadline(), sound)).judgement()
        return detail(found, assessment, rows, states)


def _recorded(
    criteria: Criteria, states: Sequence[State], unplayed: Collection[str] | None
) -> RowEvidence:
    from agcontracts.judging.recordings import RowEvidence  # NumPy

    return RowEvidence.of(states, criteria.roles.needed, criteria.period, unplayed)
