"""From the evidence so far to a verdict, and to the verdict on each clause."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

from agcontracts.algebra import omissions
from agcontracts.judging.blame import Fault
from agcontracts.judging.continuations import Continuations
from agcontracts.judging.criteria import Conjunct, Criteria, linked
from agcontracts.judging.endings import Need
from agcontracts.judging.evidence import Doubt, Evidence, earliest
from agcontracts.judging.faults import Faults
from agcontracts.judging.judgements import (
    PLAIN_PASS,
    ClauseVerdict,
    Judgement,
    seconds,
    with_clauses,
)
from agcontracts.values.clauses import Clause, names_in
from ltl.errors import UnknownError
from ltl.language.formula import Formula
from ltl.monitoring import bits
from ltl.monitoring.conjuncts import is_eventuality
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.residuals import is_long
from ltl.monitoring.triggers import latest, trigger_of
from ltl.runtime.deadline import Deadline

_IDLE = "its conditional guarantees were never triggered"


class Assessment:
    """What one body of evidence says of one test.

    After the first `sound` states the contract is known to be keepable. `shown_at` is the time that
    shows an objective which is judged elsewhere. `cut` says why the evidence stops before its
    source does, which rules out a pass.
    """

    def __init__(
        self,
        criteria: Criteria,
        evidence: Evidence,
        deadline: Deadline,
        sound: int = 0,
        open_ended: bool = False,
        shown_at: int | None = None,
        cut: str | None = None,
    ) -> None:
        self.criteria, self.evidence, self._deadline = criteria, evidence, deadline
        self._sound, self._open_ended, self._shown_at, self._cut = sound, open_ended, shown_at, cut
        self._solver = Continuations(criteria, deadline)
        self.faults, self.is_searched = Faults(criteria, evidence, self._solver), False
        self._misses: dict[Clause, int | None] = {}
        self._unmet: dict[int | None, list[Need]] = {}
        self._doubts: dict[tuple[Formula, int | None], Doubt | None] = {}
        self.margins: dict[tuple[Formula, int | None], float] = {}  # of a clause, up to a time

    def adopt(self, other: Assessment) -> None:
        """Take over the margins in the same log for another test, and the search too if that test
        has this contract."""
        mine, theirs, self.margins = self.criteria, other.criteria, other.margins
        is_same = (mine.whole, mine.parts, mine.roles.variables) == (
            theirs.whole,
            theirs.parts,
            theirs.roles.variables,
        )
        is_alike = (
            is_same
            and mine.components == theirs.components
            and self.evidence.end == other.evidence.end
        )
        if (
            is_alike
            and other.is_searched
            and not mine.conjuncts.keys() - theirs.conjuncts.keys() - set(mine.roles.objective)
        ):
            self.faults.adopt(other.faults)
            self._doubts, self.is_searched = other._doubts, True

    def judgement(self) -> Judgement:
        """Its clauses have no margins yet."""
        found = None
        try:
            if not self.is_searched:
                self.faults.search(self._sound)
            self.is_searched = True
            if self.faults.first:
                found = self._of_the_fault(self.faults.first)
            self._misses = {c: self.faults.first_miss(c) for c in self.criteria.roles.objective}
            found = found or self._without_a_fault()
            found = replace(found, notes=(*found.notes, *self._unseen(found)))
            found = with_clauses(found, [self._clause(kind, c) for kind, c in self.criteria.sides])
            return self._unless_left_out(self._unless_idle(found))
        except UnknownError as error:
            if found is not None and self.faults.first:
                return self._unless_left_out(found)
            reason = f"whether the contract could be kept is unknown: {error.message}"
            return Judgement("inconclusive", reason=reason)

    def _dated(self, verdict: str, clause: Clause | None, time: int, reason: str) -> Judgement:
        step = self.evidence.step(time)
        when = {"time": seconds(step, self.evidence.period), "stamp": self.evidence.stamp(time)}
        return Judgement(verdict, clause and clause.name, step, reason, **when)  # type: ignore[arg-type]

    def _of_the_fault(self, fault: Fault) -> Judgement:
        evidence, first = self.evidence, fault.culprits[0]
        what = f"broke {first.name}"
        if not fault.is_outright:
            what = "left no way to keep " + " and ".join(c.name for c in fault.culprits)
        part = self.faults.component(fault)
        who = part.name if part and first in self.criteria.drivers else f"the {fault.who}'s move"
        reason = (
            f"at {evidence.when(fault.time)}, {who if fault.who else 'the contract itself'} {what}"
        )
        reason += evidence.sample(fault.time, fault.conjunct) + fault.remark
        reason += ", so the run says nothing about the system" * (fault.verdict == "invalid")
        found = replace(
            self._dated(fault.verdict, first, fault.time, reason),
            notes=(fault.note,) * bool(fault.note),
        )
        if part is None:
            return found
        return replace(
            found, component=part.name, next_test=self.criteria.next_split(part, self._deadline)
        )

    def _unless_left_out(self, found: Judgement) -> Judgement:
        """A guarantee that was not read may have broken, and such an assumption may excuse."""
        kinds = {"pass": ("assume", "guarantee"), "fail": ("assume",)}.get(found.verdict, ())
        if doubt := omissions.doubt(x for x in omissions.of(self.criteria.test) if x.kind in kinds):
            reason = f"a {found.verdict} by the requirements that were read ({found.reason})"
            return replace(found, verdict="inconclusive", reason=f"{reason}, but {doubt}")
        return found

    def _unless_idle(self, found: Judgement) -> Judgement:
        """A bare contract that was never put to the test says so first."""
        counts = [c.triggered for c in found.clauses.values() if c.kind == "guarantee"]
        is_idle = 0 in counts and not any(counts) and not self.criteria.roles.objective
        return (
            replace(found, reason=f"{_IDLE}; {found.reason}")
            if is_idle and found.verdict == "pass"
            else found
        )

    def _unseen(self, found: Judgement) -> Iterator[str]:
        """An assumption that went unseen for a while excuses nothing, but the user should know."""
        fault = self.faults.first
        for clause in self.criteria.whole.assume if found.verdict in ("pass", "fail") else ():
            until = fault.time if fault else None
            doubt = self._doubt(clause, self.evidence.until(until))
            if cause := self.evidence.unseen(names_in([clause]), until) or (doubt and doubt.cause):
                yield f"{clause.name} went unseen for a while, and is taken to have held: {cause}"

    def _without_a_fault(self) -> Judgement:
        criteria, evidence = self.criteria, self.evidence
        if self._cut is not None:
            return Judgement("inconclusive", reason=self._cut)
        if not len(evidence.trace):
            return Judgement("inconclusive", reason="the trace is empty")
        if gap := evidence.gap(criteria.roles.used, self._awaited):
            return Judgement("inconclusive", reason=gap)
        if (time := earliest(self._misses.values())) is not None:
            missed = next(c for c, at in self._misses.items() if at == time)
            return self._dated(
                "inconclusive", missed, time, f"{missed.name} was missed at {evidence.when(time)}"
            )
        binding = (c for part in self.faults.binding for c in part.clauses)
        doubts = [
            (d, c)
            for c in dict.fromkeys((*binding, *criteria.roles.objective))
            if (d := self._doubt(c, evidence))
        ]
        if doubts:
            doubt, clause = min(doubts, key=lambda each: each[0].time)
            return self._dated(
                "inconclusive", clause, doubt.time, f"{clause.name} is undecided: {doubt.cause}"
            )
        if waiting := self._waiting():
            reason = (
                f"still pending: {', '.join(c.name for c in waiting)}{self._why_pending(waiting)}"
            )
            return Judgement("inconclusive", waiting[0].name, None, reason)
        if not evidence.is_played:
            return Judgement("inconclusive", reason="the simulator never made a step")
        if criteria.untested:
            return Judgement("inconclusive", reason="; ".join(criteria.untested))
        return self._without_a_way_on() or self._pass()

    @cached_property
    def _awaited(self) -> set[str]:
        """The variables that must be there from the start."""
        return names_in([*self.criteria.guarantee, *self.criteria.roles.objective])

    def _pass(self) -> Judgement:
        ending, evidence = self.criteria.ending, self.evidence
        if cut := [c.name for c in self.criteria.guarantee if ending.is_cut_short(c, evidence)]:
            listed = ", ".join(dict.fromkeys(cut))
            return Judgement("pass", reason=f"nothing broke; cut short by the end: {listed}")
        return Judgement("pass", reason=PLAIN_PASS)

    def _doubt(self, clause: Clause, evidence: Evidence) -> Doubt | None:
        conjuncts = self.criteria.conjuncts[clause]
        for f in conjuncts:
            if (f, evidence.end) not in self._doubts:
                self._doubts[f, evidence.end] = evidence.doubt(f)
        found = (self._doubts[f, evidence.end] for f in conjuncts)
        return min(filter(None, found), default=None, key=lambda doubt: doubt.time)

    def _needs(self, evidence: Evidence) -> list[Need]:
        if evidence.end not in self._unmet:
            ending = self.criteria.ending
            self._unmet[evidence.end] = ending.unmet(
                evidence, self._deadline, self._open_ended, self._shown_at
            )
        return self._unmet[evidence.end]

    def pending(self, evidence: Evidence) -> set[Clause]:
        """The clauses that still wait for something, in some of the evidence."""
        return {need.clause for need in self._needs(evidence)}

    def _waiting(self) -> list[Clause]:
        """Until the objective is shown, the next answer to a step rule is not what is missing."""
        needs, criteria = self._needs(self.evidence), self.criteria
        if needs and all(
            need.kind in ("paid", "tried") or need.clause in criteria.guarantee for need in needs
        ):
            with contextlib.suppress(UnknownError):  # then they are still owed
                needs = needs if not all(map(self._is_only_spelling, needs)) else []
            self._unmet[self.evidence.end] = needs
        clauses = sorted({need.clause for need in needs}, key=criteria.order.__getitem__)
        if not any(need.kind == "shown" for need in needs):
            return clauses
        return [
            c
            for c in clauses
            if c in criteria.roles.objective or any(map(is_eventuality, criteria.conjuncts[c]))
        ]

    def _is_only_spelling(self, need: Need) -> bool:
        """Whether a solver shows that what looks like a debt restricts nothing."""
        criteria, prefix = self.criteria, self.evidence.plain(need.formula)
        if need.kind not in ("paid", "tried") or not prefix.trace.is_steps or criteria.parts:
            return False
        own = Conjunct(need.clause, need.formula)
        group = next(group for group in criteria.groups(criteria.whole) if own in group.guarantee)
        guarantees = [c.formula for c in group.guarantee]
        return self._solver.owes_nothing(
            need.formula, self.evidence.paying(need.formula) or prefix, guarantees
        )

    def _why_pending(self, waiting: Iterable[Clause]) -> str:
        """What the recorder or the rig has to do with it, if anything."""
        evidence = self.evidence
        for need in (need for need in self._needs(evidence) if need.clause in waiting):
            if (
                need.kind == "shown"
                and evidence.unplayed_in(need.formula) is not None
                and evidence.sure(need.formula).shown(need.formula) & 1
            ):
                return "; only the first move showed it, and a simulator does not act on that one"
            if cause := (need.kind in ("shown", "paid")) and evidence.unproved(
                need.formula, need.kind == "shown"
            ):
                return f"; {cause}"
        return ""

    def _without_a_way_on(self) -> Judgement | None:
        """A pass needs a continuation that keeps all the clauses together."""
        criteria, evidence = self.criteria, self.evidence
        wanted = [
            Conjunct(clause, f)
            for clause in criteria.roles.objective
            for f in criteria.conjuncts[clause]
            if not evidence.sure(f).certain(f) & 1
        ]
        for contract in self.faults.binding:
            kept = [c for group in criteria.groups(contract) for side in group for c in side]
            for some in linked([*kept, *wanted]):
                formulas = list(dict.fromkeys(c.formula for c in some))
                has_long, aims = any(map(is_long, formulas)), [c for c in some if c in wanted]
                if not (has_long or aims) or all(evidence.plain(f).rests(f) for f in formulas):
                    continue
                if aims and self._solver.is_lost(evidence.together(formulas)):
                    names = dict.fromkeys(c.clause.name for c in aims)
                    reason = (
                        f"nothing broke, but no way is left to go on meeting {' and '.join(names)}"
                    )
                    return Judgement("inconclusive", aims[0].clause.name, None, reason)
                is_timed = len(formulas) == 1 and not evidence.plain(formulas[0]).trace.is_steps
                if (
                    has_long
                    and not is_timed
                    and self._solver.is_in_doubt(evidence.together(formulas, False))
                ):
                    names = dict.fromkeys(c.clause.name for c in some if is_long(c.formula))
                    reason = (
                        "nothing broke, but no way was found to go on keeping the contract with "
                    )
                    return Judgement(
                        "inconclusive",
                        next(iter(names)),
                        None,
                        f"{reason}the long windows of {', '.join(names)}",
                    )
        return None

    def first_break(self, clauses: tuple[Clause, ...]) -> int | None:
        """The time at which one of some clauses broke, as the verdict or the samples have it."""
        fault = self.faults.first
        is_blamed = fault and fault.is_outright and not set(fault.culprits).isdisjoint(clauses)
        blamed = fault.time if fault and is_blamed else None
        return earliest([blamed, self.faults.first_break(clauses), *map(self._misses.get, clauses)])

    def followed(self, kind: str, clause: Clause) -> Evidence:
        """The evidence up to the first broken assumption. In that round the tester moved first, so
        the round counts only for the assumptions, unless the system failed in it."""
        criteria, fault = self.criteria, self.faults.first

        def end(assume: tuple[Clause, ...]) -> int | None:
            is_blamed = fault and not fault.excuses and fault.verdict == "invalid"
            blamed = (
                fault.time if fault and is_blamed and set(fault.culprits) & set(assume) else None
            )
            if (time := earliest([blamed, self.first_break(assume)])) is None:
                return None
            slack = self.evidence.slack(*criteria.conjuncts_of([*assume, clause]))
            if (
                fault
                and fault.verdict == "fail"
                and abs(fault.time - time) <= slack
                and clause in fault.culprits
            ):
                return max(time, fault.time)
            has_failed = fault and (fault.time, fault.verdict) == (time, "fail")
            return time if kind in ("assume", "expect") or has_failed else time - slack - 1

        def latest_of(parts: Iterable[tuple[Clause, ...]]) -> int | None:
            ends = list(map(end, parts))
            return None if not ends or None in ends else max(e for e in ends if e is not None)

        owns = kind == "guarantee"
        members = [part.assume for part in criteria.members if owns and clause in part.guarantee]
        parts = (part.assume for part in criteria.parts if owns and clause in part.guarantee)
        whole = latest_of(members) if members else end(criteria.whole.assume)
        return self.evidence.until(earliest([whole, latest_of(parts)]))

    def triggers(self, clause: Clause, evidence: Evidence) -> tuple[Prefix, int] | None:
        """A reading, and its moments at which the clause's condition held."""
        if (trigger := trigger_of(clause.formula)) is None:
            return None
        prefix, ago = evidence.plain(clause.formula), -min(latest(trigger), 0)
        if (
            ago and prefix.trace.is_steps
        ):  # `Y p` is due a step after p, though the trace ends there
            return prefix, prefix.certain(trigger) >> int(ago) & prefix.steps
        return prefix, prefix.shown(trigger) & bits.first(prefix.length)

    def _clause(self, kind: str, clause: Clause) -> ClauseVerdict:
        evidence, time = self.followed(kind, clause), self.first_break((clause,))
        if time is None or (evidence.end is not None and time > evidence.end):
            time, status = None, self._status(kind, clause, evidence)
        else:
            status = "broken"
        step, found = None if time is None else evidence.step(time), self.triggers(clause, evidence)
        triggered = found and evidence.steps_in(*found)
        stamp = None if time is None else evidence.stamp(time)
        return ClauseVerdict(
            clause.name, kind, status, step, seconds(step, evidence.period), triggered, stamp=stamp
        )

    def _status(self, kind: str, clause: Clause, evidence: Evidence) -> str:
        if evidence.gap(names_in([clause]), self._awaited):
            return "undecided"
        conjuncts = self.criteria.conjuncts[clause] or (clause.formula,)
        if not all(evidence.plain(f).length for f in conjuncts):
            return "pending"
        if self._doubt(clause, evidence):
            return "undecided"
        is_cut = kind == "guarantee" and self.criteria.ending.is_cut_short(clause, evidence)
        return "pending" if is_cut or clause in self.pending(evidence) else "kept"
