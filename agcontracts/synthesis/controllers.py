"""Whether a system can keep a contract at all, and a controller that does."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from agcontracts.algebra.roles import Roles, roles_of
from agcontracts.synthesis.conflicts import refusal
from agcontracts.synthesis.realizability import Unrealizable
from agcontracts.synthesis.specs import Specs
from agcontracts.values.clauses import labelled
from agcontracts.values.contracts import ContractData, TestData
from agcontracts.values.states import checked_values
from games import reactive
from games.numbers import plays, solving
from games.numbers.abstraction import Abstraction
from games.strategy import Player, Strategy
from ltl.arithmetic.atoms import NonLinear, is_linear
from ltl.deciding.answers import Answer
from ltl.deciding.portfolio import refutes
from ltl.errors import UnknownError
from ltl.language.traces import State
from ltl.runtime.deadline import Deadline

_VACUOUS = "the system wins only by making the assumptions fail: no such play keeps both sides"
_UNLAWFUL = (
    "the system wins only by making the assumptions fail: after some moves that keep them, "
    "it must break an assumption or leave no way to keep one"
)


class Controller:
    """A system under test that keeps its contract. It starts afresh when the state is None."""

    def __init__(self, specs: Specs, strategy: Strategy | plays.Player) -> None:
        self._roles, self._abstraction, self._strategy = specs.roles, specs.abstraction, strategy
        self._player = Player(strategy) if isinstance(strategy, Strategy) else strategy

    def __call__(self, state: Mapping[str, Any] | None, move: Mapping[str, Any]) -> State:
        values = checked_values(move, self._roles.owned_by("tester"), self._roles.used, "the move")
        return answered(self._abstraction, values, partial(self._player.reply, state is None))

    def __reduce__(self) -> tuple[Any, ...]:
        data = self._strategy.to_json() if isinstance(self._strategy, Strategy) else None
        return _restored, (self._roles, data)


def answered(
    abstraction: Abstraction, move: Mapping[str, Any], reply: Callable[[Mapping[str, Any]], State]
) -> State:
    """The answer to a move, from a player of the finite game."""
    if abstraction.is_trivial:
        return reply(move)
    picks = abstraction.read(None, move, "world") or State()
    state = abstraction.played(None, State(reply(picks) | picks), move)
    return State({name: value for name, value in state.items() if name not in move})


def _restored(roles: Roles, data: Any) -> Controller:
    """A game that is not finite is solved again."""
    specs = Specs(roles, deadline := Deadline(), depth=None)
    return (
        Controller(specs, Strategy.from_json(data, deadline))
        if data
        else _built(specs, deadline, 0)
    )


def _roles(contract: ContractData, deadline: Deadline) -> Roles:
    """To a system, the world and the tester are one environment."""
    roles = roles_of(TestData("", contract), deadline)
    return roles.commanding(roles.owned_by("world"))


def implementable(contract: ContractData, deadline: Deadline) -> Answer:
    try:
        roles = _roles(contract, deadline)
        try:
            return _answer(roles, deadline)
        except NonLinear as error:
            return _without_products(roles, error, deadline)
    except UnknownError as error:
        return Answer(None, error.message)


def wins_lawfully(roles: Roles, deadline: Deadline) -> bool:
    """Whether a system can keep the guarantees without making the assumptions fail."""
    game = Specs(roles, deadline, depth=None).whole
    if not (roles.assume and solving.is_finite(game)):
        return solving.is_won(game, deadline)
    return reactive.implement(game, deadline).lawful


def _answer(roles: Roles, deadline: Deadline) -> Answer:
    began = time.monotonic()
    specs = Specs(roles, deadline, depth=None)
    if solving.is_finite(specs.whole):
        outcome = reactive.implement(specs.whole, deadline)
    else:
        won, vacuous = solving.is_won(specs.whole, deadline), False
        if won and roles.assume:
            try:
                vacuous = refutes(labelled([*roles.assume, *roles.guarantee]), deadline.aside())
            except UnknownError as error:
                note = f"whether any play keeps both sides is unknown: {error.message}"
                return Answer(True, notes=(note,))
        outcome = reactive.Outcome(won, vacuous, not vacuous, None)
    if outcome.implementable:
        note = _VACUOUS if outcome.vacuous else _UNLAWFUL
        return Answer(True, notes=() if outcome.lawful else (note,))
    return refusal(specs, deadline, began)


def _without_products(roles: Roles, error: NonLinear, deadline: Deadline) -> Answer:
    """A conflict among the linear guarantees is a conflict among all."""
    hard = [c for c in (*roles.assume, *roles.guarantee) if not is_linear(c.formula)]
    if not set(hard) & set(roles.assume):
        rest = tuple(c for c in roles.guarantee if c not in hard)
        if (answer := _answer(replace(roles, guarantee=rest), deadline)).holds is False:
            return answer
    names = ", ".join(c.name for c in hard)
    return Answer(None, f"a game cannot take {names}: {error.message}")


def controller(contract: ContractData, deadline: Deadline) -> Controller:
    roles, began = _roles(contract, deadline), time.monotonic()
    return _built(Specs(roles, deadline, depth=None), deadline, began)


def _built(specs: Specs, deadline: Deadline, began: float) -> Controller:
    strategy: Strategy | plays.Player | None
    if solving.is_finite(specs.whole):
        strategy = reactive.implement(specs.whole, deadline, keep=True).strategy
    else:
        strategy = solving.player(specs.whole, deadline)
    if strategy is None:
        raise Unrealizable("no controller exists", refusal(specs, deadline, began))
    return Controller(specs, strategy)
