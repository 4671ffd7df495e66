"""The bridge to a simulator that has Gymnasium's `reset` and `step`, and ticks within a round."""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

from agcontracts.algebra.roles import Roles
from agcontracts.running.systems import SystemFailure, called
from agcontracts.values.contracts import TestData
from ltl.errors import InputError, brief, suggest
from ltl.language import domains, durations
from ltl.language.traces import State

TIME = "time"  # the ticks' own column
_SEEDS = 2**32  # Gymnasium takes no negative seed, and some generators no larger one

_in_use: set[int] = set()
_lock = threading.Lock()


class Now(NamedTuple):
    """The simulator, what it last returned, and the seconds since its reset."""

    env: Any
    observation: Any
    info: Any
    time: float


@dataclass(frozen=True)
class SimulatorData:
    env: Any = field(hash=False)
    read: Callable[[Now], Mapping[str, Any]]
    act: Callable[[Now, dict[str, Any]], Any]
    tick: Fraction
    cells: tuple[tuple[str, Fraction], ...]
    options: Any = field(hash=False)
    requirements: TestData | None


def is_env(env: object) -> bool:
    """Whether it is a simulator itself, and not something that makes one."""
    return not isinstance(env, type) and hasattr(env, "reset") and hasattr(env, "step")


def unplayed(simulator: SimulatorData, roles: Roles) -> tuple[str, ...] | None:
    """The tester's variables whose first values are not acted on, unless `options` takes them.
    None if the tester makes no moves at all."""
    if not roles.owned_by("tester"):
        return None
    return () if callable(simulator.options) else tuple(roles.owned_by("tester"))


def cell_sizes(cells: object) -> tuple[tuple[str, Fraction], ...]:
    if not isinstance(cells, Mapping):
        raise InputError("`cells` is a mapping from variable to size, such as {'gap': 2}")
    for name, size in cells.items():
        if not (_is_number(size) and size > 0):
            raise InputError(f"a cell of `{name}` needs a size over 0, not {brief(repr(size))}")
    return tuple((str(name), _exact(size)) for name, size in cells.items())


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _exact(number: Any) -> Fraction:
    """A float counts as its shortest decimal, as in a log, so 0.3 m is in cell 3 of 0.1 m."""
    return Fraction(str(number))


class Episode:
    """One run's simulator, as a system under test. `ticks` holds every reading so far.

    `ending` says how the simulator ended the episode, and `cut_short` that a round needed more.
    `move` is the last that it was given.
    """

    def __init__(
        self, simulator: SimulatorData, roles: Roles, period: Fraction | None, seed: int
    ) -> None:
        self.simulator, self._seed = simulator, seed % _SEEDS
        self.period = _checked_period(period, simulator.tick)
        self.ticks: list[State] = []
        self._cells, self._declared = dict(simulator.cells), roles.declared
        for name in self._cells:
            if name not in self._declared:
                hint = suggest(name, self._declared)
                raise InputError(f"`cells` names `{name}`, which the model does not have{hint}")
            if not isinstance(domain := self._declared[name], range):
                kind = domains.describe(domain)
                raise InputError(f"`{name}` is cut into cells, so it needs a range, not {kind}")
        self._read = roles.owned_by("world", "system").keys() & roles.used
        required = simulator.requirements.system.variables.domains if simulator.requirements else {}
        self._judged = {*required, *self._read} - self._cells.keys()
        self._now = Now(None, None, None, 0.0)
        self.move, self.notes = State(), list[str]()
        self._reading: dict[str, Any] = {}
        self.ending, self.terminated, self.cut_short = "", False, False

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """A simulator that was made for this run is closed. One that was given is only held."""
        given = self.simulator.env
        if not is_env(given):
            try:
                yield
            finally:
                try:
                    called("the simulator's `close`", getattr(self._now.env, "close", lambda: None))
                except SystemFailure as failure:  # the run's verdict must not be lost to it
                    self.notes.append(failure.message)
            return
        with _lock:
            if id(given) in _in_use:
                raise InputError("two runs at once share a simulator: give a function to make one")
            _in_use.add(id(given))
        try:
            yield
        finally:
            _in_use.discard(id(given))

    def __call__(self, state: object, move: Mapping[str, Any]) -> dict[str, Any]:
        """Carry out a move, and cut the last reading into cells."""
        command = {name: self._in_units(name, value) for name, value in move.items()}
        self.move = State(move)
        if state is None:
            self._reset(command)
        for _ in range(0 if state is None else int(self.period / self.simulator.tick)):
            if self.ending:
                self.cut_short = True
                raise SystemFailure(self.ending)
            self._step(command)
        return self.reply()

    def reply(self) -> dict[str, Any]:
        """The last reading, in cells."""
        if missing := self._read - self._reading.keys():
            hint = suggest(min(missing), self._reading.keys() - self._declared.keys())
            hint = hint.replace("did you mean", "is it")
            raise SystemFailure(f"`read` gives no `{min(missing)}`{hint}")
        return {name: self._in_cells(name, value) for name, value in self._reading.items()}

    def _reset(self, command: dict[str, Any]) -> None:
        given, options = self.simulator.env, self.simulator.options
        env = given if is_env(given) else called("the simulator", given)
        self._now = self._now._replace(env=env)
        options = called("`options`", options, dict(command)) if callable(options) else options
        more = {} if options is None else {"options": options}
        found = called("the simulator", env.reset, seed=self._seed, **more)
        observation, info = _parts(found, "reset", ("observation", "info"))
        self._record(Now(env, observation, info, 0.0), command)

    def _step(self, command: dict[str, Any]) -> None:
        env, time = self._now.env, float(len(self.ticks) * self.simulator.tick)
        action = called("`act`", self.simulator.act, self._now, dict(command))
        found = called("the simulator", env.step, action)
        names = ("observation", "reward", "terminated", "truncated", "info")
        observation, _, terminated, truncated, info = _parts(found, "step", names)
        self._record(Now(env, observation, info, time), command)
        if terminated or truncated:
            how = "ended the episode" if terminated else "ran out of time"
            self.ending, self.terminated = f"the simulator {how} at {time:.10g} s", bool(terminated)

    def _record(self, now: Now, command: Mapping[str, Any]) -> None:
        self._now, given = now, called("`read`", self.simulator.read, now)
        if not isinstance(given, Mapping):
            message = f"`read` gave {brief(repr(given))}, not a mapping from signal to value"
            raise SystemFailure(message)
        reading = {
            str(name): _plain(name, value, now.time, name in self._judged)
            for name, value in given.items()
        }
        if TIME in reading or TIME in command:
            raise SystemFailure(f"`{TIME}` is the name of the ticks' own clock; choose another")
        if self.ticks and (odd := reading.keys() ^ self._reading.keys()):
            raise SystemFailure(f"`read` gives `{min(odd)}` at some ticks only")
        self._reading = reading
        self.ticks.append(State({TIME: now.time, **reading, **command}))

    def _in_units(self, name: str, value: Any) -> Any:
        """A command aims at the middle of its cell."""
        return float((value + Fraction(1, 2)) * self._cells[name]) if name in self._cells else value

    def _in_cells(self, name: str, value: Any) -> Any:
        if name not in self._cells:
            if isinstance(self._declared.get(name), range) and _is_number(value) and value % 1:
                raise SystemFailure(
                    f"`read` gave `{name}` the value {float(value):.10g}, but the model counts it "
                    "in whole numbers: give it a size in `cells`"
                )
            return value
        if not _is_number(value):
            raise SystemFailure(f"`read` gave `{name}` the value {value!r}, which is in no cell")
        return math.floor(_exact(value) / self._cells[name])


def _checked_period(period: Fraction | None, tick: Fraction) -> Fraction:
    if period is None:
        raise InputError("a simulator needs the length of a round: write `period 1 s` in the model")
    if period % tick:
        both = durations.text(period), durations.text(tick)
        raise InputError("a round of {} is not a whole number of ticks of {}".format(*both))
    return period


def _parts(found: Any, call: str, names: tuple[str, ...]) -> Any:
    if not (isinstance(found, tuple) and len(found) == len(names)):
        wanted = ", ".join(names)
        raise SystemFailure(f"the simulator's `{call}` gave {brief(repr(found))}, not ({wanted})")
    return found


def _plain(name: object, value: Any, time: float, is_judged: bool) -> Any:
    """A value of Python's own. A NaN that no clause judges would hide a breakdown."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if not isinstance(value, bool | int | float | Fraction | str) or (
        value != value and not is_judged
    ):
        raise SystemFailure(
            f"at {time:.10g} s `read` gave `{name}` the value {brief(repr(value))}, which is not "
            "a number, a Boolean or a word"
        )
    return value
