"""The evidence in a log that has a row for each step."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from agcontracts.judging import margins
from agcontracts.judging.evidence import Doubt, Evidence, earliest
from agcontracts.judging.letters import Leaf, Letters
from agcontracts.judging.predicates import finite
from agcontracts.signals.columns import Array
from agcontracts.signals.options import LogFormat
from agcontracts.signals.readers.selection import Selection
from agcontracts.signals.sampling import Known
from agcontracts.signals.store import spans
from agcontracts.signals.untimed import RowLog
from ltl.language.domains import Domain
from ltl.language.formula import Formula
from ltl.language.normal import is_state
from ltl.language.traces import State
from ltl.monitoring import bits
from ltl.monitoring.conjuncts import is_timeless
from ltl.monitoring.prefixes import Prefix
from ltl.monitoring.traces import Masked, Trace
from ltl.runtime.deadline import Deadline

_STATES = 8  # kept at hand, as every conjunct asks for the same last one


def for_a_solver(state: Mapping[str, Any]) -> State:
    """Without NaN, and with a large number for an infinite one."""
    return State({name: finite(value) for name, value in state.items() if value == value})


class Rows(Letters, Trace):
    """A log's rows as a trace."""

    def __init__(self, log: RowLog, deadline: Deadline) -> None:
        super().__init__(log.spool, deadline)
        self.log = log
        self._states = lru_cache(_STATES)(lambda row: for_a_solver(log.states(row, row + 1)[0]))

    def __len__(self) -> int:
        return self.log.length

    def known(self, leaf: Leaf, start: int, stop: int, paired: bool, written: bool) -> Known:
        name, primed = leaf
        return Known(self.log.series[name].read(start + primed, stop + primed, written))

    def state(self, step: int) -> State:
        return self._states(step)

    def column(self, letter: Formula, value: bool = True) -> int:
        truth, void = self.marks(letter, "truth"), self.marks(letter, "void")
        return truth if value else bits.first(self.decided(letter)) & ~(truth | void)


class Recorded(Evidence, ABC):
    """Evidence whose numbers are in columns, so that it has margins and can be plotted."""

    @abstractmethod
    def margin(self, clause: Formula, conjuncts: Sequence[Formula]) -> float:
        """It may be infinite."""

    @abstractmethod
    def step_range(self) -> range: ...

    @abstractmethod
    def steps_of(self, prefix: Prefix, start: int, stop: int) -> Array:
        """The step of each of some moments of a reading."""

    @abstractmethod
    def values(self, term: Formula) -> Iterator[tuple[Array, Array]]:
        """A variable or a number, in pieces: some steps, and its values there, or NaN."""

    @abstractmethod
    def states(self, start: int, stop: int) -> tuple[State, ...]:
        """The plain values at some steps."""


class RowEvidence(Recorded):
    """If a column of times says that the rows are not steps, then from there on only the order of
    the rows is known."""

    trace: Rows

    def __init__(
        self, rows: Rows, period: Fraction | None, unplayed: Collection[str] | None = None
    ) -> None:
        super().__init__(rows, period, unplayed)
        self._misstep = rows.log.misstep
        self._in_step = self._misstep and self._misstep.rows

    @staticmethod
    def of(
        states: Sequence[State],
        declared: Mapping[str, Domain],
        period: Fraction | None,
        unplayed: Collection[str] | None,
    ) -> RowEvidence:
        """Of a live run. Close its `trace.log` to free it."""
        log = RowLog(Selection("the run", declared, LogFormat()), period)
        log.take_states(states)
        return RowEvidence(Rows(log, Deadline()), period, unplayed)

    def sure(self, f: Formula) -> Prefix:
        if (rows := self._in_step) is None or is_timeless(f):
            return super().sure(f)
        trace = Masked(self.trace, lambda letter: ~bits.first(rows - (not is_state(letter))))
        return Prefix(trace).until(self.end)

    def solver_horizon(self, conjuncts: Sequence[Formula]) -> int | None:
        return earliest([self.horizon, None if all(map(is_timeless, conjuncts)) else self._in_step])

    def doubt(self, f: Formula) -> Doubt | None:
        misstep, rows = self._misstep, None if is_timeless(f) else self._in_step
        is_off = rows is not None and rows < self.plain(f).length
        if misstep and is_off and not self.sure(f).certain(f) & 1:
            return Doubt(rows or 0, misstep.notice)
        return super().doubt(f)

    def margin(self, clause: Formula, conjuncts: Sequence[Formula]) -> float:
        return margins.margin(clause, self.trace, self.plain(clause).length)

    def step_range(self) -> range:
        return range(len(self.trace))

    def steps_of(self, prefix: Prefix, start: int, stop: int) -> Array:
        return np.arange(start, stop)

    def values(self, term: Formula) -> Iterator[tuple[Array, Array]]:
        rows = self.trace
        for span in spans(len(rows)) if term.op == "var" else ():
            yield np.arange(*span), rows.log.series[term.value[0]].values.read(*span).astype(float)
        for start, block in rows.blocks(term >= 0, len(rows)) if term.op != "var" else ():
            yield np.arange(len(values := block.margins())) + start, values

    def states(self, start: int, stop: int) -> tuple[State, ...]:
        return self.trace.log.states(start, stop)
