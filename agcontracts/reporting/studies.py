"""The scenes of the bundled case studies, each known by its file's name."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from agcontracts.reporting.scenes import Scene, Shape

Values = Mapping[str, Any]

_ASPHALT, _PAINT, _SYSTEM, _TESTER = "#4b5563", "#e5e7eb", "#dc2626", "#2563eb"
_CELLS = 24  # a longer road scrolls with the car


def _car(x: float, y: float, color: str, label: str) -> Shape:
    return Shape(x + 0.07, y + 0.2, 0.86, 0.6, color, label)


def road(state: Values, constants: Values) -> Iterator[Shape]:
    shown = min(constants["L"], _CELLS)
    first = max(1, min(state["x"] - shown // 2, constants["L"] - shown + 1))
    yield Shape(0, 0, shown, 2, _ASPHALT)
    for cell in range(shown):
        yield Shape(cell + 0.25, 0.98, 0.5, 0.04, _PAINT)
        yield Shape(cell, 2, 1, 0.5, "none", str(first + cell))
    for name in ("front", "rear"):
        if 0 <= state[name] - first < shown:
            yield _car(state[name] - first, 1, _TESTER, name)
    yield _car(state["x"] - first, state["y"] - 1, _SYSTEM, "car")


def intersection(state: Values, constants: Values) -> Iterator[Shape]:
    yield from (Shape(3, 0, 2, 8, _ASPHALT), Shape(0, 3, 8, 2, _ASPHALT))
    yield from (Shape(2.15, 3.1 + 0.32 * k, 0.7, 0.16, _PAINT) for k in range(6))
    for k in (0, 1, 2, 5, 6, 7):
        yield Shape(3.98, k + 0.25, 0.04, 0.5, _PAINT)
    green, clock = constants["GREEN"], state["clock"]
    light = (
        "#16a34a"
        if clock < green
        else "#ca8a04"
        if clock < green + constants["YELLOW"]
        else "#b91c1c"
    )
    yield Shape(5.2, 5.2, 0.8, 0.8, light, str(clock), round=True)
    yield Shape(3.15, state["oncoming"] + 0.05, 0.7, 0.9, _TESTER, "test")
    yield Shape(2.28, 5.53 - state["pedestrian"] / 2, 0.44, 0.44, "#7c3aed", "P", round=True)
    yield Shape(state["z"] + 0.1, state["y"] + 0.1, 0.8, 0.8, _SYSTEM, "car")


def crosswalk(state: Values, constants: Values) -> Iterator[Shape]:
    yield Shape(0, 1, constants["END"] + 1, 1, _ASPHALT)
    yield from (Shape(constants["CROSSWALK"], 1.1 + 0.3 * k, 1, 0.15, _PAINT) for k in range(3))
    if state.get("crossing"):
        yield Shape(constants["CROSSWALK"] + 0.2, 1.2, 0.6, 0.6, "#7c3aed", "P", round=True)
    yield _car(state["x"], 1, _SYSTEM, f"v={state['v']}")
    yield Shape(0, 0, 4, 1, "none", f"visibility {state.get('visibility', '')}")


def ring(state: Values, constants: Values) -> Iterator[Shape]:
    def cell(k: int) -> tuple[float, float]:
        return 2 - 2 * math.cos(k * math.pi / 4), 2 - 2 * math.sin(k * math.pi / 4)

    yield from (Shape(*cell(k), 1, 1, "#9ca3af", str(k), round=True) for k in range(8))
    for name, color, inset in (("p1", _SYSTEM, 0.05), ("p2", _TESTER, 0.15)):
        if name == "p1" or name in state:
            x, y = cell(state[name])
            yield Shape(x + inset, y + inset, 1 - 2 * inset, 1 - 2 * inset, color, name, round=True)


_SCENES: dict[str, Scene] = {
    "lane_change.agc": road,
    "left_turn.agc": intersection,
    "crosswalk.agc": crosswalk,
    "formation.agc": ring,
}


def scene_for(file: str) -> Scene | None:
    """A copy of a case study has its scene too. The caller must expect it not to fit."""
    return _SCENES.get(PurePath(file).name)
