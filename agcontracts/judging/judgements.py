"""A verdict, as users read it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from html import escape
from typing import Any, NamedTuple, TypeVar

from agcontracts.values.clauses import Clause
from ltl.language.domains import Domain
from ltl.language.traces import State, html_table

PLAIN_PASS = "nothing broke, and nothing is pending"
_STATUSES = ("broken", "undecided", "pending", "kept")


class Excerpt(NamedTuple):
    """The end of a trace. Each clause has a letter a step: `.` kept, `?` pending, `x` broken."""

    start: int = 0
    states: tuple[State, ...] = ()
    clauses: tuple[tuple[str, str, str], ...] = ()  # kind, name, letters


class Signal(NamedTuple):
    """The least and greatest value in each bucket of a variable, or of a term that a clause
    compares. A Boolean counts as 0 or 1, and a word as its place in the domain."""

    name: str
    domain: Domain
    lows: tuple[float, ...]
    highs: tuple[float, ...]


class Marks(NamedTuple):
    """The buckets in which a clause was triggered, and those in which it was violated. It was
    `followed` for so many steps."""

    kind: str
    clause: Clause
    triggers: tuple[int, ...]
    violations: tuple[int, ...]
    followed: int


class Overview(NamedTuple):
    """A whole trace of `length` steps, from step `first`, in buckets of `width` steps."""

    length: int
    width: int
    period: Fraction | None
    signals: tuple[Signal, ...]
    clauses: tuple[Marks, ...]
    first: int = 0


def seconds(step: int | None, period: Fraction | None) -> float | None:
    return None if step is None or period is None else float(step * period)


def moment(step: int, period: Fraction | None) -> str:
    return f"step {step}" + ("" if period is None else f" ({seconds(step, period):.10g} s)")


@dataclass(frozen=True)
class ClauseVerdict:
    """`status` is "kept", "broken", "pending" or "undecided". `step`, `time` and, in a timed log,
    `stamp` say when it broke.

    `triggered` counts the steps at which its condition held. `margin` is how far the
    numbers were from changing the clause's truth, and is negative where they did not keep it.
    """

    name: str
    kind: str  # "assume", "expect", "guarantee" or "objective"
    status: str
    step: int | None = None
    time: float | None = None
    triggered: int | None = None
    margin: float | None = None
    stamp: float | None = field(default=None, repr=False, kw_only=True)
    _extent: str = field(default="", repr=False, compare=False, kw_only=True)

    def to_json(self) -> dict[str, Any]:
        keys = (
            "status",
            "step",
            "time",
            "triggered",
            "margin",
            *["stamp"] * (self.stamp is not None),
        )
        return {key: getattr(self, key) for key in keys}


def clause_rows(clauses: Iterable[ClauseVerdict]) -> list[list[str]]:
    """A table with a header, and without the columns that nothing fills."""
    rows = [["clause", "status", "step", "time", "triggered", "margin"]] + [
        [
            c.name,
            c.status if c.status == "broken" else f"{c.status} {c._extent}".rstrip(),
            "" if c.step is None else str(c.step),
            "" if c.time is None else f"{c.time:.10g} s",
            "" if c.triggered is None else str(c.triggered or "never"),
            "" if c.margin is None else f"{c.margin:.6g}",
        ]
        for c in clauses
    ]
    filled = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*filled, strict=True)]


@dataclass(frozen=True)
class Judgement:
    """`verdict` is "pass", "fail", "invalid" or "inconclusive"; `reason` says why.

    For a composed contract, `component` is the part whose guarantee broke while its assumptions
    held, and `next_test` is the split, as a model file writes it, that would examine that part.
    `time` is that of `step`, in seconds from step 0, where a period is known. `stamp` is the
    same moment by a timed log's own clock, in seconds. `notes` say what was odd about a log.
    """

    verdict: str
    clause: str | None = None
    step: int | None = None
    reason: str = ""
    component: str | None = None
    next_test: str | None = None
    _excerpt: Excerpt = field(default=Excerpt(), repr=False, compare=False)
    time: float | None = field(default=None, repr=False, kw_only=True)
    stamp: float | None = field(default=None, repr=False, kw_only=True)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False, kw_only=True)
    _clauses: Iterable[ClauseVerdict] = field(default=(), repr=False, compare=False, kw_only=True)
    _overview: Overview | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def clauses(self) -> dict[str, ClauseVerdict]:
        """The verdict on each clause, by name. Of two with one name, the worse is given."""
        found: dict[str, ClauseVerdict] = {}
        for new in self._clauses:
            old = found.get(new.name, new)
            found[new.name] = min(old, new, key=lambda c: _STATUSES.index(c.status))
        return found

    def __str__(self) -> str:
        text = f"{self.verdict}: {self.reason}"
        if self.component:
            text += f"\nat fault: {self.component}, whose own assumptions held"
        if self.next_test:
            text += f"\nrun next: {self.next_test}"
        idle = [c.name for c in self._clauses if c.kind == "guarantee" and c.triggered == 0]
        if idle and self.verdict in ("pass", "inconclusive"):
            text += f"\nnever triggered: {', '.join(idle)}"
        return text + "".join(f"\nnote: {note}" for note in self.notes)

    def _repr_html_(self) -> str:
        table = html_table(clause_rows(self._clauses)) if self.clauses else ""
        return f"<pre>{escape(Judgement.__str__(self))}</pre>{table}"

    def to_json(self) -> dict[str, Any]:
        keys = ("verdict", "clause", "step", "reason", "component", "next_test", "time", "stamp")
        clauses = {name: clause.to_json() for name, clause in self.clauses.items()}
        return {
            **{key: getattr(self, key) for key in keys},
            "clauses": clauses,
            "notes": list(self.notes),
        }


_J = TypeVar("_J", bound=Judgement)


def clauses_of(judgement: Judgement) -> tuple[ClauseVerdict, ...]:
    return tuple(judgement._clauses)


def with_clauses(judgement: _J, clauses: Iterable[ClauseVerdict]) -> _J:
    return replace(judgement, _clauses=tuple(clauses))


class _Deferred:
    """Clause verdicts that are made when they are first read. A copy is a plain tuple."""

    def __init__(self, make: Callable[[], tuple[ClauseVerdict, ...]]) -> None:
        self._found: Callable[[], tuple[ClauseVerdict, ...]] | tuple[ClauseVerdict, ...] = make

    def __iter__(self) -> Iterator[ClauseVerdict]:
        if callable(found := self._found):
            found = self._found = found()
        return iter(found)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


def with_deferred_clauses(
    judgement: Judgement, make: Callable[[], tuple[ClauseVerdict, ...]]
) -> Judgement:
    return replace(judgement, _clauses=_Deferred(make))


def limited(judgement: Judgement, extent: str) -> Judgement:
    """For a part of a log: tables then say how far each clause was followed."""
    return with_clauses(judgement, (replace(c, _extent=extent) for c in judgement._clauses))


def excerpt_of(judgement: Judgement) -> Excerpt:
    return judgement._excerpt


def overview_of(judgement: Judgement) -> Overview | None:
    return judgement._overview


def with_detail(judgement: _J, excerpt: Excerpt, overview: Overview) -> _J:
    return replace(judgement, _excerpt=excerpt, _overview=overview)
