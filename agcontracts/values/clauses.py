"""Named clauses, owned variables and metrics: what contracts and tests are made of."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from ltl.deciding.questions import as_formula
from ltl.errors import InputError, Place, brief, suggest
from ltl.language import domains, durations
from ltl.language.domains import Domain
from ltl.language.formula import Formula, all_of, named, shown, variable, variables
from ltl.language.normal import is_state, normal
from ltl.language.scope import read

Written: TypeAlias = "Formula | str | Clause"
Clauses: TypeAlias = "Written | Iterable[Written] | Mapping[str, Formula | str]"

_CLAIMS = (None, "tester", "world", "system")  # the owners of variables, weakest claim first


@dataclass(frozen=True)
class Clause:
    """A formula under the name by which answers report it."""

    name: str
    formula: Formula
    _owner: str = field(default="", repr=False)
    _place: Place | None = field(default=None, repr=False, compare=False)
    _as_step: bool = field(default=False, repr=False)  # as slugs reads a line of TRANS
    _tree: Formula | None = field(default=None, repr=False)  # with the names of its parts
    _expected: bool = field(default=False, repr=False)
    _former: Formula | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return f"{self.name}: {self.formula}"


def owner_of(clause: Clause) -> str:
    """The contract or test that it was written in."""
    return clause._owner


def place_of(clause: Clause) -> Place | None:
    return clause._place


def is_stepwise(clause: Clause) -> bool:
    return clause._as_step


def is_expected(clause: Clause) -> bool:
    """Whether, as an assumption, it is the world's to keep and not the tester's."""
    return clause._expected


def expected(clause: Clause, of_world: bool = True) -> Clause:
    return replace(clause, _expected=of_world)


def formerly(clause: Clause, formula: Formula) -> Clause:
    """The clause, with the formula that an earlier release read from the same file."""
    return replace(clause, _former=formula)


def former_of(clause: Clause) -> Formula | None:
    return clause._former


def keyword_of(assumption: Clause) -> str:
    return "expect" if assumption._expected else "assume"


def reworded(clause: Clause, formula: Formula, tree: Formula | None = None) -> Clause:
    return replace(clause, formula=formula, _tree=tree, _former=None)


def names_in(clauses: Iterable[Clause]) -> set[str]:
    return set(variables(c.formula for c in clauses))


def labelled(clauses: Iterable[Clause]) -> Formula:
    return all_of(named(c.name, c.formula) if c._tree is None else c._tree for c in clauses)


def in_file_order(clauses: Iterable[Clause]) -> tuple[Clause, ...]:
    """Without repeats. Clauses that come from no file keep their order."""

    def position(clause: Clause) -> tuple[int, int]:
        return (clause._place.line, clause._place.column) if clause._place else (0, 0)

    return tuple(sorted(dict.fromkeys(clauses), key=position))


class Variable(NamedTuple):
    name: str
    domain: Domain
    owner: str | None  # one of `_CLAIMS`
    place: Place | None = None


@dataclass(frozen=True)
class Variables:
    """The variables that a contract may use. Where they are `declared`, text may use no others."""

    each: tuple[Variable, ...] = field(default=(), compare=False)
    declared: bool = False
    period: Fraction | None = None  # the seconds that one step takes
    _key: frozenset[Any] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_key", frozenset(v[:3] for v in self.each))

    @staticmethod
    def of(
        owned: Mapping[str | None, Mapping[str, object] | None], period: object = None
    ) -> Variables:
        each: dict[str, Variable] = {}
        for owner, declared in owned.items():
            if declared is not None and not isinstance(declared, Mapping):
                raise InputError(
                    "variables are a mapping from name to domain, such as {'go': bool}"
                )
            for name, domain in (declared or {}).items():
                if name in each:
                    raise InputError(f"duplicate name: `{name}` is declared twice")
                each[name] = Variable(name, variable(name, domain).value[1], owner)
        is_declared = any(d is not None for d in owned.values())
        return Variables(tuple(each.values()), is_declared, durations.period(period))

    @property
    def domains(self) -> dict[str, Domain]:
        return {v.name: v.domain for v in self.each}

    @property
    def system(self) -> list[str]:
        return [v.name for v in self.each if v.owner == "system"]

    @property
    def world(self) -> list[str]:
        return [v.name for v in self.each if v.owner == "world"]

    def controlled(self, names: Iterable[str]) -> tuple[str, ...]:
        """The checked names of a `controls`."""
        listed = tuple(dict.fromkeys([names] if isinstance(names, str) else names))
        for name in listed:
            if name not in self.system:
                hint = suggest(str(name), self.system)
                raise InputError(f"`{name}` is not a system variable{hint}")
        return listed

    def have_owners(self, formulas: Iterable[Formula]) -> bool:
        """Whether the formulas can be played or judged at all."""
        return variables(formulas).keys() <= {v.name for v in self.each if v.owner}

    def using(self, formulas: Iterable[Formula]) -> Variables:
        used = tuple(Variable(name, d, None) for name, d in variables(formulas).items())
        return self | Variables(used)

    def __or__(self, other: Variables) -> Variables:
        """One part's input may be another's output, which makes it the system's or world's."""
        if other is self:
            return self
        each = {v.name: v for v in self.each}
        if self.period and other.period and self.period != other.period:
            both = " and ".join(map(durations.text, (self.period, other.period)))
            raise InputError(f"contracts with two periods cannot be combined: {both}")
        declared, period = self.declared or other.declared, self.period or other.period
        changed = (declared, period) != (self.declared, self.period)
        for new in other.each:
            old = each.get(new.name)
            if old is not None and old.domain != new.domain:
                both = " and ".join(domains.describe(v.domain) for v in (old, new))
                raise InputError(f"`{new.name}` has two domains: {both}")
            if old is None or _CLAIMS.index(new.owner) > _CLAIMS.index(old.owner):
                each[new.name], changed = new, True
        return Variables(tuple(each.values()), declared, period) if changed else self

    def read(self, text: Formula | str, term: bool = False) -> Formula:
        if isinstance(text, str):
            known = self.domains if self.declared else None
            return read(text, known, term=term, period=self.period)
        return text if term and isinstance(text, Formula) else as_formula(text)


def clauses_from(given: Clauses, owner: str, kind: str, scope: Variables) -> tuple[Clause, ...]:
    """Clauses from Python. One with no label goes by its number, or with no owner by its text."""
    items: Sequence[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        items = [(str(label), item) for label, item in given.items()]
    elif isinstance(given, Formula | str | Clause | bool):
        items = [(None, given)]
    elif isinstance(given, Iterable):
        items = [(None, item) for item in given]
    else:
        raise InputError(f"{brief(repr(given))} is not a formula, or a list or mapping of them")
    clauses = []
    for number, (label, item) in enumerate(items, 1):
        if isinstance(item, Clause):
            clauses.append(item)
            continue
        f = scope.read(item)
        label = label or (f"{kind}_{number}" if owner else shown(f, 200))
        clauses.append(Clause(f"{owner}.{label}" if owner else label, f, owner))
    return tuple(clauses)


@dataclass(frozen=True)
class Metric:
    """A run's robustness is `term` at the first state where `when` holds."""

    term: Formula
    when: Formula
    maximize: bool

    def __post_init__(self) -> None:
        if self.term.sort not in ("int", "real"):
            raise InputError(f"type error: a metric is a number, and `{shown(self.term)}` is not")
        for part in (self.term, self.when):
            if not is_state(part if part is self.term else normal(part)):
                raise InputError(f"a metric reads one state, but `{shown(part)}` reads more")

    def __str__(self) -> str:
        return f"{'maximize' if self.maximize else 'minimize'} {self.term} when {self.when}"
