"""What the end of a trace leaves pending: an objective, an eventuality or a debt."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from agcontracts.judging.evidence import Evidence
from agcontracts.values.clauses import Clause
from ltl.language.formula import TRUE, Formula
from ltl.language.normal import is_step, normal, recurrence_of
from ltl.language.traces import State
from ltl.monitoring.conjuncts import at_end, cases, is_eventuality, is_unbounded
from ltl.monitoring.debts import debts_of
from ltl.monitoring.programs import reach
from ltl.monitoring.traces import Played
from ltl.runtime.deadline import Deadline

NEVER = 2**62  # as the time at which an objective is shown: every debt is due


class Need(NamedTuple):
    """One thing that a clause can leave pending.

    | `kind`  | The formula …                                                             |
    | shown   | is an objective, which the recorded states must show                      |
    | seen    | must hold at some step, as the p of `GF p`                                |
    | rests   | must hold if the last state is repeated                                   |
    | ends    | must hold at the last step                                                |
    | paid    | has its debts paid, from up to the step that shows the objective          |
    | tried   | does not end on a debt of a kind that the trace never showed it pay       |
    | moved   | is a rule of motion, which a live run follows for a step after that one   |
    """

    clause: Clause
    kind: str
    formula: Formula


class Ending:
    """`binds` says whether a clause is still owed."""

    def __init__(
        self,
        sides: Sequence[tuple[str, Clause]],
        conjuncts: Mapping[Clause, Sequence[Formula]],
        binds: Callable[[Clause, Evidence], bool],
    ) -> None:
        self._sides, self._conjuncts, self._binds = sides, conjuncts, binds
        self._objective = [clause for kind, clause in sides if kind == "objective"]
        self._last_unmet: tuple[Need, ...] = ()
        self._showing: tuple[State, ...] = ()  # the last run to show the objective, up to there

    @cached_property
    def _needs(self) -> list[Need]:
        found = [Need(clause, "shown", clause.formula) for clause in self._objective]
        for side, clause in self._sides:
            found += [Need(clause, "ends", f) for f in at_end(clause.formula)]
            for f in filter(
                is_eventuality if side == "objective" else is_unbounded, self._conjuncts[clause]
            ):
                goal = recurrence_of(f)  # `GF p` asks only that p is seen
                if goal is None or reach(goal)[0] == math.inf:
                    found.append(Need(clause, "rests", f))
                elif sum(reach(goal)) <= 1 and is_step(normal(goal)):
                    found.append(Need(clause, "seen", normal(goal).eventually()))
                else:
                    found.append(Need(clause, "rests", goal.eventually()))
        owed = [
            (c, f) for side, c in self._sides if side == "guarantee" for f in self._conjuncts[c]
        ]
        for kind in ("paid", "tried"):
            found += [Need(clause, kind, f) for clause, f in owed if debts_of(f).can_arise]
        return found + [Need(clause, "moved", f) for clause, f in owed if debts_of(f).is_motion][:1]

    def unmet(
        self, evidence: Evidence, deadline: Deadline, open_ended: bool, shown_at: int | None = None
    ) -> list[Need]:
        """`shown_at` is the time that shows the objective, where another trace has that."""
        needs = (
            n for n in self._needs if n.kind != "moved" and not (open_ended and n.kind == "tried")
        )
        return list(self._unmet(needs, evidence, deadline, open_ended, shown_at))

    def covers(
        self,
        evidence: Evidence,
        deadline: Deadline,
        patient: bool = False,
        shown_at: int | None = None,
    ) -> bool:
        """Whether a run that has kept the contract so far may stop, as nothing is pending. A
        `patient` one also plays a step for the rules of motion."""
        if not evidence.is_played:
            return False
        # A search asks at every step, and mostly waits for what it waited for last time.
        needs = (n for n in chain(self._last_unmet, self._needs) if patient or n.kind != "moved")
        for need in self._unmet(needs, evidence, deadline, False, shown_at):
            self._last_unmet = (need,)
            return False
        return True

    def _unmet(
        self,
        needs: Iterable[Need],
        evidence: Evidence,
        deadline: Deadline,
        open_ended: bool,
        shown_at: int | None,
    ) -> Iterator[Need]:
        def due(f: Formula) -> int:
            """How many moments lie up to the one that shows the objective."""
            nonlocal shown_at
            if shown_at is None and not self._objective:
                return 1
            if shown_at is None:
                found = self.shown_at(evidence, deadline)
                shown_at = NEVER if found is None else found
            return max(evidence.plain(f).until(shown_at + evidence.slack(f)).length, 1)

        def is_paid(f: Formula) -> bool:
            debts, prefix = debts_of(f), evidence.plain(f)
            # Most often nothing is owed at all, and when the objective was shown does not matter.
            is_clear = (paying := evidence.paying(f)) is None and not debts.owes(prefix)
            return is_clear or not debts.open(prefix, due(f), paying)

        for need in needs:
            clause, kind, f = need
            prefix = (
                evidence.showing(f)
                if clause in self._objective and kind != "rests"
                else evidence.plain(f)
            )
            if not prefix.length:
                is_met = False
            elif kind in ("shown", "seen"):
                is_met = bool(prefix.shown(f) & 1)
            elif kind == "rests":
                is_met = prefix.rests(f, open_ended)
            elif kind == "ends":
                is_met = bool(prefix.certain(f) >> prefix.length - 1 & 1)
            elif kind == "paid":
                is_met = is_paid(f) or (cases(f) != (f,) and all(map(is_paid, cases(f))))
            elif kind == "tried":
                is_met = prefix.rests(f) or not any(
                    debts_of(g).is_untried(evidence.plain(g)) for g in cases(f)
                )
            else:
                is_met = due(f) < prefix.length
            if not is_met and self._binds(clause, evidence):
                yield need

    def shown_at(self, evidence: Evidence, deadline: Deadline) -> int | None:
        """The time at which the objective is first shown."""
        trace, count = evidence.trace, len(self._showing)
        is_live = isinstance(trace, Played) and evidence.end is None and evidence.unplayed is None
        if is_live and isinstance(trace, Played) and count and trace.first(count) == self._showing:
            return count - 1  # the rollouts of a search mostly begin alike
        formulas = [clause.formula for clause in self._objective]
        prefixes = [evidence.showing(f) for f in formulas] or [evidence.sure(TRUE)]
        if not all(prefix.length for prefix in prefixes):
            return None
        if all(prefix.trace is prefixes[0].trace for prefix in prefixes):
            prefixes, parts = prefixes[:1], [formulas]
        else:
            parts = [[f] for f in formulas]
        times = []
        for prefix, some in zip(prefixes, parts, strict=True):
            if (step := prefix.first_shown(some, deadline)) is None:
                return None
            times.append(prefix.trace.time(step))
        if is_live and isinstance(trace, Played):
            self._showing = trace.first(max(times) + 1)
        return max(times)

    def is_cut_short(self, clause: Clause, evidence: Evidence) -> bool:
        """Whether the trace ends before a debt under a guarantee could be paid."""
        owing = (f for f in self._conjuncts[clause] if debts_of(f).can_arise)
        readings = ((f, evidence.plain(f)) for f in owing)
        is_cut = any(prefix.length and debts_of(f).is_cut_short(prefix) for f, prefix in readings)
        return is_cut and self._binds(clause, evidence)
