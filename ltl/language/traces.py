"""States and lassos, and how they are shown."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from html import escape
from typing import Any, NoReturn

from ltl.errors import InputError
from ltl.language.domains import Value
from ltl.language.printer import value_text

_ROWS = 40  # a longer table is shown with its middle left out


class State(dict[str, Any]):
    """An immutable, hashable mapping from variable to value."""

    _hash = 0

    def __hash__(self) -> int:  # type: ignore[override]
        if not self._hash:
            self._hash = hash(frozenset(self.items()))
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return State, (dict(self),)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a state is immutable; copy it with dict(state)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


@dataclass(frozen=True, init=False)
class Lasso:
    """An infinite trace: the states of `prefix`, then those of `loop` for ever."""

    prefix: tuple[State, ...]
    loop: tuple[State, ...]

    def __init__(
        self, prefix: Iterable[Mapping[str, Value]], loop: Iterable[Mapping[str, Value]]
    ) -> None:
        object.__setattr__(self, "prefix", tuple(map(State, prefix)))
        object.__setattr__(self, "loop", tuple(map(State, loop)))
        if not self.loop:
            raise InputError("the loop of a lasso needs at least one state")

    @property
    def states(self) -> tuple[State, ...]:
        return self.prefix + self.loop

    def at(self, step: int) -> State:
        start = len(self.prefix)
        return self.prefix[step] if step < start else self.loop[(step - start) % len(self.loop)]

    def to_json(self) -> dict[str, Any]:
        return {
            "prefix": [state_json(s) for s in self.prefix],
            "loop": [state_json(s) for s in self.loop],
        }

    def _marks(self) -> dict[int, str]:
        return dict.fromkeys(range(len(self.prefix), len(self.states)), "loop")

    def __str__(self) -> str:
        return text_table(state_rows(self.states, self._marks()))

    def _repr_html_(self) -> str:
        return html_table(state_rows(self.states, self._marks()))


def value_json(value: Any) -> Any:
    """JSON has no rationals, so one that is not whole is the exact text "p/q". Nor has it NaN."""
    if isinstance(value, float) and value != value:
        return "NaN"
    if isinstance(value, Fraction):
        return value.numerator if value.denominator == 1 else str(value)
    return value


def state_json(state: Mapping[str, Value]) -> dict[str, Any]:
    return {name: value_json(value) for name, value in state.items()}


def state_rows(states: Sequence[Mapping[str, Value]], marks: Mapping[int, str]) -> list[list[str]]:
    """A header, then a row for each step, with the step's mark in the last column."""
    names = list(dict.fromkeys(name for state in states[:_ROWS] for name in state))
    rows = [["step", *names, ""]]
    for step, state in enumerate(states):
        if len(states) <= _ROWS or not _ROWS // 2 <= step < len(states) - _ROWS // 2:
            cells = [value_text(state[n]) if n in state else "" for n in names]
            rows.append([str(step), *cells, marks.get(step, "")])
        elif step == _ROWS // 2:
            rows.append(["…", *[""] * len(names), ""])
    return rows


def text_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(rows: Sequence[Sequence[str]]) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

    return f"<table>{line(rows[0], 'th')}{''.join(line(row, 'td') for row in rows[1:])}</table>"
