"""Finding clauses that cannot be doing what their author meant."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from agcontracts.algebra import placement, slips
from agcontracts.values.clauses import (
    Clause,
    Variables,
    is_expected,
    labelled,
    owner_of,
    place_of,
)
from agcontracts.values.contracts import ContractData, TestData
from ltl.deciding import cores, portfolio
from ltl.errors import Place, UnknownError
from ltl.language.formula import TRUE, Formula, all_of, shown, unnamed, variables, walk
from ltl.language.nans import without_nan
from ltl.monitoring.conjuncts import LAST, at_end
from ltl.runtime import progress
from ltl.runtime.deadline import Deadline


@dataclass(frozen=True)
class Finding:
    """`kind` is one of those that docs/commands.md lists, or "unknown"."""

    kind: str
    message: str
    clauses: tuple[str, ...]
    place: Place | None

    def __str__(self) -> str:
        return f"{f'{self.place}: ' if self.place else ''}{self.kind}: {self.message}"

    def to_json(self) -> dict[str, Any]:
        line = self.place and self.place.line
        return {
            "kind": self.kind,
            "message": self.message,
            "clauses": [*self.clauses],
            "line": line,
        }


def findings(
    contracts: Iterable[ContractData],
    tests: Iterable[TestData],
    checked: Iterable[object],
    scope: Variables,
    timeout: float | None,
) -> tuple[Finding, ...]:
    """The timeout is for each contract and each test."""
    found: list[Finding] = []
    used = [x for x in checked if isinstance(x, Formula)]
    items: list[tuple[Any, Callable[[Any, Deadline], Iterator[Finding]]]] = []
    items += [(contract, _contract) for contract in contracts]
    items += [(test, _test) for test in tests]
    for item, examine in items:
        progress.report(f"linting {item.name}")
        if isinstance(item, TestData):
            used += [item.wanted, *item.scored]
        else:
            used.append(item.meaning.kept)
        found += _slips(item)
        if isinstance(item, ContractData):
            found += (
                Finding("misplaced-clause", message, (clause.name,), place_of(clause))
                for clause, message in placement.doubts(item.assume, item.guarantee, item.variables)
            )
        try:
            found.extend(examine(item, Deadline(timeout)))
        except UnknownError as error:
            found.append(
                Finding("unknown", f"{item.name} was not finished: {error.message}", (), None)
            )
    names = variables(used)
    found += [
        Finding("unused-variable", f"no clause uses `{v.name}`", (), v.place)
        for v in scope.each
        if v.name not in names
    ]
    return tuple(sorted(dict.fromkeys(found), key=lambda f: f.place.line if f.place else 0))


def _slips(item: ContractData | TestData) -> Iterator[Finding]:
    clauses = item.objective if isinstance(item, TestData) else (*item.assume, *item.guarantee)
    for clause in clauses:
        for message in slips.notices([clause], objective=isinstance(item, TestData)):
            yield Finding("slip", message, (clause.name,), place_of(clause))


def _refutes(f: Formula, deadline: Deadline) -> bool:
    """A clause that allows for NaN is meant for logs, which can hold one."""
    return portfolio.refutes(without_nan(f), deadline)


def _core(f: Formula, deadline: Deadline) -> tuple[str, ...]:
    return cores.minimal_core(without_nan(f), deadline)[0]


def _clash(kind: str, story: str, f: Formula, own: Sequence[Clause], deadline: Deadline) -> Finding:
    names = _core(f, deadline)
    place = next((place_of(c) for c in own if c.name in names), None)
    return Finding(kind, f"{story}: {', '.join(names)}", names, place)


def _contract(contract: ContractData, deadline: Deadline) -> Iterator[Finding]:
    meaning, assume, guarantee = contract.meaning, contract.assume, contract.guarantee
    if any(_refutes(part.meaning.kept, deadline) for part in contract.parts):
        return  # the part has its own finding
    every = contract.clauses
    if _refutes(meaning.assumes, deadline):
        story = f"nothing meets the assumptions of {contract.name}"
        yield _clash("unmeetable-assumptions", story, meaning.assumes, every, deadline)
    elif _refutes(meaning.kept, deadline):
        story = f"the guarantees of {contract.name} cannot be kept while its assumptions are"
        yield _clash("clashing-guarantees", story, meaning.kept, every, deadline)
    else:
        # The world does not keep the tester's clauses, so they make none of its own redundant.
        expect = list(filter(is_expected, assume))
        yield from _redundant(expect, TRUE, deadline)
        yield from _redundant([c for c in assume if c not in expect], labelled(expect), deadline)
        yield from _redundant(guarantee, meaning.assumes, deadline)
        yield from _dead_triggers([*assume, *guarantee], meaning.kept, deadline)


def _test(test: TestData, deadline: Deadline) -> Iterator[Finding]:
    kept, own = test.system.meaning.kept, [c for c in test.objective if owner_of(c) == test.name]
    whole = kept & test.wanted
    if _refutes(kept, deadline):
        return
    if _refutes(whole, deadline):
        story = f"no run can meet the objective of {test.name}"
        yield _clash("impossible-objective", story, whole, test.objective, deadline)
        return
    trivial = [c for c in own if _refutes(kept & ~c.formula, deadline)]
    for clause in trivial:
        message = f"every run that keeps the contract meets {clause.name}"
        yield Finding("trivial-objective", message, (clause.name,), place_of(clause))
    yield from _redundant([c for c in own if c not in trivial], kept, deadline)
    yield from _dead_triggers(own, whole, deadline)


def _redundant(
    clauses: Sequence[Clause], context: Formula, deadline: Deadline
) -> Iterator[Finding]:
    """Of clauses that imply one another, only the later is reported, so all can go at once."""
    kept = list(clauses)
    for clause in reversed(clauses):
        others = [c for c in kept if c is not clause]
        gap = all_of([context, labelled(others), ~clause.formula])
        if not at_end(clause.formula) and _refutes(gap, deadline):
            kept = others
            names = _core(gap, deadline) if unnamed(gap) is not gap else ()
            why = f"follows from {', '.join(names)}" if names else "holds on every trace"
            yield Finding(
                "redundant-clause", f"{clause.name} {why}", (clause.name,), place_of(clause)
            )


def _dead_triggers(
    clauses: Sequence[Clause], context: Formula, deadline: Deadline
) -> Iterator[Finding]:
    for clause in clauses:
        always = [n for n in walk([clause.formula], _conjoined) if n.op == "G"]
        rules = [n for n in walk([g.args[0] for g in always], _conjoined) if n.op == "->"]
        first = [n for n in walk([clause.formula], _conjoined) if n.op == "->"]
        for rule in dict.fromkeys(r for r in (*rules, *first) if r.args[0] is not LAST):
            trigger = rule.args[0]
            if _refutes(context & (trigger.eventually() if rule in rules else trigger), deadline):
                message = f"in {clause.name}, `{shown(trigger)}` can never hold"
                yield Finding("dead-trigger", message, (clause.name,), place_of(clause))


def _conjoined(f: Formula) -> Sequence[Formula]:
    return f.args if f.op == "&" else ()
