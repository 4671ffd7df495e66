"""Which sequences of inputs to play, so that each memory of an answer is tried once in each way."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple, TypeAlias

from agcontracts.deriving import shapes
from agcontracts.deriving.responses import Machine, Phase, Setting
from agcontracts.deriving.shapes import DWELL, Shaped
from agcontracts.deriving.trials import (
    AGAIN,
    MOVING,
    Origin,
    Trial,
    is_kept_unseen,
    is_lasting,
    lead_in,
    origins,
)
from ltl.diagrams import Node
from ltl.language.formula import TRUE, Formula

_MOST_STARTS = 2  # stimuli from a run's first step, as each takes a run

# The states in which a test has dwelt, each with whether it was hidden, and whether renewed.
Dwelt: TypeAlias = set[tuple[Node, bool, bool]]


class Stimulus(NamedTuple):
    """The first phase may follow any history, unless it is `anchored` at a run's first step.
    `cause` is what has to be remembered, and `shape` says how it comes."""

    phases: tuple[Phase, ...]
    anchored: bool
    dwells: bool
    cause: Formula
    shape: str


class Stimuli:
    """The stimuli for one machine. The machines of one game share `dwelt`."""

    def __init__(self, machine: Machine, dwelt: Dwelt, most_work: int) -> None:
        self._machine, self._dwelt, self._most_work = machine, dwelt, most_work
        # Most of the work is left for the trials.
        self._origins = list(takewhile(lambda _: 3 * machine.work < most_work, origins(machine)))
        self._histories = list(dict.fromkeys(origin.state for origin in self._origins))
        self._done: set[object] = set()
        # A cause shows best where it overturns the opposite answer.
        self._ordered = sorted(
            self._origins, key=lambda o: (o.kind, not machine.is_forbidden(o.state, o.setting))
        )

    def __iter__(self) -> Iterator[Stimulus]:
        machine = self._machine
        yield from islice(self._from_the_start(), _MOST_STARTS)
        for origin in self._ordered:
            for place, setting in machine.changes(origin.setting):
                if machine.work < self._most_work:
                    for shape, trial in self._of_cause(origin, place, setting):
                        yield self._stimulus(trial, machine.inputs[place][setting[place]], shape)

    def _is_new(self, *purpose: object) -> bool:
        is_new = purpose not in self._done
        self._done.add(purpose)
        return is_new

    def _from_the_start(self) -> Iterator[Stimulus]:
        """Where the answer is due because a run has just begun, or has done nothing else yet. Each
        stimulus tells the start from states of rest that the earlier ones do not."""
        machine = self._machine
        found = shapes.of_the_start(machine, self._histories)
        left = {origin.state for origin in self._origins if origin.kind != MOVING}
        for number, (phases, latched, _, others) in enumerate(found):
            if not number or not left.isdisjoint(others):
                left -= others
                *early, (setting, steps) = phases
                state = machine.played(machine.walks.start, phases)
                dwells = latched and state is not None and self._may_dwell(state, setting)
                last = Phase(setting, steps + DWELL * dwells)
                yield Stimulus((*early, last), True, dwells, TRUE, "from_the_start")

    def _of_cause(self, origin: Origin, place: int, setting: Setting) -> Iterator[Shaped]:
        """A cause gets its trials from the first states of rest in which it matters, and one more
        for its second time. A moving state is for an input that matters nowhere else."""
        machine, cause = self._machine, (place, setting[place])
        is_again = origin.kind == AGAIN and ("cause", cause) in self._done
        if is_again and ("again", cause) in self._done:
            return
        if origin.kind == MOVING and ("input", place) in self._done:
            return
        for shape, trial in shapes.of_cause(machine, origin, setting, self._done):
            self._done |= {("cause", cause), ("input", place)}
            if is_again:
                timer = machine.played(origin.state, trial.phases[:1])
                self._done.add(("again", cause))
                if is_lasting(machine, trial) and self._is_new("again", timer):
                    yield "again", shapes.after_a_rest(trial)
                return
            if self._is_new(shape, cause, trial.span * (shape != "stays")):
                yield shape, trial
                if is_lasting(machine, trial) and self._starts_a_timer(trial):
                    yield from shapes.repeated(machine, trial)
                    yield from shapes.disturbed(machine, trial)

    def _starts_a_timer(self, trial: Trial) -> bool:
        """Whether no earlier cause has led to the same memory."""
        cause, quiet, *probe = trial.phases
        ways = ([cause], [cause, Phase(quiet.setting, 1)])
        states = {self._machine.played(trial.origin.state, way) for way in ways}
        are_new = [self._is_new("timer", state, bool(probe)) for state in states]
        return all(are_new) or self._is_alone(trial, "timer")

    def _is_alone(self, trial: Trial, purpose: str) -> bool:
        """Whether this is the first trial of a cause that needs no other input. Where the contract
        has one memory for all such causes, a system may have one for each."""
        is_idle = trial.origin in (self._origins[0], self._ordered[0])
        return is_idle and self._is_new("alone", purpose, trial.phases[0].setting)

    def _may_dwell(self, state: Node, setting: Setting, is_hidden: bool = False) -> bool:
        """Once for each state. A dwell does not count if the setting would have brought the answer
        about by itself, as a system that forgets may then be right all the same."""
        held = self._machine.held
        idle = (o.state for o in self._origins if not held(o.state, o.setting).demands)
        is_renewed = not is_hidden and any(held(each, setting).demands for each in idle)
        is_new = self._dwelt.isdisjoint((state, is_hidden, x) for x in (False, is_renewed))
        self._dwelt.add((state, is_hidden, is_renewed))
        return is_new

    def _dwelling(self, trial: Trial) -> Trial:
        """A memory without an end is left alone for a while: in the last phase, and in the one
        before it if no reply gives it away there."""
        machine, phases = self._machine, trial.phases
        is_hidden = len(phases) == 3 and is_kept_unseen(machine, trial)
        for place in [*[1] * is_hidden, *[len(phases) - 1] * trial.latched]:
            state = machine.played(trial.origin.state, phases[: place + 1])
            setting, is_early = phases[place].setting, place < len(phases) - 1
            is_new = state is not None and self._may_dwell(state, setting, is_early)
            trial = trial.lengthened(place, DWELL * (self._is_alone(trial, "dwell") or is_new))
        return trial

    def _stimulus(self, trial: Trial, cause: Formula, shape: str) -> Stimulus:
        longer, (first, *way) = self._dwelling(trial), trial.origin.path
        lead = lead_in(self._machine, longer, [self._machine.walks.start, *self._histories])
        phases = (*(lead or [first]), *way, *longer.phases)
        return Stimulus(phases, lead is None, longer != trial, cause, shape)
