"""The split to run next, once a component of a composed system has failed."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from agcontracts.algebra import merging, operators, takeovers, writing
from agcontracts.algebra.flattening import FlatContract, flattened
from agcontracts.algebra.roles import Roles, roles_of
from agcontracts.synthesis.realizability import can_force
from agcontracts.values.clauses import Clause
from agcontracts.values.contracts import ContractData, TestData
from ltl.errors import InputError, UnknownError
from ltl.language.formula import variables
from ltl.language.words import spelled
from ltl.runtime.deadline import Deadline


def next_split(
    test: TestData,
    roles: Roles,
    parts: Sequence[ContractData],
    culprit: ContractData,
    deadline: Deadline,
) -> str | None:
    """As a model file writes it; or None, if no split is known to run."""
    whole, deadline = _expression(test), deadline.aside()
    if whole is None:
        return None
    owed = [c for c in flattened(culprit, deadline).guarantee if c in roles.guarantee]
    for removed in _candidates(roles, parts, culprit, deadline):
        rest = merging.quotient(test, operators.apply("compose", *removed))
        if _can_be_played(rest, owed, deadline):
            names = [part.name for part in removed]
            subsystem = spelled(names[0]) if len(names) == 1 else writing.call("compose", names)
            return f"quotient({whole}, {subsystem})"
    return None


def _can_be_played(split: TestData, culprit: Sequence[Clause], deadline: Deadline) -> bool:
    """Whether its roles are clear, the system still owes the guarantees of the `culprit`, and a
    fair tester is known to exist."""
    try:
        roles = roles_of(split, deadline)
        owed = {c.formula for c in culprit} <= {c.formula for c in roles.guarantee}
        return owed and can_force(roles, deadline)
    except (InputError, UnknownError):
        return False


def _candidates(
    roles: Roles, parts: Sequence[ContractData], culprit: ContractData, deadline: Deadline
) -> Iterator[list[ContractData]]:
    """First all the parts that share no variable with the culprit, and then each part alone."""
    system = set(roles.owned_by("system"))
    owes = {part: flattened(part, deadline).guarantee for part in parts}
    speaks = {p: variables(g.formula for g in own).keys() & system for p, own in owes.items()}
    others = []
    for part, own in owes.items():
        split = FlatContract((), tuple(g for g in roles.guarantee if g not in own), own)
        if part != culprit and set() < takeovers.taken_over(split, system, strict=False) < system:
            others.append(part)
    apart = [part for part in others if not speaks[part] & speaks[culprit]]
    if len(apart) > 1:
        yield apart
    yield from ([part] for part in dict.fromkeys([*apart, *others]))


def _expression(test: TestData) -> str | None:
    """What a model file calls the test, if it can call it anything."""
    name, units = test.name, test.units
    if units and name in ("", " + ".join(unit.name for unit in units)):  # as a plan names a run
        found = [text for text in map(_expression, units) if text]
        return f"compose({', '.join(found)})" if len(found) == len(units) else None
    is_contract = name == test.system.name and not test.objective  # a log was judged against it
    is_position = re.fullmatch(r"test_\d+", name) and not any(
        clause.name.startswith(f"{name}.") for clause in test.objective
    )  # a campaign named it
    if not name or is_contract or is_position:
        return None
    return name if name.endswith(")") else spelled(name)
