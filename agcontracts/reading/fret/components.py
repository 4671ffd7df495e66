"""A component's records as a contract, with a reason for each requirement that is left out."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, count
from typing import NamedTuple

from agcontracts.reading.fret import units
from agcontracts.reading.fret.beginnings import defined, start_of
from agcontracts.reading.fret.clauses import as_invariant, clause_of
from agcontracts.reading.fret.records import Records, Requirement
from agcontracts.reading.fret.variables import Namespace, guess_text
from agcontracts.values.clauses import Clause, Variables, formerly, names_in
from agcontracts.values.contracts import ContractData, Omission
from ltl.errors import InputError, Place
from ltl.language.formula import Formula, variable


class Entry(NamedTuple):
    """A requirement under its label. `written` has the names of lets in it, and is None for one
    that is left out."""

    label: str
    requirement: Requirement
    written: Formula | None


@dataclass(frozen=True)
class Component:
    contract: ContractData
    entries: tuple[Entry, ...]
    lets: Mapping[str, Formula]
    written_lets: Mapping[str, Formula]  # each after those that it uses


def component(name: str, given: Records, place: Place, period: Fraction | None) -> Component:
    space = Namespace(given, place)
    entries: dict[str, Entry] = {}
    sides: dict[str, list[Clause]] = {"assume": [], "guarantee": []}
    omitted, notices = [], list(_guess(name, space))

    def label_of(requirement: Requirement) -> str:
        labels = chain([requirement.id], (f"{requirement.id}_{n}" for n in count(2)))
        return next(label for label in labels if label not in entries)

    def add(
        label: str, requirement: Requirement, f: Formula, written: Formula, former: Formula
    ) -> None:
        entries[label] = Entry(label, requirement, written)
        sides[requirement.kind].append(formerly(Clause(f"{name}.{label}", f, name, place), former))

    for requirement in dict.fromkeys(given.requirements):
        label = label_of(requirement)
        if not period and requirement.formula and (found := units.stated(requirement.sentence)):
            notices.append(
                f"in {name}.{label}, {found['text']} is read as {found['number']} steps, as there "
                "is no period; give -D period=SECONDS"
            )
        try:
            add(label, requirement, *_clause(requirement, space, period))
        except InputError as error:
            entries[label] = Entry(label, requirement, None)
            kind = requirement.kind if requirement.formula or requirement.flaw else ""
            omitted.append(Omission(f"{name}.{label}", kind, error.message))
    for requirement, f in _signs(given, space, names_in(chain(*sides.values()))):
        add(label_of(requirement), requirement, f, f, f)
    scope = Variables(tuple(space.variables), declared=True, period=period)
    contract = ContractData.written(name, scope, *sides.values())
    contract = replace(contract, omitted=tuple(omitted), notices=tuple(notices))
    return Component(contract, tuple(entries.values()), space.lets, space.written_lets)


def _clause(
    requirement: Requirement, space: Namespace, period: Fraction | None
) -> tuple[Formula, Formula, Formula]:
    """Its formula; the same with its lets by name, wherever that reads back alike; and its
    former reading."""
    if not requirement.formula:
        raise InputError(requirement.flaw or "it has no text")
    tree = space.tree(requirement.formula, requirement.is_lustre)
    duration = units.duration_in(requirement.sentence, requirement.has_duration, period)
    f = written = clause_of(past := space.translator.translated(tree, duration))
    defined(start_of(tree, space.starts))
    with contextlib.suppress(InputError):
        if (
            space.lets
            and space.expanded(g := clause_of(space.writer.translated(tree, duration))) is f
        ):
            written = g
    return f, written, as_invariant(past)


def _signs(
    given: Records, space: Namespace, read: set[str]
) -> Iterator[tuple[Requirement, Formula]]:
    """Whoever sets an unsigned number that the clauses read owes it its sign."""
    for v in space.variables:
        if v.name in read and v.name in given.signals and given.signals[v.name].signed == {False}:
            label = f"{v.name}_unsigned" + "_assumption" * (v.owner == "tester")
            sign = variable(v.name, v.domain) >= 0
            yield Requirement(label, f"{v.name} is unsigned"), sign.always()


def _guess(name: str, space: Namespace) -> Iterator[str]:
    if space.guessed:
        yield (
            f"the variables of {name} are a guess: {guess_text(space.guessed)}. To correct it, "
            "give -D variables=FILE with an export or a model that declares them"
        )
