"""Scenes: one state as a picture. A scene is a function from a state and the consts to shapes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, TypeAlias

from ltl.errors import Error, InputError, brief


@dataclass(frozen=True)
class Shape:
    """A box, or an ellipse if `round`, from its top left corner. One unit is about one cell.

    `color` is a CSS name or #hex, or "none" for a bare label.
    """

    x: float
    y: float
    width: float = 1
    height: float = 1
    color: str = "steelblue"
    label: str = ""
    round: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch(r"#[0-9a-fA-F]{3,8}|[a-zA-Z]+", str(self.color)):
            raise InputError(f"`{brief(self.color)}` is not a colour name or a #hex colour")


Scene: TypeAlias = Callable[[Mapping[str, Any], Mapping[str, Any]], Iterable[Shape]]


def drawn(
    scene: Scene, states: Sequence[Mapping[str, Any]], constants: Mapping[str, Any]
) -> tuple[str, list[str]]:
    """The SVG view box that holds every frame, and each frame's elements."""
    frames, boxes = [], []
    for state in states:
        try:
            shapes = list(scene(state, constants))
            own = [tuple(map(float, (s.x, s.y, s.width, s.height))) for s in shapes]
            frames.append("".join(map(_element, shapes, own)))
        except Exception as error:
            is_worded = isinstance(error, Error)
            cause = str(error) if is_worded else f"{type(error).__name__}: {brief(error, 200)}"
            raise InputError(f"the scene failed on {brief(dict(state), 200)}: {cause}") from None
        boxes += own
    boxes = boxes or [(0, 0, 1, 1)]
    left, top = (min(box[i] for box in boxes) - 0.1 for i in (0, 1))
    right, bottom = (max(box[i] + box[i + 2] for box in boxes) + 0.1 for i in (0, 1))
    return f"{left:g} {top:g} {right - left:g} {bottom - top:g}", frames


def _element(shape: Shape, box: Sequence[float]) -> str:
    x, y, width, height = box
    corner = f'rx="{width / 2:g}" ry="{height / 2:g}"' if shape.round else 'rx="0.08"'
    size = f'x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}"'
    body = f'<rect {size} {corner} fill="{escape(shape.color)}"/>'
    if not shape.label:
        return body
    kind = "bare" if shape.color == "none" else "on"
    middle = f'x="{x + width / 2:g}" y="{y + height / 2 + 0.1:g}"'
    return f'{body}<text class="{kind}" {middle}>{escape(str(shape.label))}</text>'
