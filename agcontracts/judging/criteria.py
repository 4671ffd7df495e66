"""What one test asks of any trace: its clauses as conjuncts, and who owes each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from agcontracts.algebra import takeovers
from agcontracts.algebra.flattening import FlatContract, flattened
from agcontracts.algebra.roles import Roles, conjoined
from agcontracts.judging.endings import Ending
from agcontracts.judging.evidence import Evidence
from agcontracts.judging.suggestions import next_split
from agcontracts.values.clauses import Clause, in_file_order, keyword_of, names_in
from agcontracts.values.contracts import ContractData, TestData
from ltl.language.formula import Formula
from ltl.monitoring.conjuncts import split
from ltl.monitoring.residuals import ClauseMonitors
from ltl.runtime.deadline import Deadline


class Conjunct(NamedTuple):
    clause: Clause
    formula: Formula


class Group(NamedTuple):
    """Conjuncts that are linked by their variables. No other conjunct bears on them."""

    assume: tuple[Conjunct, ...]
    guarantee: tuple[Conjunct, ...]

    @property
    def formulas(self) -> list[Formula]:
        return list(dict.fromkeys(c.formula for c in (*self.assume, *self.guarantee)))


def linked(
    conjuncts: Iterable[Conjunct], through: Iterable[str] | None = None
) -> list[list[Conjunct]]:
    """The conjuncts in sets that share no variable, or none of those given, each in order."""
    listed, known = list(conjuncts), None if through is None else set(through)
    readers: dict[str, list[int]] = {}
    for number, conjunct in enumerate(listed):
        for name in conjunct.formula.variables:
            readers.setdefault(name, []).extend([number] * (known is None or name in known))
    found, placed = [], set[int]()
    for first in range(len(listed)):
        members = [first] * (first not in placed)
        placed.add(first)
        for number in members:  # which grows
            for name in listed[number].formula.variables:
                members += (new := set(readers.pop(name, ())) - placed)
                placed |= new
        found += [[listed[number] for number in sorted(members)]] * bool(members)
    return found


def groups_of(assume: Sequence[Conjunct], guarantee: Sequence[Conjunct]) -> list[Group]:
    sides = set(assume), set(guarantee)  # a clause with no label may be on both
    return [
        Group(*(tuple(c for c in some if c in side) for side in sides))
        for some in linked(dict.fromkeys([*assume, *guarantee]))
    ]


class Criteria:
    """It holds caches only, so runs can share it.

    `whole` is the contract as it is judged. In it, a part's assumption about what other parts put
    out is a guarantee, and `drivers` names those parts. `parts` are those of a conjunction, and
    `members` those of a composition; each is excused by its own assumptions only.
    """

    def __init__(self, test: TestData, roles: Roles, deadline: Deadline) -> None:
        self.test, self.roles, self.period = test, roles, test.system.variables.period
        flat, *self.parts = conjoined(test.system, roles, deadline)
        self.drivers = _drivers(test.system, roles, deadline)
        assume = tuple(c for c in flat.assume if c not in self.drivers)
        self.whole = FlatContract(assume, (*flat.guarantee, *self.drivers))
        self.members = _members(test.system, roles, deadline)
        self.untested = takeovers.untested(test, deadline)
        self.ownership = takeovers.ownership_of(test, deadline)
        self.controls = tuple(sorted(self.ownership.sets))
        self.written = {c.name for c in test.system.clauses}
        # A component's own assumptions decide blame, even those that its neighbours discharge.
        self.components = [c for c in test.system.components if c.name]
        own = [x for c in self.components for x in c.assume if names_in([x]) <= roles.used]
        self.guarantee = tuple(dict.fromkeys(c for p in (flat, *self.parts) for c in p.guarantee))
        judged = (c for p in (flat, *self.parts, *self.members) for c in p.clauses)
        self.conjuncts = {c: split(c.formula) for c in (*judged, *roles.objective, *own)}
        self.order = {c: i for i, c in enumerate(in_file_order(self.conjuncts))}
        self.clause_monitors = ClauseMonitors()
        self.ending = Ending(self.sides, self.conjuncts, self._binds)
        self._splits: dict[str, str | None] = {}
        self._groups: dict[FlatContract, list[Group]] = {}

    @property
    def sides(self) -> list[tuple[str, Clause]]:
        """The clauses that get a verdict, each with its kind."""
        roles = self.roles
        sides = {"guarantee": self.guarantee, "objective": roles.objective}
        rest = [(kind, clause) for kind, clauses in sides.items() for clause in clauses]
        return [*((keyword_of(clause), clause) for clause in roles.assume), *rest]

    def conjuncts_of(self, clauses: Iterable[Clause]) -> list[Formula]:
        return list(dict.fromkeys(f for clause in clauses for f in self.conjuncts[clause]))

    def groups(self, contract: FlatContract) -> list[Group]:
        if contract not in self._groups:
            assume, guarantee = (
                [Conjunct(clause, f) for clause in side for f in self.conjuncts[clause]]
                for side in (contract.assume, contract.guarantee)
            )
            self._groups[contract] = groups_of(assume, guarantee)
        return self._groups[contract]

    def is_broken(self, clauses: Iterable[Clause], evidence: Evidence) -> bool:
        """Whether one is seen to break."""
        return not all(evidence.sure(f).possible(f) & 1 for f in self.conjuncts_of(clauses))

    def _binds(self, clause: Clause, evidence: Evidence) -> bool:
        """A part of a conjunction owes nothing once something in it has broken."""
        if not self.parts or clause in (*self.whole.clauses, *self.roles.objective):
            return True
        owing = (part for part in self.parts if clause in part.guarantee)
        return not all(self.is_broken(part.clauses, evidence) for part in owing)

    def next_split(self, part: ContractData, deadline: Deadline) -> str | None:
        if part.name not in self._splits:
            found = next_split(self.test, self.roles, self.components, part, deadline)
            self._splits[part.name] = found
        return self._splits[part.name]


def _composed(contract: ContractData) -> Iterator[ContractData]:
    """What a composition is made of, or else the contract itself."""
    stack = [contract]
    while stack:
        if (top := stack.pop()).operator == "compose":
            stack += reversed(top.parts)
        else:
            yield top


def _drivers(
    contract: ContractData, roles: Roles, deadline: Deadline
) -> dict[Clause, tuple[Clause, ...]]:
    """Each assumption that reads only the parts' own variables, with the other parts' guarantees
    on those."""
    system, found = roles.owned_by("system").keys(), {}
    inner = [c for c in roles.assume if set() < names_in([c]) <= system]
    for whole in (c for c in (*contract.below, contract) if inner and c.operator == "compose"):
        parts = [flattened(part, deadline) for part in dict.fromkeys(_composed(whole))]
        for clause in inner:
            read, owed = names_in([clause]), [g for part in parts for g in part.guarantee]
            others = [g for part in parts if clause not in part.assume for g in part.guarantee]
            driving = tuple(g for g in others if read & names_in([g]) and g in roles.guarantee)
            if driving and read <= names_in(owed) and any(clause in p.assume for p in parts):
                found[clause] = driving
    return found


def _members(contract: ContractData, roles: Roles, deadline: Deadline) -> list[FlatContract]:
    """What the tester took over in a split is an assumption of each."""
    leaves, found = dict.fromkeys(_composed(contract)), []
    for part in (flattened(leaf, deadline) for leaf in leaves if len(leaves) > 1):
        owed = tuple(c for c in part.guarantee if c in roles.guarantee)
        if owed and names_in(part.assume) <= roles.used:
            found.append(FlatContract(in_file_order([*part.assume, *roles.handed]), owed))
    return list(dict.fromkeys(found))
