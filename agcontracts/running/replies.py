"""What a reply can say about the rig, besides its values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from agcontracts.algebra.roles import Roles
from agcontracts.judging.criteria import Criteria
from agcontracts.judging.evidence import Evidence
from agcontracts.judging.judgements import Judgement, moment, seconds
from agcontracts.judging.monitor import RunMonitor
from agcontracts.values.states import checked_values, member
from ltl.language import domains
from ltl.language.normal import is_state
from ltl.language.traces import State
from ltl.monitoring.traces import Played


def disputed(
    reply: Mapping[str, Any], move: State, last: State | None, roles: Roles
) -> Iterator[tuple[str, str]]:
    """Each of the tester's variables that a reply seems to have measured, with a notice."""
    for name in move:
        if name in reply:
            value = member(roles.declared[name], reply[name])
            if value != move[name] and (last is None or value != last.get(name, move[name])):
                notice = f"the system's replies give the tester's `{name}` other values, which "
                notice += "are ignored. If they are what the rig really did, make them a "
                yield name, notice + "`world` variable, and bound it with `expect`"


def _last_states(
    reply: Mapping[str, Any], move: State, trace: Sequence[State], roles: Roles
) -> list[State]:
    """A reading from mid-round, with this round's move and with the last. The answer to a new move
    may still be on its way, so only what breaks under both is broken."""
    loose = {n: int for n, d in roles.owned_by("world").items() if isinstance(d, range)}
    values = checked_values(reply, roles.owned_by("world", "system") | loose, roles.used, "")
    moves = [move, *({name: state[name] for name in move} for state in trace[-1:])]
    return [State({**values, **each}) for each in moves]


def astray(
    reply: Mapping[str, Any], move: State, trace: Sequence[State], criteria: Criteria
) -> str:
    """What the rig is outside of in mid-round, if anything: a range, or an `expect` clause."""
    roles, states = criteria.roles, _last_states(reply, move, trace, criteria.roles)
    ends = [Evidence(Played([*trace, state])) for state in states]
    broken = [c.name for c in roles.expect if all(criteria.is_broken([c], end) for end in ends)]
    outside = [
        name
        for name, domain in roles.owned_by("world").items()
        if name in states[0] and domains.coerced(domain, states[0][name]) is None
    ]
    return next(iter([*broken, *(f"the domain of `{name}`" for name in outside)]), "")


def fails_in_mid_round(
    reply: Mapping[str, Any], move: State, trace: Sequence[State], criteria: Criteria
) -> bool:
    """Whether a reading breaks guarantees that more time would not have kept, and nothing else.
    Those are the invariants of one state, such as "no crash"."""
    states = _last_states(reply, move, trace, criteria.roles)
    now, before = (Evidence(Played([*trace, state])) for state in (states[0], states[-1]))
    broken = [
        (kind, f)
        for kind, clause in criteria.sides
        for f in criteria.conjuncts[clause]
        if kind != "objective" and not now.sure(f).possible(f) & 1
    ]
    return bool(broken) and all(
        kind == "guarantee"
        and f.op == "G"
        and is_state(f.args[0])
        and not before.sure(f).possible(f) & 1
        for kind, f in broken
    )


def strayed(name: str, state: State, monitor: RunMonitor) -> Judgement:
    """The verdict on a round in which a number of the world has left its range."""
    criteria, step, evidence = monitor.criteria, len(monitor.states), monitor.with_state(state)
    broken = next(
        (c.name for c in criteria.roles.expect if criteria.is_broken([c], evidence)), None
    )
    domain = domains.describe(criteria.roles.declared[name])
    what = f"took `{name}` to {state[name]}, outside its domain {domain}"
    reason = f"at {moment(step, criteria.period)}, the world's move "
    reason += f"broke {broken} and {what}" if broken else what
    reason += ", so the run says nothing about the system"
    return Judgement("invalid", broken, step, reason, time=seconds(step, criteria.period))
