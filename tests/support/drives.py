"""Systems whose truth is known. A drive gives each signal as a function of the step, which may be
fractional. It keeps its contract, but for the guarantee that is named as its fault."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from agcontracts import load
from tests.support.commands import ROOT

STEPS = 600


def pulses(spans, late=0):
    """1 on the steps of each (first, last), moved some steps later."""
    steps = {k + late for first, last in spans for k in range(first, last + 1)}
    return lambda k: int(math.floor(k + 1e-9) in steps)


def bump(at, height, width):
    return lambda k: height * max(0, 1 - abs(k - at) / width)


def episodes(chance, longest=3):
    starts = (100 + 60 * n + chance.randrange(20) for n in range(8))
    return [(k, k + chance.randint(0, longest)) for k in starts]


def cruise(fault, chance):
    at, phase, alarms = chance.uniform(200, 500), chance.uniform(0, 60), episodes(chance)
    surge = bump(at, 7 * (fault == "slow"), 80)
    jolt, close = bump(at, 5 * (fault == "smooth"), 5), bump(at, 60 * (fault == "spaced"), 60)
    return {
        "wind": lambda k: 5 + 2 * math.sin(k / 10),
        "lead_x": lambda k: 2.7 * k + 32 + 2 * math.sin(k / 50) - close(k),
        "x": lambda k: 2.7 * k,
        "v": lambda k: 25 + 0.2 * abs((k + phase) % 40 - 20) + surge(k) - jolt(k),
        "alarm": pulses(alarms),
        "brake": pulses(alarms, 6 if fault == "reacts" else 1),
        "horn": pulses([(a, b + 3) for a, b in alarms], 16 if fault == "warns" else 6),
    }


def tank(fault, chance):
    at, fires = chance.uniform(200, 500), episodes(chance)
    over, silent = bump(at, 90 * (fault == "below"), 80), int(at) * (fault == "alive")
    mode = pulses([(k + 5, k + 25) for k in range(100, 500, 100)], 50 * (fault == "drains"))
    return {
        "inflow": lambda k: 3 * math.sin(k / 30),
        "fire": pulses(fires),
        "permit": pulses([(a - 25, a - 21) for a, _ in fires], 35 * (fault == "allowed")),
        "level": lambda k: 20 + 1.2 * abs(k % 100 - 50),
        "limit": lambda k: 95 + math.sin(k / 40) - over(k),
        "mode": lambda k: "drain" if mode(k) else "idle",
        "pump": pulses([(a - 1, b + (4 if fault == "sprays" else 12)) for a, b in fires]),
        "valve": pulses([(a, a + 4) for a, _ in fires], 20 if fault == "opens" else 4),
        "start": pulses([(a, a + 2) for a, _ in fires]),
        "beat": lambda k: int(k % 12 < 4 and not (silent and silent < k < silent + 60)),
    }


def arm(fault, chance):
    at, grips, stops = chance.uniform(200, 500), episodes(chance), episodes(chance)
    slip, leap = bump(at, 15 * (fault == "tracks"), 40), 5 * (fault == "counts")
    return {
        "load": lambda k: 4 + math.cos(k / 25),
        "grip": pulses(grips),
        "stop": pulses(stops),
        "target": lambda k: 20 * math.sin(k / 80),
        "angle": lambda k: 20 * math.sin((k - 2) / 80) + slip(k),
        "count": lambda k: math.floor(k / 7 + 1e-9) + leap * sum(k >= a for a, _ in grips),
        "closed": pulses([(a, b + 2) for a, b in grips], 16 if fault == "grips" else 10),
        "halted": pulses(stops, 8 if fault == "halts" else 2),
        "lamp": pulses([(a, b + (9 if fault == "shows" else 15)) for a, b in stops]),
    }


class System(NamedTuple):
    """A flaw of one signal hits the `smooth`, the `flag`, the `witness` or the `assumed` one."""

    name: str
    drive: Callable
    smooth: str
    flag: str
    witness: str
    assumed: str

    @property
    def contract(self):
        return _contract(self.name)

    @property
    def faults(self):
        return [c.name.partition(".")[2] for c in self.contract._data.guarantee]

    def reads(self, fault):
        guarantees = self.contract._data.guarantee
        return next(c.formula.variables for c in guarantees if c.name.endswith(f".{fault}"))


@cache
def _contract(name):
    return load(ROOT / "tests" / "fixtures" / "drives" / f"{name}.agc").contracts[name]


SYSTEMS = [
    System("cruise", cruise, "lead_x", "horn", "v", "wind"),
    System("tank", tank, "limit", "valve", "level", "inflow"),
    System("arm", arm, "target", "closed", "angle", "load"),
]
