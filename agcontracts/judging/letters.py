"""The truth of a log's letters at each moment of a timeline, and how sure each truth is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce

import numpy as np

from agcontracts.judging import bounds
from agcontracts.judging.bounds import Bounds
from agcontracts.judging.predicates import Predicates
from agcontracts.signals.bitsets import Bits
from agcontracts.signals.columns import Array, Column
from agcontracts.signals.sampling import Doubts, Known
from agcontracts.signals.store import Spool, spans
from ltl.language.formula import Formula, walk
from ltl.language.normal import is_state
from ltl.runtime.deadline import Deadline

Leaf = tuple[str, bool]  # a variable, and whether it is primed

# The columns of a letter. Its plain `truth` means nothing where NaN leaves it `void`, and is not
# asked for where a signal is `absent`. Where it is `loose`, values between the neighbouring samples
# could change it. Where it is `unsure`, what may have happened between samples could; and
# where it is `lost`, that is because a sample was due and did not come.
KINDS = ("truth", "void", "absent", "loose", "unsure", "lost")


def leaves_of(letter: Formula) -> list[Leaf]:
    nodes = walk([letter], lambda f: () if f.op == "'" else f.args)
    return [((f.args or [f])[0].value[0], f.op == "'") for f in nodes if f.op in ("var", "'")]


def _without_nan(
    read: Callable[[Leaf, bool], Known],
    known: Mapping[Leaf, Known],
    nans: Mapping[Leaf, Array],
    name: str,
    primed: bool,
    written: bool,
) -> Column:
    found = (read((name, primed), True) if written else known[name, primed]).plain
    if (nan := nans.get((name, primed))) is None:
        return found
    return Column(found.domain, np.where(nan, 0, found.values), found.written)


class Block:
    """One letter on some moments. `read` gives a leaf there, with all its digits if asked."""

    def __init__(self, letter: Formula, read: Callable[[Leaf, bool], Known], size: int) -> None:
        self._letter, self._size = letter, size
        self._known = {leaf: read(leaf, False) for leaf in leaves_of(letter)}
        numbers = {
            x: k.plain.values for x, k in self._known.items() if k.plain.values.dtype == float
        }
        self._nans = {x: nan for x, values in numbers.items() if (nan := np.isnan(values)).any()}
        self._doubts = [known.doubts for known in self._known.values() if known.doubts]
        # No bound method: in a cycle, the arrays would wait for the garbage collector.
        self._predicates = Predicates(partial(_without_nan, read, self._known, self._nans), size)

    def _truth(
        self, rows: Array, widen: Callable[[Doubts], tuple[Array, Array]] | None
    ) -> bounds.Truth:
        """On some rows. `widen` says where a value is only between bounds, and where anything."""

        def read(name: str, primed: bool) -> Bounds:
            plain, doubts = self._known[name, primed]
            values = plain.values[rows].astype(float, copy=False)
            if doubts is None or widen is None:
                return Bounds(values, values, np.isnan(values))
            between, anything = (mask[rows] for mask in widen(doubts))
            low, high = (
                np.where(anything, np.nan, np.where(between, end[rows], values))
                for end in (doubts.low, doubts.high)
            )
            return Bounds(low, high, np.isnan(values) & ~between)

        return bounds.truth(self._letter, read)

    def _plain(self) -> tuple[Array, Array]:
        """The truth, and the rows in which NaN leaves it open."""
        truth = self._predicates.truth(self._letter)
        if not self._nans:
            return truth, np.zeros(0, np.intp)
        rows, truth = np.flatnonzero(reduce(np.logical_or, self._nans.values())), truth.copy()
        truth[rows], no = self._truth(rows, None)
        return truth, rows[~(truth[rows] | no)]

    def columns(self, span: int) -> dict[str, Array]:
        """The `KINDS` that are not all false. A slow flag's samples count for a window of `span`
        nanoseconds if enough of them fall in it."""
        truth, void = self._plain()
        found = {"truth": truth}
        if len(void):
            found["void"] = found["loose"] = found["unsure"] = self._marked(void)
        if not self._doubts:
            return found
        rows = np.flatnonzero(reduce(np.logical_or, (d.inferred for d in self._doubts)))
        readings: dict[str, Callable[[Doubts], tuple[Array, Array]]] = {
            "loose": lambda d: (d.inferred & ~d.near, np.zeros(self._size, bool)),
            "unsure": lambda d: (d.inferred, d.overdue | (d.unresolved > span)),
        }
        for kind, widen in readings.items() if len(rows) else ():
            found[kind] = self._marked(void)
            found[kind][rows[~np.where(truth[rows], *self._truth(rows, widen))]] = True
        if "unsure" in found:
            found["absent"] = found["unsure"] & reduce(
                np.logical_or, (d.absent for d in self._doubts)
            )
            found["lost"] = found["unsure"] & reduce(
                np.logical_or, (d.overdue for d in self._doubts)
            )
        return found

    def _marked(self, rows: Array) -> Array:
        marks = np.zeros(self._size, bool)
        marks[rows] = True
        return marks

    def margins(self) -> Array:
        """The letter's margin in the plain reading; NaN where it has none."""
        found = self._predicates.margin(self._letter)
        if blank := [*self._nans.values(), *(d.absent for d in self._doubts)]:
            return np.where(reduce(np.logical_or, blank), np.nan, found)
        return found


class Letters(ABC):
    """A log's letters on one timeline. Each is evaluated once on each moment, as the log grows."""

    def __init__(self, spool: Spool, deadline: Deadline) -> None:
        self._spool, self.deadline = spool, deadline
        self._columns: dict[tuple[Formula, int], dict[str, Bits]] = {}

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def known(self, leaf: Leaf, start: int, stop: int, paired: bool, written: bool) -> Known:
        """A leaf at some moments. If its variable is `paired`, the letter also reads it primed."""

    def decided(self, letter: Formula) -> int:
        """How many moments the letter can be evaluated at."""
        return max(len(self) - (not is_state(letter)), 0)

    def blocks(self, letter: Formula, stop: int, start: int = 0) -> Iterator[tuple[int, Block]]:
        paired = {name for name, primed in leaves_of(letter) if primed}
        for low, high in spans(min(stop, self.decided(letter)), start=start):
            self.deadline.check()

            def read(leaf: Leaf, written: bool, low: int = low, high: int = high) -> Known:
                return self.known(leaf, low, high, leaf[0] in paired, written)

            yield low, Block(letter, read, high - low)

    def marks(self, letter: Formula, kind: str, span: int = 0) -> int:
        """One of the `KINDS`."""
        if (found := self._columns.get(key := (letter, span))) is None:
            found = self._columns[key] = {each: Bits(self._spool) for each in KINDS}
        if (done := len(found["truth"])) < self.decided(letter):
            for start, block in self.blocks(letter, len(self), done):
                for each, marks in block.columns(span).items():
                    found[each].write(start, marks)
        return found[kind].value()
