"""What a report shows of a trace, in a size that does not grow with the trace."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from agcontracts.judging.faults import state_invariant
from agcontracts.judging.judgements import Excerpt, Judgement, Marks, Overview, Signal
from agcontracts.judging.recordings import Recording, spans, unpacked
from agcontracts.judging.thresholds import thresholds
from agcontracts.judging.verdicts import TraceMonitor
from agcontracts.signals.columns import Array
from agcontracts.values.clauses import Clause
from ltl.language.formula import Formula, variable
from ltl.language.normal import is_state
from ltl.language.traces import State
from ltl.monitoring.prefixes import Prefix

BUCKETS = 2000  # about one for each pixel of a wide plot
_TERMS = 12  # plotted besides the variables; each is a pass over the log
_EXCERPT = 300  # steps in a timeline
_EXCERPT_WORK = 30_000_000  # each of its steps is a pass over the log, so a long log gets fewer
_SHORTEST_EXCERPT = 10


def detail(
    found: Judgement, trace: TraceMonitor, recording: Recording, states: Sequence[State] = ()
) -> tuple[Excerpt, Overview]:
    """For the judgement that `trace` gave. `states` may have more variables than the recording."""
    start, stop, rows = _timeline(found, trace, recording)
    shown = tuple(states[start:stop]) or recording.states(start, stop)
    return Excerpt(start, shown, rows), _overview(trace, recording)


def _timeline(
    found: Judgement, trace: TraceMonitor, recording: Recording
) -> tuple[int, int, tuple[tuple[str, str, str], ...]]:
    at_fault = found.verdict in ("fail", "invalid") and found.step is not None
    stop = (found.step or 0) + 1 if at_fault else len(recording)
    start = max(0, stop - min(_EXCERPT, max(_SHORTEST_EXCERPT, _EXCERPT_WORK // stop)))
    rows = []
    for kind, clause in trace.monitor.sides:
        broken = trace.first_break((clause,))
        if broken is not None and broken >= trace.followed(kind, clause).length:
            broken = None  # an assumption broke first
        letters = [
            "x"
            if broken is not None and broken <= step
            else ".?"[clause in trace.pending(step + 1)]
            for step in range(start, stop)
        ]
        if at_fault and clause.name == found.clause:
            letters[-1] = "x"
        rows.append((kind, clause.name, "".join(letters)))
    return start, stop, tuple(rows)


def _overview(trace: TraceMonitor, recording: Recording) -> Overview:
    length = len(recording)
    width = -(-length // BUCKETS)
    marks = []
    for kind, clause in trace.monitor.sides:
        prefix = trace.followed(kind, clause)
        columns = trace.triggers(clause, prefix) or 0, _violations(trace, clause, prefix)
        triggers, violations = (_buckets(column, length, width) for column in columns)
        marks.append(Marks(kind, clause, triggers, violations, prefix.length))
    worst_first = sorted(marks, key=lambda each: not each.violations)
    compared = dict.fromkeys(t.term for m in worst_first for t in thresholds(m.clause.formula))
    terms = [variable(*each) for each in recording.declared.items()]
    terms += [term for term in compared if term.op != "var"][:_TERMS]
    signals = tuple(_signal(term, recording, width) for term in terms)
    return Overview(length, width, trace.circumstances.period, signals, tuple(marks))


def _violations(trace: TraceMonitor, clause: Clause, prefix: Prefix) -> int:
    """Each step at which the p of a `G p` in a clause failed, or else that at which it broke.

    So a missed window is marked once, where it opened.
    """
    step, samples = trace.first_break((clause,)), trace.circumstances.samples
    steps = 0
    for f in trace.monitor.conjuncts[clause]:
        if f.op == "G":
            steps |= ~prefix.possible(f.args[0])
        if samples is not None and (p := state_invariant(f)) is not None:
            steps |= samples.steps(~samples.column(p))
    if step is not None and not steps & prefix.cut(step + 1).steps:
        steps |= 1 << step
    return steps & prefix.steps


def _buckets(column: int, length: int, width: int) -> tuple[int, ...]:
    hit = np.zeros(-(-length // width), bool)
    for start, marks in unpacked(column, length) if column else ():
        hit[(start + np.flatnonzero(marks)) // width] = True
    return tuple(np.flatnonzero(hit).tolist())


def _values(term: Formula, recording: Recording) -> Iterator[tuple[int, Array]]:
    """In blocks, each with its start."""
    if term.op == "var":
        for start, stop in spans(len(recording)):
            yield start, recording.read(term.value[0], start, stop).values.astype(float)
    else:
        for start, block in recording.predicates(letter := term >= 0, len(recording)):
            yield start, block.margin(letter)


def _signal(term: Formula, recording: Recording, width: int) -> Signal:
    count = -(-len(recording) // width)
    lows, highs = np.full(count, np.inf), np.full(count, -np.inf)
    for each in filter(None, (recording, recording.overtaken if is_state(term) else None)):
        for start, values in _values(term, each):
            buckets = each.steps_of(start, start + len(values)) // width
            np.minimum.at(lows, buckets, values)
            np.maximum.at(highs, buckets, values)
    name, domain = term.value if term.op == "var" else (str(term), float)
    return Signal(name, domain, tuple(lows.tolist()), tuple(highs.tolist()))
