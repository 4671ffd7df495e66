"""The record of a run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from html import escape
from typing import Any, NamedTuple

from agcontracts.files import PathLike
from agcontracts.judging.judgements import Judgement
from agcontracts.running import tracefiles
from agcontracts.values.settings import Settings
from ltl.errors import InputError
from ltl.language.printer import value_text
from ltl.language.traces import State, html_table, state_json, state_rows, text_table, value_json


class Ticking(NamedTuple):
    """How long a round was, and the verdict of the requirements on the ticks alone."""

    period: Fraction
    judgement: Judgement | None


@dataclass(frozen=True)
class Run(Judgement):
    """A judgement, with the `trace` that was played and its `robustness`.

    `error` says what went wrong with a system that gave no usable reply. `ticks` has each
    reading of a simulator in real units, with its `time` and the move in force.
    """

    robustness: int | Fraction | float | None = None
    trace: tuple[State, ...] = field(default=(), repr=False)
    error: str | None = None
    _settings: Settings = field(default=Settings(), repr=False)
    _test: str = field(default="", repr=False)
    _controls: tuple[str, ...] = field(default=(), repr=False)  # system variables the tester set
    ticks: tuple[State, ...] = field(default=(), repr=False, compare=False, kw_only=True)
    # Of a simulator's run: the tester's variables whose first values it did not act on.
    _unplayed: tuple[str, ...] | None = field(default=None, repr=False, compare=False, kw_only=True)
    _moves: frozenset[State] = field(default=frozenset(), repr=False, compare=False, kw_only=True)
    _ticking: Ticking | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def seed(self) -> int:
        return self._settings.seed

    @property
    def different_moves(self) -> int:
        """How many different moves the tester tried."""
        return len(self._moves)

    def _rows(self) -> list[list[str]]:
        return state_rows(self.trace, {} if self.step is None else {self.step: f"<- {self.clause}"})

    def __str__(self) -> str:
        return summary(self) + (f"\n{text_table(self._rows())}" if self.trace else "")

    def _repr_html_(self) -> str:
        return f"<pre>{escape(summary(self))}</pre>{html_table(self._rows())}"

    def to_json(self) -> dict[str, Any]:
        required = self._ticking and self._ticking.judgement
        return {
            **Judgement.to_json(self),
            "robustness": value_json(self.robustness),
            "error": self.error,
            **asdict(self._settings),
            "controls": list(self._controls),
            "unplayed": None if self._unplayed is None else list(self._unplayed),
            "different_moves": self.different_moves,
            "requirements": required.to_json() if required else None,
            "trace": [state_json(state) for state in self.trace],
        }

    def save(self, path: PathLike) -> None:
        """Write the trace as .csv, .tsv or JSON Lines; or as .json, with its seed and verdict."""
        tracefiles.save(path, self._test, self.trace, self.to_json())

    def save_ticks(self, path: PathLike) -> None:
        """Write a simulator's ticks as a timed log: .csv, .tsv, .json or JSON Lines."""
        if not self.ticks:
            raise InputError("this run has no ticks: they come from a Simulator")
        tracefiles.save(path, self._test, self.ticks, None)


def summary(run: Run) -> str:
    score = "" if run.robustness is None else f"\nrobustness: {value_text(run.robustness)}"  # type: ignore[arg-type]
    return Judgement.__str__(run) + score


def different_moves(runs: Iterable[Run]) -> int:
    return len({move for run in runs for move in run._moves})


def variety(runs: Sequence[Run]) -> str:
    """Many passes say little if they all played the same, so a summary tells what was tried."""
    moves, rounds = different_moves(runs), sum(len(run.trace) for run in runs)
    tried = "1 move" if moves == 1 else f"{moves:,} different moves"
    return f"the tester tried {tried} in {rounds:,} round{'s' * (rounds != 1)}"


def with_ticks(
    run: Run, ticks: Sequence[State], period: Fraction, judgement: Judgement | None
) -> Run:
    return replace(run, ticks=tuple(ticks), _ticking=Ticking(period, judgement))


def ticking_of(run: Run) -> Ticking | None:
    return run._ticking


def unplayed_of(run: Run) -> tuple[str, ...] | None:
    return run._unplayed
