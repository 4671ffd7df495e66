"""Contracts, tests and campaigns as data, which the stages take and the public classes wrap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from agcontracts.values.clauses import Clause, Metric, Variables, is_stepwise, labelled
from ltl.errors import InputError, brief
from ltl.language.formula import TRUE, Formula, all_of
from ltl.language.words import quoted, spelled


class Meaning(NamedTuple):
    """A contract as formulas that carry their clauses' names."""

    assumes: Formula
    guarantees: Formula  # saturated
    kept: Formula  # both together, in the simplest form at hand

    @staticmethod
    def of(assumes: Formula, guarantees: Formula) -> Meaning:
        saturated = guarantees if assumes is TRUE else assumes >> guarantees
        return Meaning(assumes, saturated, all_of([assumes, guarantees]))


class Omission(NamedTuple):
    """A requirement that could not be read. One that asks nothing has no `kind`."""

    name: str
    kind: str  # "assume" or "guarantee"
    reason: str

    def __str__(self) -> str:
        return f"{self.name} is left out: {self.reason}"

    def written(self, owner: str) -> str:
        """As a line of the owner's block in a model file."""
        label, reason = self.name.removeprefix(f"{owner}."), brief(self.reason, 500)
        if not self.kind:
            return f"# {brief(self, 500)}"
        return f"missing {self.kind} {spelled(brief(label, 500))}: {quoted(reason)}"


@dataclass(frozen=True)
class ContractData:
    """Either written, with clauses, or made by an `operator` from `parts`."""

    name: str
    variables: Variables = field(hash=False)
    meaning: Meaning
    assume: tuple[Clause, ...] = field(default=(), hash=False)
    guarantee: tuple[Clause, ...] = field(default=(), hash=False)
    operator: str | None = field(default=None, hash=False)
    parts: tuple[ContractData, ...] = field(default=(), hash=False)
    depth: int = field(default=0, compare=False)
    omitted: tuple[Omission, ...] = field(default=(), hash=False)
    notices: tuple[str, ...] = field(default=(), compare=False)  # on how its file was read

    @staticmethod
    def written(
        name: str, scope: Variables, assume: Sequence[Clause], guarantee: Sequence[Clause]
    ) -> ContractData:
        meaning = Meaning.of(labelled(assume), labelled(guarantee))
        return ContractData(name, scope, meaning, tuple(assume), tuple(guarantee))

    @cached_property
    def below(self) -> tuple[ContractData, ...]:
        """All that it is made from, each after its own parts."""
        return tuple(dict.fromkeys(c for part in self.parts for c in (*part.below, part)))

    @property
    def components(self) -> tuple[ContractData, ...]:
        """The written contracts that it is made from, or else itself."""
        return tuple(c for c in self.below if c.operator is None) or (self,)

    @property
    def clauses(self) -> tuple[Clause, ...]:
        """Those of all its components."""
        return tuple(x for c in self.components for x in (*c.assume, *c.guarantee))

    @property
    def is_stepwise(self) -> bool:
        return any(map(is_stepwise, (*self.assume, *self.guarantee)))

    @cached_property
    def is_split(self) -> bool:
        """Whether a subsystem was removed from it. If not, only `controls` hands anything over."""
        parts = self.parts if self.operator in ("compose", "merge") else ()
        return self.operator == "quotient" or any(part.is_split for part in parts)


@dataclass(frozen=True)
class TestData:
    """An objective on a system contract. A composed test remembers its unit tests."""

    __test__ = False  # not for pytest to collect

    name: str
    system: ContractData
    objective: tuple[Clause, ...] = ()
    controls: tuple[str, ...] = ()
    metric: Metric | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    units: tuple[TestData, ...] = field(default=(), compare=False)

    @property
    def title(self) -> str:
        return self.name or "the test"

    @property
    def wanted(self) -> Formula:
        """The objective as one formula."""
        return labelled(self.objective)

    @property
    def scored(self) -> tuple[Formula, ...]:
        """What its metric reads."""
        return (self.metric.term, self.metric.when) if self.metric else ()


@dataclass(frozen=True)
class CampaignData:
    name: str
    tests: tuple[TestData, ...]

    @staticmethod
    def of(name: str, tests: Sequence[TestData]) -> CampaignData:
        """A test with no name is called test_1, test_2, … by its position."""
        named: dict[str, TestData] = {}
        for number, test in enumerate(tests, 1):
            title = test.name or f"test_{number}"
            if title in named:
                raise InputError(f"duplicate name: the campaign has two tests called `{title}`")
            named[title] = replace(test, name=title)
        if not named:
            raise InputError("a campaign needs at least one test")
        return CampaignData(name, tuple(named.values()))
