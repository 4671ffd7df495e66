"""A simulator as a system under test."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from agcontracts.api.contracts import Contract
from agcontracts.api.front import Front, checked
from agcontracts.running.bridges import LocalBridge, Now, is_env
from agcontracts.running.simulators import SimulatorData, cell_sizes
from agcontracts.values.contracts import TestData
from ltl.errors import InputError, brief
from ltl.language import durations


@dataclass(frozen=True, init=False, repr=False)
class Simulator(Front[SimulatorData]):
    """`env` has Gymnasium's `reset` and `step`, or makes such a thing for each run.

    At each `tick` of so many seconds, `act(now, move)` gives the action for `step`, and then
    `read(now)` gives the signals, both in real units. `now` has the `env`, its last `observation`
    and `info`, and the `time`. `cells` gives the size of a cell for each variable that the model
    counts in cells. `options` go to `reset`, and may be a function of the first move.
    The contract `requirements` is judged on the ticks, and its verdict counts for the run.
    """

    def __init__(
        self,
        env: Any,
        read: Callable[[Now], Mapping[str, Any]],
        act: Callable[[Now, dict[str, Any]], Any],
        *,
        tick: float | Fraction,
        cells: Mapping[str, float | Fraction] | None = None,
        options: Any = None,
        requirements: Contract | None = None,
    ) -> None:
        if not (is_env(env) or callable(env)):
            wanted = "a simulator has `reset` and `step`, or is a function that makes one"
            raise InputError(f"{wanted}, not {brief(repr(env))}")
        for name, function in (("read", read), ("act", act)):
            if not callable(function):
                raise InputError(f"`{name}` is a function, not {brief(repr(function))}")
        if (seconds := durations.period(tick)) is None:
            raise InputError("`tick` is the seconds that one `step` takes, not None")
        required = None
        if requirements is not None:
            contract = checked(Contract, requirements, "the requirements are a Contract")
            required = TestData(contract.name, contract)
        sizes = cell_sizes({} if cells is None else cells)
        bridge = LocalBridge(env, read, act, seconds, options)
        super().__init__(SimulatorData(bridge, seconds, sizes, required))

    def __repr__(self) -> str:
        return f"<Simulator with ticks of {durations.text(self._data.tick)}>"
