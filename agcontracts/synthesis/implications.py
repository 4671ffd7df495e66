"""Whether a system can make the assumptions imply the guarantees, and one that does."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from agcontracts.algebra.factoring import factored
from agcontracts.algebra.roles import Roles, roles_of
from agcontracts.synthesis import controllers
from agcontracts.synthesis.controllers import Controller, answered
from agcontracts.synthesis.realizability import Unrealizable
from agcontracts.values.clauses import Clause, reworded
from agcontracts.values.contracts import ContractData, TestData
from agcontracts.values.states import checked_values
from games.conditions import NotDeterministic
from games.numbers.abstraction import Abstraction
from games.parity import Player, Solver, Strategy
from games.pieces import pieces
from games.spec import Condition
from ltl.deciding.answers import Answer, Core, no
from ltl.deciding.cores import minimal_subset
from ltl.deciding.portfolio import refutes
from ltl.errors import UnknownError
from ltl.language.formula import TRUE, UNBOUNDED, Formula, all_of, unnamed
from ltl.language.traces import State
from ltl.runtime import wire
from ltl.runtime.deadline import Deadline

_VACUOUS = "the system wins only by making the assumptions fail: no play keeps both sides"
_SPOILED = (
    "the system can make the assumptions fail whatever the environment does, "
    "and that alone counts as a win"
)
_UNLISTED = (
    "a game in plain LTL must list the cases of each unbounded variable, which it cannot where "
    "two steps are compared or the cases are too many; give a range to those in"
)
# A core, a note or a better controller costs more games like the first. Together they may take
# some seconds, or a few times what the first took, but never all the time that is left.
_EXTRA_SECONDS, _EXTRA_TIMES, _EXTRA_SHARE = 10.0, 3, 0.7
_LAWFUL_SECONDS = 120.0  # longer, since a controller that spoils assumptions passes no test


class _Unlisted(UnknownError):
    """Some variables are left unbounded."""


class LtlController(Controller):
    """A system under test on whose every play the assumptions imply the guarantees."""

    def __init__(self, roles: Roles, abstraction: Abstraction, strategy: Strategy) -> None:
        self._roles, self._abstraction = roles, abstraction
        self._parts, self._playing = strategy, Player(strategy)

    def __call__(self, state: Mapping[str, Any] | None, move: Mapping[str, Any]) -> State:
        values = checked_values(move, self._roles.owned_by("tester"), self._roles.used, "the move")
        return answered(self._abstraction, values, partial(self._playing.reply, state is None))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._roles, wire.dumps(self._parts))


def _restored(roles: Roles, text: str) -> LtlController:
    deadline = Deadline()
    return LtlController(roles, _abstraction(roles, deadline), wire.loads(text, deadline))


def _abstraction(roles: Roles, deadline: Deadline) -> Abstraction:
    """It is exact, and leaves alone the unbounded variables for which it could not be."""
    players = {owner: roles.owned_by(owner) for owner in ("tester", "world", "system")}
    formulas = [c.formula for c in (*roles.assume, *roles.guarantee)]
    return Abstraction(players, [Condition()] * len(players), formulas, (), None, deadline)


def implementable(contract: ContractData, deadline: Deadline) -> Answer:
    try:
        question = _Question(_exact_roles(contract, deadline), False, deadline)
        if not question.solver.wins(question.whole, deadline):
            return question.refusal()
    except _Unlisted as error:
        with contextlib.suppress(NotDeterministic):  # a strict win is a win
            if (
                not contract.operator
                and (won := controllers.implementable(contract, deadline)).holds
            ):
                return won
        return Answer(None, error.message)
    except UnknownError as error:
        return Answer(None, error.message)
    return Answer(True, notes=question.warnings())


def wins_lawfully(roles: Roles, deadline: Deadline) -> bool:
    """Whether a system can keep the guarantees without making the assumptions fail."""
    question = _Question(roles, False, deadline)
    return question.solver.wins(question.whole, deadline) and not question.warnings()


def controller(contract: ContractData, deadline: Deadline) -> Controller:
    roles = _exact_roles(contract, deadline)
    question = _Question(roles, True, deadline)
    strategy = question.solver.strategy(question.whole, deadline)
    if strategy is None:
        raise Unrealizable("no controller exists", question.refusal())
    return LtlController(roles, question.abstraction, question.lawful_strategy() or strategy)


def _exact_roles(contract: ContractData, deadline: Deadline) -> Roles:
    """Roles that mean just the contract's saturated guarantee. A strict game pools the
    assumptions of composed parts, which would let one part's excuse serve another."""
    if not contract.is_split:
        sides = _sides(contract, deadline)
        contract = ContractData.written(contract.name, contract.variables, *sides)
    roles = roles_of(TestData("", contract), deadline)
    return roles.commanding(roles.owned_by("world"))


def _sides(contract: ContractData, deadline: Deadline) -> tuple[Sequence[Clause], Sequence[Clause]]:
    if contract.operator not in ("compose", "conjoin"):
        return factored(contract, deadline)
    owed: list[Clause] = []
    for assume, guarantee in (_sides(part, deadline) for part in contract.parts):
        given = all_of(c.formula for c in assume)
        owed += [reworded(c, given >> c.formula) if assume else c for c in guarantee]
    return (), owed


def _by_premise(clauses: Sequence[Clause]) -> dict[Formula, Formula]:
    """What the clauses ask under each premise, so that a shared one is followed once."""
    asked: dict[Formula, list[Formula]] = {}
    for f in (unnamed(c.formula) for c in clauses):
        premise, duty = f.args if f.op == "->" else (TRUE, f)
        asked.setdefault(premise, []).append(duty)
    return {premise: all_of(duties) for premise, duties in asked.items()}


class _Question:
    def __init__(self, written: Roles, keep: bool, deadline: Deadline) -> None:
        self._deadline, self._began = deadline, time.monotonic()
        self.abstraction = _abstraction(written, deadline)
        assume, guarantee = (
            tuple(reworded(c, self.abstraction.finite(c.formula)) for c in side)
            for side in (written.assume, written.guarantee)
        )
        if left := [c.name for c in (*assume, *guarantee) if c.formula.traits & UNBOUNDED]:
            raise _Unlisted(f"{_UNLISTED}: {', '.join(left)}")
        self.roles = roles = replace(written, assume=assume, guarantee=guarantee)
        self._own = self.abstraction.players["system"]
        self.solver = Solver(self._own, keep)
        self._assumed = all_of(c.formula for c in roles.assume)
        self.whole = self._keeping(roles.guarantee)

    def _keeping(self, guarantee: Sequence[Clause]) -> Formula:
        return self._assumed >> all_of(p >> duty for p, duty in _by_premise(guarantee).items())

    def _budget(self, least: float = _EXTRA_SECONDS) -> Deadline:
        seconds = max(least, _EXTRA_TIMES * (time.monotonic() - self._began))
        return self._deadline.capped(min(seconds, _EXTRA_SHARE * self._deadline.left))

    def refusal(self) -> Answer:
        budget = self._budget()
        core, minimal = minimal_subset(
            self.roles.guarantee,
            lambda some: not self.solver.wins(self._keeping(some), budget),
            budget,
        )
        reason = "the environment can keep its assumptions and still make these guarantees fail"
        return no(reason, Core(tuple(dict.fromkeys(c.name for c in core)), minimal))

    def warnings(self) -> tuple[str, ...]:
        """Why a "yes" means little, as far as that is found in time."""
        if not self.roles.assume:
            return ()
        budget, owed = self._budget(), all_of(c.formula for c in self.roles.guarantee)
        with contextlib.suppress(UnknownError):
            # Only a system that can spoil the assumptions can win with no play that keeps them.
            if self.solver.wins(~self._assumed, budget):
                if refutes(self._assumed & owed, budget):
                    return (_VACUOUS,)
                if not any(self.solver.wins(f, budget) for f in self._stronger(budget)):
                    return (_SPOILED,)
        return ()

    def lawful_strategy(self) -> Strategy | None:
        """One that does not take the easy way of breaking an assumption, if that is found."""
        budget, asked = self._budget(_LAWFUL_SECONDS), _by_premise(self.roles.guarantee)
        if not self.roles.assume and list(asked) in ([], [TRUE]):
            return None
        spared = all_of([self._assumed, *asked, *asked.values()])
        with contextlib.suppress(UnknownError):
            for f in (*self._stronger(budget), self.whole):
                if found := self.solver.careful_strategy(f, spared, budget):
                    return found
        return None

    def _stronger(self, budget: Deadline) -> Iterator[Formula]:
        """Formulas that imply the whole. In them the system must itself keep the assumptions
        that it could break, or at least gains nothing by breaking them."""
        asked = _by_premise(self.roles.guarantee)
        premises = [f for premise in (self._assumed, *asked) for f in pieces(premise)]
        shared = [f for f in premises if not self._own.keys().isdisjoint(f.variables)]
        frail = [f for f in shared if self.solver.wins(~f, budget)]
        if not frail and shared and self.solver.wins(~all_of(premises), budget):
            frail = shared

        def firm(premise: Formula) -> Formula:
            return all_of(f for f in pieces(premise) if f not in frail)

        if frail:
            owed = firm(self._assumed) >> all_of(firm(p) >> duty for p, duty in asked.items())
            yield owed & (all_of(f for f in premises if f not in frail) >> all_of(frail))
            yield owed
