"""Contracts and tests as model files that load again."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, count

from agcontracts.algebra import omissions, takeovers
from agcontracts.algebra.factoring import factored
from agcontracts.values.clauses import (
    Clause,
    Variable,
    Variables,
    in_file_order,
    keyword_of,
    owner_of,
)
from agcontracts.values.contracts import ContractData, TestData
from ltl.errors import InputError
from ltl.language import domains, durations
from ltl.language.words import spelled
from ltl.runtime.deadline import Deadline


class _ModelText:
    """A model file in the making. `names` are the user's, for what the file is to hold."""

    def __init__(self, scope: Variables, names: Iterable[str]) -> None:
        self._scope, self._statements = scope, list[str]()
        self._taken = {
            w
            for v in scope.each
            for w in (v.name, *(v.domain if isinstance(v.domain, tuple) else ()))
        }
        for name in names:
            if name in self._taken:
                raise InputError(
                    f"duplicate name: `{name}` is a variable or a value; choose another"
                )
            self._taken.add(name)

    def fresh(self, wish: str) -> str:
        """A name that nothing else in the file has."""
        choices = chain([wish], (f"{wish}_{number}" for number in count(2)))
        self._taken.add(name := next(c for c in choices if c not in self._taken))
        return name

    def add(self, statement: str) -> None:
        self._statements.append(statement)

    def __str__(self) -> str:
        head = declarations(self._scope.each)
        if self._scope.period:
            head = f"period {durations.text(self._scope.period)}\n{head}"
        return "\n\n".join([head, *self._statements]) + "\n"


def declarations(each: Iterable[Variable]) -> str:
    def domain(d: domains.Domain) -> str:
        return domains.describe(tuple(map(spelled, d)) if isinstance(d, tuple) else d)

    return "\n".join(f"{v.owner or 'var'} {spelled(v.name)} : {domain(v.domain)}" for v in each)


def call(operator: str, names: Iterable[str]) -> str:
    return f"{operator}({', '.join(map(spelled, names))})"


def _block(
    head: str, name: str, clauses: Iterable[tuple[str, Clause]], more: Sequence[str] = ()
) -> str:
    """A contract or a test. A clause from another owner keeps that owner in its label."""
    lines, taken = [], set()
    for keyword, clause in clauses:
        label = clause.name.removeprefix(f"{name}.").replace(".", "_")
        if not owner_of(clause) and not label.isidentifier():
            label = ""  # its name is only its text
        elif label.isdigit():
            label = f"line_{label}"
        while label in taken:
            label += "_"
        taken |= {label} - {""}
        lines.append(f"{keyword} {spelled(label) + ': ' if label else ''}{clause.formula}")
    return "\n".join([f"{head} {{", *(f"  {line}" for line in [*lines, *more]), "}"])


def contract_text(contract: ContractData, name: str) -> str:
    assume, guarantee = factored(contract, Deadline())
    clauses = [*((keyword_of(c), c) for c in assume), *(("guarantee", c) for c in guarantee)]
    head = f"contract {spelled(name)}" + " stepwise" * contract.is_stepwise
    left_out = [x.written(contract.name or name) for x in omissions.of(contract)]
    return _block(head, contract.name or name, clauses, left_out)


def _define(
    text: _ModelText, contracts: Sequence[ContractData], given: Mapping[ContractData, str]
) -> dict[ContractData, str]:
    """Define contracts in a file, under the `given` names or fresh ones, which it returns.

    Operators are written as operators, since a game and a verdict depend on the parts.
    """
    stages = dict.fromkeys(stage for c in contracts for stage in (*c.below, c))
    written = [c for c in stages if c.operator is None]
    # The order of the clauses decides which one a verdict names.
    order = {x: i for i, x in enumerate(in_file_order(x for c in written for x in c.clauses))}
    written.sort(key=lambda c: max((order[x] for x in c.clauses), default=0))
    names = dict(given)
    for c in sorted(stages, key=lambda c: not c.name):
        names[c] = names.get(c) or text.fresh(c.name or "unnamed")
    for c in written:
        text.add(contract_text(c, names[c]))
    for c in stages:
        if c.operator is not None:
            value = call(c.operator, (names[part] for part in c.parts))
            text.add(f"contract {spelled(names[c])} = {value}")
    return names


def contract_file(contract: ContractData) -> str:
    text = _ModelText(contract.variables, filter(None, [contract.name]))
    _define(text, [contract], {contract: contract.name or text.fresh("unnamed")})
    return str(text)


def _test_block(test: TestData, name: str, made: str, given: Collection[Clause] = ()) -> str:
    more = [str(test.metric)] if test.metric else []
    more += ["controls " + ", ".join(map(spelled, test.controls))] if test.controls else []
    clauses = (("objective", c) for c in test.objective if c not in given)
    return _block(f"test {spelled(name)} {made}", name, clauses, more)


def _system_title(test: TestData, name: str) -> str:
    return test.system.name if test.system.name not in ("", name) else f"{name}_system"


def test_text(test: TestData) -> str:
    name = test.name or "unnamed"
    system = _system_title(test, name)
    own = _test_block(test, name, f"on {spelled(system)}")
    return f"{contract_text(test.system, system)}\n\n{own}"


def test_file(test: TestData, deadline: Deadline) -> str:
    spelt, system = takeovers.spelt_out(test, deadline), test.system
    text = _ModelText(system.variables, filter(None, [test.name]))
    name = test.name or text.fresh("unnamed")
    if takeovers.untested(test, deadline):  # only its units show that a run does not cover them all
        systems = _define(text, [unit.system for unit in test.units], {})
        units = [text.fresh(unit.name or "unit") for unit in test.units]
        for unit, title in zip(test.units, units, strict=True):
            text.add(_test_block(unit, title, f"on {spelled(systems[unit.system])}"))
        given = {clause for unit in test.units for clause in unit.objective}
        text.add(_test_block(spelt, name, f"= {call('compose', units)}", given))
    else:
        title = text.fresh(_system_title(test, name))
        _define(text, [system], {system: title})
        text.add(_test_block(spelt, name, f"on {spelled(title)}"))
    return str(text)
