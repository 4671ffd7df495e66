"""The content of a saved tester, and the hash that ties it to its model."""

from __future__ import annotations

from collections.abc import Container, Mapping
from fractions import Fraction
from typing import Any

from agcontracts.algebra.roles import Roles, roles_of
from agcontracts.reading.documents import digest
from agcontracts.synthesis.specs import DEEPEST, Specs
from agcontracts.synthesis.testers import TesterData, observed
from agcontracts.values.clauses import Clause, former_of
from agcontracts.values.contracts import TestData
from games.filter import Filter
from games.numbers.abstraction import Abstraction
from games.offers import BestEffort
from games.spec import PRIVATE
from ltl.deciding.questions import equivalent
from ltl.errors import InputError, Place, brief
from ltl.language import domains
from ltl.language.formula import table
from ltl.language.traces import value_json
from ltl.runtime.deadline import Deadline


def _hash(kind: str, clause: Clause, saved: Container[str]) -> str:
    """A clause that is only spelled otherwise than when the tester was `saved` keeps its hash."""
    f, former = clause.formula, former_of(clause)
    is_saved = former is not None and digest([kind, table([former])[0]]) in saved
    if former is not None and former is not f and is_saved and equivalent(former, f).holds:
        f = former
    return digest([kind, table([f])[0]])


def _parts(
    test: TestData, roles: Roles, hardest: bool, saved: Container[str] = ()
) -> dict[str, str]:
    """A hash for each thing that the filter depends on, with that thing's name.

    Comments, layout and labels are no part of it.
    """
    parts = {
        digest([v.name, domains.to_json(v.domain), v.owner]): f"the variable {v.name}"
        for v in roles.variables
    }
    for kind in ("assume", "expect", "guarantee", "objective"):
        parts |= {_hash(kind, c, saved): c.name for c in getattr(roles, kind)}
    if hardest and (metric := test.metric):
        parts[digest([metric.maximize, table([metric.term, metric.when])])] = "the metric"
    return parts


def record(tester: TesterData) -> dict[str, Any]:
    parts = _parts(tester.test, tester.roles, tester.guaranteed_robustness is not None)
    return {
        "test": tester.test.title,
        "model": digest(sorted(parts)),
        "parts": parts,
        "winning_starts": tester.counted,
        "horizon": tester.horizon,
        "guaranteed_robustness": value_json(tester.guaranteed_robustness),
        "filter": tester.filter.to_json(),
    } | _numbers(tester.abstraction)


def _numbers(abstraction: Abstraction) -> dict[str, Any]:
    """The abstraction is made again from the model, and must come out the same."""
    found = {"depth": abstraction.depth, "cases": digest(abstraction.fingerprint())}
    return {} if abstraction.is_trivial else {"numbers": found}


def _abstraction(test: TestData, roles: Roles, saved: Mapping[str, Any]) -> Abstraction:
    if all(map(domains.is_finite, roles.declared.values())):
        players = {owner: roles.owned_by(owner) for owner in ("tester", "world", "system")}
        return Abstraction(players, (), (), (), 0, Deadline())
    depth = min(max(int(saved["numbers"]["depth"]), 0), DEEPEST)
    found = Specs(roles, Deadline(), observed(test), depth).abstraction
    if _numbers(found)["numbers"] != saved["numbers"]:
        raise InputError(f"this tester tells other thresholds apart than `{test.title}` has")
    return found


def restore(test: TestData, saved: Mapping[str, Any], place: Place | None) -> TesterData:
    """A record from a file (`place`) is checked."""
    roles = roles_of(test, Deadline())
    try:
        robustness = saved["guaranteed_robustness"]
        parts = _parts(test, roles, robustness is not None, saved["parts"])
        if saved["model"] != digest(sorted(parts)):
            both = {**saved["parts"], **parts}
            changed = dict.fromkeys(
                both[key] for key in both if (key in parts) != (key in saved["parts"])
            )
            made, differences = brief(saved["test"]), brief(", ".join(changed), 200)
            if saved["test"] == test.title:
                cause = f"`{made}` in a different model, or with other constants"
            else:
                cause = f"`{made}`, and does not fit `{test.title}`"
            raise InputError(f"this tester was made for {cause}; they differ in {differences}")
        kind = BestEffort if saved["filter"].get("best_effort") else Filter
        moves = kind.from_json(saved["filter"], Deadline(), trusted=place is None)
        spec, abstraction = moves.game.spec, _abstraction(test, roles, saved)
        tester, world, system = abstraction.players.values()
        shown = {name: d for name, d in spec.tester if not name.startswith(PRIVATE)}
        is_same = set(spec.world) == world.keys()
        if not is_same or (shown, dict(spec.system)) != (tester, world | system):
            raise ValueError("its variables are not the model's")
        if robustness is not None:
            robustness = domains.coerced(float, Fraction(*map(int, str(robustness).split("/"))))
        starts, horizon = (
            None if n is None else int(n) for n in (saved["winning_starts"], saved.get("horizon"))
        )
        return TesterData(test, starts, robustness, roles, moves, abstraction, horizon)
    except InputError as error:
        raise InputError(error.message, place) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"the saved tester is damaged ({brief(error)})", place) from None
