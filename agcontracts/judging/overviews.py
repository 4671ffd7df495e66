"""What a report shows of a trace, in a size that does not grow with the trace."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from agcontracts.judging.judgements import Excerpt, Judgement, Marks, Overview, Signal, clauses_of
from agcontracts.judging.recordings import Recorded
from agcontracts.judging.thresholds import thresholds
from agcontracts.judging.verdicts import Assessment
from agcontracts.signals.bitsets import Unpacked
from agcontracts.signals.store import spans
from agcontracts.values.clauses import Clause
from ltl.language.formula import Formula, variable
from ltl.language.traces import State
from ltl.monitoring.prefixes import Prefix

BUCKETS = 2000  # about one for each pixel of a wide plot
_TERMS = 12  # plotted besides the variables; each is a pass over the log
_EXCERPT = 300  # steps in a timeline
_EXCERPT_WORK = 30_000_000  # each of its steps is a pass over the log, so a long log gets fewer
_SHORTEST_EXCERPT = 10


def detail(
    found: Judgement, assessment: Assessment, evidence: Recorded, states: Sequence[State] = ()
) -> tuple[Excerpt, Overview]:
    """For the judgement that `assessment` gave. `states` may have more variables than the log."""
    steps = evidence.step_range()
    # A stray stamp lies outside the log, but its sample may be the one that breaks a clause.
    dates = [found.step, *(clause.step for clause in clauses_of(found))]
    marked = [step for step in dates if step is not None]
    steps = range(min([steps.start, *marked]), max([steps.stop - 1, *marked]) + 1)
    shown, rows = _timeline(found, assessment, evidence, steps)
    states = tuple(states[shown.start : shown.stop]) or evidence.states(shown.start, shown.stop)
    return Excerpt(shown.start, states, rows), _Plots(assessment, evidence, steps).overview()


def _timeline(
    found: Judgement, assessment: Assessment, evidence: Recorded, steps: range
) -> tuple[range, tuple[tuple[str, str, str], ...]]:
    stop = steps.stop if found.step is None or found.verdict == "pass" else found.step + 1
    count = min(_EXCERPT, max(_SHORTEST_EXCERPT, _EXCERPT_WORK // max(stop - steps.start, 1)))
    shown, rows = range(max(steps.start, stop - count), stop), []
    pending = [assessment.pending(evidence.until(evidence.time(step))) for step in shown]
    for kind, clause in assessment.criteria.sides:
        broken, end = assessment.first_break((clause,)), assessment.followed(kind, clause).end
        if broken is not None and end is not None and broken > end:
            broken = None  # an assumption broke first
        letters = [
            "x" if broken is not None and evidence.step(broken) <= step else ".?"[clause in waiting]
            for step, waiting in zip(shown, pending, strict=True)
        ]
        if letters and found.step is not None and clause.name == found.clause:
            letters[-1] = "x" if found.verdict in ("fail", "invalid") or letters[-1] == "x" else "?"
        rows.append((kind, clause.name, "".join(letters)))
    return shown, tuple(rows)


class _Plots:
    """Sorts what a trace holds into buckets of steps."""

    def __init__(self, assessment: Assessment, evidence: Recorded, steps: range) -> None:
        self._assessment, self._evidence, self._steps = assessment, evidence, steps
        self._width = -(-len(steps) // BUCKETS)
        self._count = -(-len(steps) // self._width)

    def overview(self) -> Overview:
        criteria = self._assessment.criteria
        marks = [self._marks(kind, clause) for kind, clause in criteria.sides]
        worst_first = sorted(marks, key=lambda each: not each.violations)
        compared = dict.fromkeys(t.term for m in worst_first for t in thresholds(m.clause.formula))
        terms = [variable(*each) for each in criteria.roles.needed.items()]
        terms += [term for term in compared if term.op != "var"][:_TERMS]
        signals, steps = tuple(map(self._signal, terms)), self._steps
        return Overview(
            len(steps), self._width, self._evidence.period, signals, tuple(marks), steps.start
        )

    def _marks(self, kind: str, clause: Clause) -> Marks:
        """A violation is a step at which the p of a `G p` failed, or else the one at which the
        clause broke. So a missed window is marked once, where it opened."""
        assessment, steps = self._assessment, self._steps
        evidence, violations = assessment.followed(kind, clause), set[int]()
        for f in assessment.criteria.conjuncts[clause]:
            if f.op == "G":
                prefix = evidence.proof(f)
                violations |= self._buckets(prefix, ~prefix.possible(f.args[0]) & prefix.steps)
        time, end = assessment.first_break((clause,)), evidence.end
        if time is not None and (end is None or time <= end):
            bucket = (evidence.step(time) - steps.start) // self._width
            violations |= {bucket} if min(violations, default=bucket + 1) > bucket else set()
        found = assessment.triggers(clause, evidence)
        triggers = self._buckets(*found) if found else set()
        followed = (
            len(steps) if end is None else min(evidence.step(end) + 1 - steps.start, len(steps))
        )
        return Marks(
            kind, clause, tuple(sorted(triggers)), tuple(sorted(violations)), max(followed, 0)
        )

    def _buckets(self, prefix: Prefix, column: int) -> set[int]:
        marks, found = Unpacked(column), set[int]()
        for span in spans(min(column.bit_length(), prefix.length)):
            steps = self._evidence.steps_of(prefix, *span)[marks.read(*span)] - self._steps.start
            found.update(np.unique((steps // self._width).clip(0, self._count - 1)).tolist())
        return found

    def _signal(self, term: Formula) -> Signal:
        lows, highs = np.full(self._count, np.inf), np.full(self._count, -np.inf)
        for steps, values in self._evidence.values(term):
            buckets = ((steps - self._steps.start) // self._width).clip(0, self._count - 1)
            is_number = ~np.isnan(values)
            np.minimum.at(lows, buckets[is_number], values[is_number])
            np.maximum.at(highs, buckets[is_number], values[is_number])
        name, domain = term.value if term.op == "var" else (str(term), float)
        return Signal(name, domain, tuple(lows.tolist()), tuple(highs.tolist()))
