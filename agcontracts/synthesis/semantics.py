"""Which meaning of "implementable" is asked: the strict one, or else that of plain LTL."""

from __future__ import annotations

from dataclasses import replace

from agcontracts.algebra.roles import Roles
from agcontracts.synthesis import controllers, implications
from agcontracts.values.contracts import ContractData
from games.conditions import NotDeterministic
from ltl.deciding.answers import Answer
from ltl.errors import InputError, UnknownError, brief
from ltl.runtime.deadline import Deadline


def is_ltl(semantics: object) -> bool:
    if semantics not in ("strict", "ltl"):
        raise InputError(f"the semantics is `strict` or `ltl`, not `{brief(semantics)}`")
    return semantics == "ltl"


def implementable(contract: ContractData, deadline: Deadline) -> Answer:
    try:
        return controllers.implementable(contract, deadline)
    except NotDeterministic as error:
        note = (
            "this answers `implementable(…, ltl)`, whether a system can make the assumptions "
            f"imply the guarantees, because in the strict question {error.message}"
        )
    answer = implications.implementable(contract, deadline)
    return replace(answer, notes=(note, *answer.notes))


def can_be_kept(roles: Roles, deadline: Deadline) -> bool | None:
    """Whether a system can keep some guarantees, other than by spoiling the assumptions. None if no
    solver takes the question, and UnknownError if time runs out."""
    roles, budget = roles.commanding(roles.owned_by("world")), deadline.budget()
    try:
        try:
            return controllers.wins_lawfully(roles, budget)
        except NotDeterministic:
            return implications.wins_lawfully(roles, budget)
    except UnknownError:
        budget.check()
        return None


def controller(contract: ContractData, deadline: Deadline) -> controllers.Controller:
    try:
        return controllers.controller(contract, deadline)
    except NotDeterministic:
        return implications.controller(contract, deadline)
