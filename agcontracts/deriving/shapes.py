"""The ways in which a cause can come. Each shows other faults of a latch or a timer.

| briefly        | a latch that lets go, a hold that is short, a deadline that is late or dropped |
| stays          | a delay that is long, a deadline that keeps restarting, a counter that wraps   |
| then_…         | a memory that only another input brings out, and that is gone by then          |
| for_long       | a hold that counts from the start of its cause, and not from the end           |
| twice, …       | a timer that is not restarted, or is; a count that is not reset                |
| again          | a latch or a timer that works only once                                        |
| disturbed      | a memory that an unrelated input clears or pauses                              |
| from_the_start | a wrong first state                                                            |
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple, TypeAlias

from agcontracts.deriving.responses import Machine, Phase, Setting
from agcontracts.deriving.trials import Origin, Trial, told_apart, tried
from agcontracts.deriving.wording import words
from ltl.diagrams import Node

DWELL = 24  # steps for which a memory without an end is left alone

Shaped: TypeAlias = tuple[str, Trial]


def _beyond(steps: int) -> int:
    """Enough steps for a timer of so many to run out, and for a short one's counter to overflow."""
    return steps + min(steps, DWELL) + 1


class Start(NamedTuple):
    """Phases from a run's first step, which tell that from some `others`, perhaps for good. It is
    `opposed` if the opposite answer would be due after one of those."""

    phases: tuple[Phase, ...]
    latched: bool
    opposed: bool
    others: set[Node]


def of_the_start(machine: Machine, histories: Sequence[Node]) -> list[Start]:
    """One setting from the first step, or from the second. Those that show longest lead."""
    start, found = machine.walks.start, list[Start]()
    ways: list[tuple[tuple[Phase, ...], Setting]] = [((), setting) for setting in machine.first]
    ways += [((Phase(s, 1),), probe) for s in machine.first[:1] for _, probe in machine.changes(s)]
    for early, setting in ways:
        a, *after = (machine.played(state, early) for state in (start, *histories))
        pairs = ((state, b) for state, b in zip(histories, after, strict=True) if b is not None)
        shown = {} if a is None else {s: told_apart(machine, a, b, setting) for s, b in pairs}
        steps = max((bits.bit_length() for bits, _ in shown.values()), default=0)
        latched = any(is_latched for _, is_latched in shown.values())
        if latched or steps > (not early and machine.is_due(start)):  # else any run shows it
            others = {state for state, (bits, _) in shown.items() if bits}
            opposed = any(b is not None and machine.is_forbidden(b, setting) for b in after)
            found.append(Start((*early, Phase(setting, steps)), latched, opposed, others))

    def rank(s: Start) -> tuple[int, bool, float]:
        return len(s.phases), not s.opposed, -inf if s.latched else -s.phases[-1].steps

    return sorted(found, key=rank)


def of_cause(
    machine: Machine, origin: Origin, setting: Setting, probed: set[object]
) -> Iterator[Shaped]:
    """The trials that show a change to this setting at all. `probed` gains the pairs of states that
    have been probed, as many origins lead to the same."""
    held, before = machine.held(origin.state, setting), origin.setting
    if not held.whole or held.after(1) == machine.played(origin.state, [Phase(before, 1)]):
        return
    # The cause ends as soon as it may, or else as soon as it has had its effect.
    ends = (n for n in range(1, held.whole) if machine.allows(held.after(n), before))
    causes = [Phase(setting, n) for n in dict.fromkeys([next(ends, held.whole), held.whole])]
    if brief := next(filter(None, (tried(machine, origin, [c], before) for c in causes)), None):
        yield "briefly", brief
    if stays := tried(machine, origin, [Phase(setting, 1)], setting):
        steps = stays.phases[1].steps
        yield "stays", stays.lengthened(1, (_beyond(steps) - steps) * (held.settles and steps > 1))
    for cause in () if brief else causes:
        yield from _probed(machine, origin, cause, probed)


def _probed(
    machine: Machine, origin: Origin, cause: Phase, probed: set[object]
) -> Iterator[Shaped]:
    """After the cause has ended, another input changes: as late as that still shows it."""
    before = origin.setting
    state, other = (machine.played(origin.state, [p]) for p in (cause, Phase(before, cause.steps)))
    if state is None or other is None or (state, other, before) in probed:
        return
    probed.add((state, other, before))
    a, b = machine.held(state, before), machine.held(other, before)
    longest = a.lasts(b.lasts(max(a.whole, b.whole)))
    # The contract may keep count for a step longer than it matters.
    latest = [n for n in range(longest, 0, -1) if a.after(n) != b.after(n)][:2]
    for place, probe in machine.changes(before):
        waits = latest if probe == cause.setting else [*latest, 0]
        trials = (tried(machine, origin, [cause, Phase(before, n)], probe) for n in waits)
        if trial := next(filter(None, trials), None):
            yield f"then_{words(machine.inputs[place][probe[place]])}", trial


def after_a_rest(trial: Trial) -> Trial:
    """A trial from a state of rest, with one more step there: a system then sees its answer end."""
    *way, (setting, steps) = trial.origin.path
    return trial._replace(origin=trial.origin._replace(path=(*way, Phase(setting, steps + 1))))


def repeated(machine: Machine, trial: Trial) -> Iterator[Shaped]:
    """The cause lasts. Or it comes a second time: as soon as it may, halfway, and at the end."""
    origin, (cause, quiet, *_) = trial.origin, trial.phases
    if quiet.setting != origin.setting:
        return
    rest, last = trial.phases[1:-1], trial.phases[-1].setting
    held = machine.held(origin.state, cause.setting)
    long = Phase(cause.setting, held.lasts(_beyond(max(held.whole, trial.span))))
    if long != cause and (found := tried(machine, origin, [long, *rest], last)):
        yield "for_long", found
    waiting = machine.held(held.after(cause.steps), quiet.setting)
    gaps = range(1, waiting.lasts(quiet.steps) + 1)
    lawful = [n for n in gaps if machine.allows(waiting.after(n), cause.setting)]
    halfway = lawful[max(1, (len(lawful) - 1) // 2) :]
    last_gap = lawful[-1:] if len(lawful) > 2 and not rest else []
    for shape, some in (("twice", lawful), ("twice_apart", halfway), ("back_to_back", last_gap)):
        for gap in (Phase(quiet.setting, n) for n in some[:1]):
            if found := tried(machine, origin, [cause, gap, cause, *rest], last):
                yield shape, found


def disturbed(machine: Machine, trial: Trial) -> Iterator[Shaped]:
    """Halfway, all the inputs that must make no difference change for one step. An input with
    more classes than two takes a trial for each."""
    cause, quiet, *probe = trial.phases
    early = Phase(quiet.setting, (quiet.steps - 1) // 2 if quiet.steps > 1 else 1)
    late = [Phase(quiet.setting, max(1, quiet.steps - early.steps - 1))] * len(probe)
    own = (cause.setting, trial.origin.setting)
    left = [(place, s[place]) for place, s in machine.changes(quiet.setting) if s not in own]
    while left:
        found, setting = None, quiet.setting
        for place, value in list(left):
            if setting[place] == quiet.setting[place]:
                left.remove((place, value))
                wider = (*setting[:place], value, *setting[place + 1 :])
                phases = [cause, early, Phase(wider, 1), *late]
                if more := tried(machine, trial.origin, phases, trial.phases[-1].setting):
                    found, setting = more, wider
        if found:
            yield "disturbed", found
