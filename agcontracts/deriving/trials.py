"""Whether a sequence of inputs shows that a cause was remembered.

This is fault-based testing of a state machine, after Chow, "Testing software design modeled by
finite-state machines" (1978): a way to a state, one transition, and a sequence that tells where
that led. The transition is a *cause*: the change of one input. The sequence goes on to the last
step at which the answer is due, and would not be due without the cause.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agcontracts.deriving.responses import Machine, Phase, Setting
from ltl.diagrams import Node

AT_REST, AGAIN, MOVING = range(3)

_MOST_ORIGINS = 80


class Origin(NamedTuple):
    """A state from which to try causes, and the way there. It is at rest AGAIN if the answer has
    come and gone, and MOVING if it would change though the inputs did not."""

    path: tuple[Phase, ...]
    state: Node
    kind: int
    has_answered: bool

    @property
    def setting(self) -> Setting:
        return self.path[-1].setting


class Trial(NamedTuple):
    """The first of the `phases` is the cause. `shown` has a bit for each step of the last at which
    that makes the answer due. If it is `latched`, such steps never end."""

    origin: Origin
    phases: tuple[Phase, ...]
    shown: int
    latched: bool

    @property
    def without(self) -> list[Phase]:
        """All but the last phase, as they would be if the cause had never come."""
        cause, before = self.phases[0].setting, self.origin.setting
        return [Phase(before, p.steps) if p.setting == cause else p for p in self.phases[:-1]]

    @property
    def span(self) -> int:
        """For how many steps the cause is remembered, or 0 if that has no end."""
        return 0 if self.latched else sum(phase.steps for phase in self.phases[1:])

    def lengthened(self, place: int, more: int) -> Trial:
        """With more steps in one phase."""
        setting, steps = self.phases[place]
        longer = Phase(setting, steps + more)
        return self._replace(phases=(*self.phases[:place], longer, *self.phases[place + 1 :]))


def origins(machine: Machine) -> Iterator[Origin]:
    """The states that one setting after another leads to, the nearest first. Each setting is held
    until nothing new happens, or else for one step."""
    seen, queue = set[object](), [Origin((), machine.walks.start, AT_REST, False)]
    for path, state, kind, has_answered in queue:
        if len(seen) >= _MOST_ORIGINS:
            return
        for setting in (s for _, s in machine.changes(path[-1].setting)) if path else machine.first:
            held = machine.held(state, setting)
            is_cut = path and kind != MOVING and held.whole > 1
            for steps in [held.whole, 1] if is_cut else [held.whole] * bool(held.whole):
                due = held.demanded(steps + 1)
                answered, is_resting = has_answered or due > 0, held.settles and steps == held.whole
                new = (
                    MOVING
                    if not is_resting
                    else AGAIN
                    if answered and not due >> steps
                    else AT_REST
                )
                if (key := (held.after(steps), setting, new)) not in seen:
                    seen.add(key)
                    queue.append(Origin((*path, Phase(setting, steps)), key[0], new, answered))
                    yield queue[-1]


def told_apart(machine: Machine, state: Node, other: Node, setting: Setting) -> tuple[int, bool]:
    """The steps of a setting at which the answer is due after one state and not after the other,
    as bits, and whether that stays so for good."""
    if state == other or not (a := machine.held(state, setting)).demands:
        return 0, False
    b = machine.held(other, setting)
    steps = a.lasts(b.lasts(max(len(a.states), len(b.states))))
    shown = a.demanded(steps) & ~b.demanded(steps)
    return shown, a.settles and steps >= len(a.states) and shown >> (steps - 1) > 0


def tried(machine: Machine, origin: Origin, phases: Sequence[Phase], last: Setting) -> Trial | None:
    """Some phases, and then a setting for as long as it shows their cause. None if it does not."""
    trial = Trial(origin, (*(phase for phase in phases if phase.steps), Phase(last, 0)), 0, False)
    if (state := machine.played(origin.state, trial.phases[:-1])) is None:
        return None
    if (other := machine.played(origin.state, trial.without)) is None:
        return None
    shown, latched = told_apart(machine, state, other, last)
    found = trial._replace(shown=shown, latched=latched)
    return found.lengthened(len(trial.phases) - 1, shown.bit_length()) if shown else None


def is_lasting(machine: Machine, trial: Trial) -> bool:
    """Whether a cause does more than bring its answer a step later, which takes no timer."""
    if trial.span != 1:
        return True
    origin, cause = trial.origin, trial.phases[0].setting
    now, else_ = (machine.held(origin.state, s).demanded(1) for s in (cause, origin.setting))
    return now > else_ and cause != trial.phases[-1].setting


def is_kept_unseen(machine: Machine, trial: Trial) -> bool:
    """Whether the cause stays in memory for good in a trial's second phase, with no reply that
    gives it away."""
    quiet = trial.phases[1].setting
    a, b = (machine.played(trial.origin.state, side[:2]) for side in (trial.phases, trial.without))
    if a is None or b is None or any(machine.held(s, quiet).states != [s] for s in (a, b)):
        return False
    return machine.replies(a, quiet) == machine.replies(b, quiet)


def lead_in(machine: Machine, trial: Trial, histories: Sequence[Node]) -> list[Phase] | None:
    """Phases to take the place of the first on a trial's way, after which it works whatever came
    before: the same setting for long enough, perhaps after another that resets the memory."""
    first = trial.origin.path[0]
    others = dict.fromkeys(
        [*(other for _, other in machine.changes(first.setting)), *machine.first]
    )
    for reset in ([], *([other] for other in others if other != first.setting)):
        lead, states = list[Phase](), histories
        for setting, least in (*((other, 1) for other in reset), first):
            responses = (machine.held(state, setting) for state in states)
            lead.append(Phase(setting, max([least, *(r.length for r in responses if not r.ends)])))
            after = (machine.played(state, lead[-1:]) for state in states)
            states = list(dict.fromkeys(state for state in after if state is not None))
        if {_works(machine, trial, state) for state in states} - {None} == {True}:
            return lead
    return None


def _works(machine: Machine, trial: Trial, state: Node) -> bool | None:
    """Whether a trial shows as much if its first phase has led to this state. None if it cannot
    be played from there."""
    way, last = trial.origin.path[1:], trial.phases[-1]
    if machine.played(state, [*way, *trial.phases]) is None:
        return None
    a, b = (machine.played(state, [*way, *side]) for side in (trial.phases[:-1], trial.without))
    if a is None or b is None:
        return True
    due, spared = (machine.held(each, last.setting).demanded(last.steps) for each in (a, b))
    return not trial.shown & ~(due & ~spared)
