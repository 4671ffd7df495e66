"""Refinement and the other questions that need only a trace, each explained by clause names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from agcontracts.algebra import operators
from agcontracts.values.contracts import ContractData, TestData
from ltl.deciding.answers import Answer, Core, no
from ltl.deciding.cores import minimal_core
from ltl.deciding.portfolio import refutes
from ltl.deciding.questions import satisfiable
from ltl.deciding.witness import completed
from ltl.errors import UnknownError
from ltl.language.evaluator import Evaluator
from ltl.language.formula import NAMED, TRUE, Formula, all_of, any_of, variables
from ltl.language.traces import Lasso
from ltl.runtime.deadline import Deadline

Compared: TypeAlias = ContractData | TestData


def _sides(a: Compared, b: Compared) -> tuple[TestData, TestData]:
    """A contract compares as a test with no objective."""
    first, second = (
        replace(x if isinstance(x, TestData) else TestData("", x), name=x.name or fallback)
        for x, fallback in ((a, "the first"), (b, "the second"))
    )
    _ = first.system.variables | second.system.variables  # refuses a name with two domains
    return first, second


def broken_clauses(f: Formula, trace: Lasso) -> tuple[str, ...]:
    """The named clauses that make a formula false on a trace."""
    truth = Evaluator(completed(trace, f.variables)).value
    broken: dict[str, None] = {}
    met: dict[str, None] = {}
    stack, seen = [f], set()
    while stack:
        node = stack.pop()
        if node in seen or not node.traits & NAMED:
            continue
        seen.add(node)
        if node.op == "named":
            (met if truth(node) else broken)[node.value] = None
        elif node.op in ("&", "|"):
            stack += [arg for arg in reversed(node.args) if truth(arg) == truth(node)]
        elif node.op == "->" and truth(node):
            stack.append(node.args[1] if truth(node.args[0]) else node.args[0])
        else:
            stack += reversed(node.args)
    return tuple(broken or met)


def gap(a: Compared, b: Compared) -> Formula:
    """The formula whose traces show that `a` does not refine `b`."""
    return any_of(given & ~asked for _, given, asked, _ in _halves(*_sides(a, b)))


def _halves(a: TestData, b: TestData) -> list[tuple[str, Formula, Formula, str]]:
    # Once b's assumptions imply a's, a's saturated guarantees are as good as its written ones.
    return [
        (
            "assumptions",
            b.system.meaning.assumes,
            a.system.meaning.assumes,
            f"{a.name} assumes more than {b.name}: this trace meets the assumptions of {b.name}",
        ),
        (
            "guarantees",
            a.system.meaning.kept,
            b.system.meaning.guarantees,
            f"{a.name} guarantees less than {b.name}: this trace keeps {a.name}",
        ),
        (
            "objective",
            a.wanted,
            b.wanted,
            f"{a.name} shows less than {b.name}: this trace meets the objective of {a.name}",
        ),
    ]


def refines(
    a: Compared, b: Compared, deadline: Deadline, engine: str = "auto", warn: bool = True
) -> Answer:
    (a, b), doubt = _sides(a, b), None
    for half, given, asked, story in _halves(a, b):
        if asked is TRUE or asked is given:
            continue
        found = satisfiable(given & ~asked, timeout=deadline, engine=engine)
        if found.trace is not None:
            names = broken_clauses(asked, found.trace)
            reason = f"it fails on the {half}; {story} and breaks {', '.join(names) or 'the rest'}"
            return no(reason, Core(names), _whole(found.trace, [a, b]))
        doubt = found if found.holds is None else doubt
    if doubt is not None:
        return doubt
    return Answer(True, notes=_vacuity(a, b, deadline) if warn else ())


def _whole(trace: Lasso, tests: Sequence[TestData]) -> Lasso:
    return completed(
        trace, variables(f for test in tests for f in (test.system.meaning.kept, test.wanted))
    )


def _vacuity(a: TestData, b: TestData, deadline: Deadline) -> tuple[str, ...]:
    whole, deadline = all_of([a.system.meaning.kept, a.wanted]), deadline.aside()
    try:
        if not refutes(all_of([whole, b.system.meaning.assumes]), deadline):
            return ()
        if refutes(whole, deadline):
            f, why = whole, f"{a.name} cannot be met, as its set of traces is empty"
        elif refutes(b.system.meaning.assumes, deadline):
            f, why = b.system.meaning.assumes, f"nothing meets the assumptions of {b.name}"
        else:
            f, why = whole & b.system.meaning.assumes, f"{a.name} cannot be met as {b.name} assumes"
    except UnknownError as error:
        return (f"whether {a.name} can be met at all is unknown: {error.message}",)
    return (f"it holds vacuously: {why} ({', '.join(minimal_core(f, deadline)[0])})",)


def equivalent(a: Compared, b: Compared, deadline: Deadline, engine: str = "auto") -> Answer:
    a, b = _sides(a, b)
    there = refines(a, b, deadline, engine)
    if there.holds is False:
        return there
    back = refines(b, a, deadline, engine, warn=False)
    return there if back.holds else back


def _can_be_met(
    f: Formula, yes: str, never: str, deadline: Deadline, engine: str = "auto"
) -> Answer:
    found = satisfiable(f, timeout=deadline, engine=engine)
    return found if found.holds is None else replace(found, reason=yes if found.holds else never)


def combinable(test: TestData, deadline: Deadline, engine: str = "auto") -> Answer:
    whole = _can_be_met(
        test.system.meaning.kept & test.wanted,
        "this trace keeps the contract and meets every objective",
        "the objectives clash with the system",
        deadline,
        engine,
    )
    if whole.holds is False:
        for part, reason in [
            (test.wanted, "the objectives clash with each other"),
            (test.system.meaning.kept, "the system's own clauses clash, whatever the objective"),
        ]:
            alone = _can_be_met(part, "", reason, deadline, engine)
            if alone.holds is False:
                return alone
    return whole


def compatible(contract: ContractData, deadline: Deadline, engine: str) -> Answer:
    reasons = "this trace meets the assumptions", "nothing meets the assumptions"
    return _can_be_met(contract.meaning.assumes, *reasons, deadline, engine)


def consistent(contract: ContractData, deadline: Deadline, engine: str) -> Answer:
    reasons = "this trace keeps the contract", "nothing meets the guarantees"
    return _can_be_met(contract.meaning.guarantees, *reasons, deadline, engine)


def apart(a: TestData, b: TestData) -> Formula:
    """The formula whose traces keep both contracts, and meet just one objective."""
    kept = operators.apply("compose", a.system, b.system).meaning.kept
    return kept & ((a.wanted & ~b.wanted) | (b.wanted & ~a.wanted))


def distinguishable(a: TestData, b: TestData, deadline: Deadline, engine: str) -> Answer:
    yes = "this trace meets one objective and not the other"
    never = "every trace that keeps the contract meets both objectives or neither"
    return _can_be_met(apart(a, b), yes, never, deadline, engine)
