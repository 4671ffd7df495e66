"""A simulator as a system under test: its ticks as rounds, and its real units as cells."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import Any

from agcontracts.algebra.roles import Roles
from agcontracts.running.bridges import Advance, Bridge, Tick, unreadable
from agcontracts.running.calls import SystemFailure
from agcontracts.running.systems import Adapter, Ask
from agcontracts.values.contracts import TestData
from ltl.arithmetic.exact import handed
from ltl.errors import InputError, brief, suggest
from ltl.language import domains, durations
from ltl.language.traces import State

TIME = "time"  # the ticks' own column
_SEEDS = 2**32  # Gymnasium takes no negative seed, and some generators no larger one


@dataclass(frozen=True)
class SimulatorData:
    bridge: Bridge = field(hash=False)
    tick: Fraction
    cells: tuple[tuple[str, Fraction], ...]
    requirements: TestData | None


def unplayed(simulator: SimulatorData, roles: Roles) -> tuple[str, ...] | None:
    """The tester's variables whose first values are not acted on, unless `options` takes them.
    None if the tester makes no moves at all."""
    if not roles.owned_by("tester"):
        return None
    return () if simulator.bridge.takes_first_move else tuple(roles.owned_by("tester"))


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


class Episode(Adapter):
    """One run's simulator, as a system under test. `ticks` holds every reading so far, `last` the
    latest, and `move` is the last that it was given.

    `ending` says how the simulator ended the episode, and `cut_short` that a round needed more.
    A round in which it terminates has a reply only if that `counts`.
    """

    def __init__(
        self,
        simulator: SimulatorData,
        roles: Roles,
        period: Fraction | None,
        seed: int,
        counts: Callable[[Episode], bool],
    ) -> None:
        self._counts = counts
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
        self.move, self.notes, self.last = State(), list[str](), Tick({})
        self.ending, self.cut_short = "", False

    @contextlib.contextmanager
    def connected(self) -> Iterator[Ask]:
        with self.simulator.bridge.opened(self._seed, self.notes) as advance:
            yield partial(self._round, advance)

    def _round(
        self, advance: Advance, state: object, move: Mapping[str, Any], seconds: float | None
    ) -> dict[str, Any]:
        """Carry out a move, and cut the last reading into cells."""
        command = {name: self._in_units(name, value) for name, value in handed(move).items()}
        self.move, before = State(move), len(self.ticks)
        wanted = 0 if state is None else int(self.period / self.simulator.tick)
        if not self.ending:
            advance(command, wanted, seconds, partial(self._record, command))
        played = len(self.ticks) - before
        if played < wanted and not (played and self.last.terminated and self._counts(self)):
            self.cut_short = True
            raise SystemFailure(self.ending)
        return self.reply()

    def reply(self) -> dict[str, Any]:
        """The last reading, in cells."""
        if missing := self._read - self.last.reading.keys():
            hint = suggest(min(missing), self.last.reading.keys() - self._declared.keys())
            hint = hint.replace("did you mean", "is it")
            raise SystemFailure(f"`read` gives no `{min(missing)}`{hint}")
        return {name: self._in_cells(name, value) for name, value in self.last.reading.items()}

    def _record(self, command: Mapping[str, Any], tick: Tick) -> None:
        reading, time = tick.reading, float(len(self.ticks) * self.simulator.tick)
        for name, value in reading.items():
            if value != value and name not in self._judged:  # it would hide a breakdown
                raise unreadable(name, value, time)
        if TIME in reading or TIME in command:
            raise SystemFailure(f"`{TIME}` is the name of the ticks' own clock; choose another")
        if self.ticks and (odd := reading.keys() ^ self.last.reading.keys()):
            raise SystemFailure(f"`read` gives `{min(odd)}` at some ticks only")
        self.last = tick
        self.ticks.append(State({TIME: time, **reading, **command}))
        if tick.terminated or tick.truncated:
            how = "ended the episode" if tick.terminated else "ran out of time"
            how += " without success" * (tick.terminated and tick.success is False)
            self.ending = f"the simulator {how} at {time:.10g} s"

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
