"""The calls to a simulator that has Gymnasium's `reset` and `step`, in real units."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeAlias

from agcontracts.running.calls import SystemFailure, called, within
from ltl.errors import InputError, brief
from ltl.language import domains

# Where Gymnasium and Stable-Baselines3 leave the last observation when they reset by themselves.
_AUTORESET = ("final_obs", "final_observation", "terminal_observation")

_in_use: set[int] = set()
_lock = threading.Lock()


class Now(NamedTuple):
    """The simulator, what it last returned, and the seconds since its reset."""

    env: Any
    observation: Any
    info: Any
    time: float


class Tick(NamedTuple):
    """What `read` gave, and whether the episode ended there. `success` is the simulator's own
    word on a terminated one, if it has any."""

    reading: dict[str, Any]
    terminated: bool = False
    truncated: bool = False
    success: bool | None = None


# Carries out a command for so many ticks (none is the reset) or to the episode's end, within some
# seconds. Each tick is handed over as it comes, so that a later crash loses none.
Advance: TypeAlias = Callable[[Mapping[str, Any], int, float | None, Callable[[Tick], None]], None]


class Bridge(Protocol):
    """A simulator, in this process or in another."""

    @property
    def takes_first_move(self) -> bool: ...

    def opened(self, seed: int, notes: list[str]) -> AbstractContextManager[Advance]:
        """One episode. A failure to close it goes to `notes`, so that it costs no verdict."""


def is_env(env: object) -> bool:
    """Whether it is a simulator itself, and not something that makes one."""
    return not isinstance(env, type) and hasattr(env, "reset") and hasattr(env, "step")


@dataclass(frozen=True)
class LocalBridge:
    """The user's simulator and functions, as `Simulator` takes them."""

    env: Any = field(hash=False)
    read: Callable[[Now], Mapping[str, Any]]
    act: Callable[[Now, dict[str, Any]], Any]
    tick: Fraction
    options: Any = field(hash=False)

    @property
    def takes_first_move(self) -> bool:
        return callable(self.options)

    @contextlib.contextmanager
    def opened(self, seed: int, notes: list[str]) -> Iterator[Advance]:
        """A simulator that was made for this run is closed. One that was given is only held."""
        stepper = _Stepper(self, seed)
        if not is_env(self.env):
            try:
                yield stepper.advance
            finally:
                try:
                    called("the simulator's `close`", getattr(stepper.env, "close", lambda: None))
                except SystemFailure as failure:
                    notes.append(failure.message)
            return
        with _lock:
            if id(self.env) in _in_use:
                raise InputError("two runs at once share a simulator: give a function to make one")
            _in_use.add(id(self.env))
        try:
            yield stepper.advance
        finally:
            _in_use.discard(id(self.env))


class _Stepper:
    def __init__(self, bridge: LocalBridge, seed: int) -> None:
        self._bridge, self._seed, self._steps = bridge, seed, 0
        self.env: Any = None

    def advance(
        self,
        command: Mapping[str, Any],
        ticks: int,
        seconds: float | None,
        record: Callable[[Tick], None],
    ) -> None:
        def play() -> None:
            if not ticks:
                record(self._reset(command))
            for _ in range(ticks):
                record(tick := self._step(command))
                if tick.terminated or tick.truncated:
                    return

        try:
            within(seconds, play)
        except SystemFailure as failure:
            if getattr(self.env, "num_envs", None) != 1 or self._steps > 1:
                raise
            hint = "it is a vector of one environment, so its values and actions come in batches"
            raise SystemFailure(f"{failure.message}; {hint}") from None

    def _reset(self, command: Mapping[str, Any]) -> Tick:
        given, options = self._bridge.env, self._bridge.options
        self.env = given if is_env(given) else called("the simulator", given)
        if not is_env(self.env):
            made = brief(repr(self.env))
            raise SystemFailure(f"`env` made {made}, which has no `reset` and `step`")
        if isinstance(count := getattr(self.env, "num_envs", 1), int) and count != 1:
            raise SystemFailure(_vectorized(count))
        options = called("`options`", options, dict(command)) if callable(options) else options
        more = {} if options is None else {"options": options}
        found = called("the simulator", self.env.reset, seed=self._seed, **more)
        return Tick(self._read(*_parts(found, "reset", ("observation", "info"))))

    def _step(self, command: Mapping[str, Any]) -> Tick:
        action = called("`act`", self._bridge.act, self._now, dict(command))
        found, self._steps = called("the simulator", self.env.step, action), self._steps + 1
        names = ("observation", "reward", "terminated", "truncated", "info")
        observation, _, *ends, info = _parts(found, "step", names)
        terminated, truncated = map(_flag, ends)
        told = info if isinstance(info, Mapping) and (terminated or truncated) else {}
        if any(key in told for key in _AUTORESET):
            raise SystemFailure(
                "the simulator reset itself in the step that ended its episode, so the last "
                "reading is lost and could hide a crash: turn its autoreset off"
            )
        success = _flag(told["is_success"]) if "is_success" in told else None
        return Tick(self._read(observation, info), terminated, truncated, success)

    def _read(self, observation: Any, info: Any) -> dict[str, Any]:
        self._now = Now(self.env, observation, info, float(self._steps * self._bridge.tick))
        given = called("`read`", self._bridge.read, self._now)
        if not isinstance(given, Mapping):
            message = f"`read` gave {brief(repr(given))}, not a mapping from signal to value"
            raise SystemFailure(message)
        reading = {str(name): domains.scalar(value) for name, value in given.items()}
        for name, value in reading.items():
            if not isinstance(value, bool | int | float | Fraction | str):
                raise unreadable(name, value, self._now.time)
        return reading


def unreadable(name: str, value: object, time: float) -> SystemFailure:
    return SystemFailure(
        f"at {time:.10g} s `read` gave `{name}` the value {brief(repr(value))}, which is not "
        "a number, a Boolean or a word"
    )


def _vectorized(count: object) -> str:
    return (
        f"the simulator is a vector of {brief(count)} environments, and a run plays one: "
        "give a single one, and use --jobs or an executor for several runs at once"
    )


def _flag(value: Any) -> bool:
    if hasattr(value, "__len__") and getattr(value, "shape", None) != () and len(value) != 1:
        raise SystemFailure(_vectorized(len(value)))
    return bool(value[0] if isinstance(value, list | tuple) else value)


def _parts(found: Any, call: str, names: tuple[str, ...]) -> Any:
    if not (isinstance(found, tuple) and len(found) == len(names)):
        wanted = ", ".join(names)
        raise SystemFailure(f"the simulator's `{call}` gave {brief(repr(found))}, not ({wanted})")
    return found
