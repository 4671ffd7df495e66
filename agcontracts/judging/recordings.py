"""A log that has been read: its columns wait on tapes, and are looked at a block at a time."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from agcontracts.judging.predicates import Predicates, finite
from agcontracts.signals.columns import Array, Block, Column, state_at
from agcontracts.signals.store import Spool, Tape
from ltl.language.domains import Domain
from ltl.language.formula import Formula
from ltl.language.normal import is_state
from ltl.language.traces import State
from ltl.runtime.deadline import Deadline

# Steps looked at together: a float column of them stays in the processor's cache. A multiple of 8.
SPAN = 1 << 15
_SMALL = 1 << 14  # bytes of a letter's column that may stay in memory
_STATES = 8  # kept at hand, as every conjunct asks for the same last one


def spans(length: int, size: int | None = None) -> list[tuple[int, int]]:
    size = size or SPAN
    return [(start, min(start + size, length)) for start in range(0, length, size)]


class Recording:
    """A trace on tapes. Close it to free them."""

    def __init__(self, declared: Mapping[str, Domain], deadline: Deadline) -> None:
        self.declared, self.deadline = declared, deadline
        self._spool, self._length = Spool(), 0
        self._values = {name: Tape(self._spool) for name in declared}
        self._written = {name: Tape(self._spool) for name in declared}
        self._letters: dict[Formula, int | tuple[int, int]] = {}
        self._states = lru_cache(_STATES)(self._state)
        self.overtaken: Samples | None = None

    def __len__(self) -> int:
        return self._length

    def close(self) -> None:
        self._spool.close()
        if self.overtaken is not None:
            self.overtaken.close()

    def allow(self, deadline: Deadline) -> None:
        self.deadline = deadline
        if self.overtaken is not None:
            self.overtaken.allow(deadline)

    def add(self, block: Block) -> None:
        for name in self.declared:
            column = block.columns[name]
            self._values[name].write(self._length, column.values)
            if column.written is not None:
                self._written[name].write(self._length, column.written.astype(bytes, copy=False))
        self._length += block.size
        if block.overtaken is not None and len(block.overtaken.steps):
            if self.overtaken is None:
                self.overtaken = Samples(self.declared, self.deadline)
            self.overtaken.add_from(block)

    def read(self, name: str, start: int, stop: int, written: bool = False) -> Column:
        tape = self._written[name]
        texts = tape.read(start, stop, b"") if written and tape.holds(start, stop) else None
        return Column(self.declared[name], self._values[name].read(start, stop), texts)

    def steps_of(self, start: int, stop: int) -> Array:
        """The step of each of some states."""
        return np.arange(start, stop)

    def states(self, start: int, stop: int) -> tuple[State, ...]:
        """As the log has them, infinities included."""
        if start >= stop:
            return ()
        columns = {name: self.read(name, start, stop, True) for name in self.declared}
        return tuple(state_at(columns, row) for row in range(stop - start))

    def _state(self, step: int) -> State:
        return State({name: finite(v) for name, v in self.states(step, step + 1)[0].items()})

    def state(self, step: int) -> State:
        return self._states(step)

    def predicates(self, letter: Formula, length: int) -> Iterator[tuple[int, Predicates]]:
        """For each block of the steps at which the first `length` states decide a letter."""
        for start, stop in spans(length - (not is_state(letter))):
            self.deadline.check()

            def read(
                name: str, primed: bool, written: bool, at: slice = slice(start, stop)
            ) -> Column:
                return self.read(name, at.start + primed, at.stop + primed, written)

            yield start, Predicates(read, stop - start)

    def column(self, letter: Formula) -> int:
        found = self._letters.get(letter)
        if found is None:
            data = b"".join(
                np.packbits(block.truth(letter), bitorder="little").tobytes()
                for _, block in self.predicates(letter, self._length)
            )
            small = len(data) <= _SMALL
            found = int.from_bytes(data, "little") if small else (self._spool.put(data), len(data))
            self._letters[letter] = found
        return (
            found if isinstance(found, int) else int.from_bytes(self._spool.get(*found), "little")
        )


class Samples(Recording):
    """The states that a later sample of the same step replaced, as a trace of their own."""

    def __init__(self, declared: Mapping[str, Domain], deadline: Deadline) -> None:
        super().__init__(declared, deadline)
        self._steps, self._seconds = Tape(self._spool), Tape(self._spool)
        self.replaced = {name: Tape(self._spool) for name in declared}

    def add_from(self, block: Block) -> None:
        if (found := block.overtaken) is not None:
            self._steps.write(len(self), found.steps)
            self._seconds.write(len(self), found.seconds)
            for name, tape in self.replaced.items():
                tape.write(len(self), found.replaced[name])
            self.add(Block(len(self), len(found.steps), found.columns))

    def steps_of(self, start: int, stop: int) -> Array:
        return self._steps.read(start, stop)

    def step(self, sample: int) -> int:
        return int(self.steps_of(sample, sample + 1)[0])

    def seconds(self, sample: int) -> float:
        return float(self._seconds.read(sample, sample + 1)[0])

    def before(self, step: int) -> int:
        """How many belong to earlier steps."""
        return bisect_left(range(len(self)), step, key=self.step)

    def steps(self, column: int) -> int:
        """From a column over the samples to the column of the steps that have such a sample."""
        found = np.zeros(self.step(len(self) - 1) // 8 + 1, np.uint8)
        for start, marks in unpacked(column, len(self)):
            steps = self.steps_of(start, start + len(marks))[marks]
            np.bitwise_or.at(found, steps >> 3, (1 << (steps & 7)).astype(np.uint8))
        return int.from_bytes(found.tobytes(), "little")


def unpacked(column: int, length: int) -> Iterator[tuple[int, Array]]:
    """The first `length` bits of a column, in blocks of Booleans with their starts."""
    size = length // 8 + 1
    data = np.frombuffer((column & ((1 << length) - 1)).to_bytes(size, "little"), np.uint8)
    for start, stop in spans(length):
        part = data[start // 8 : stop // 8 + 1]
        yield start, np.unpackbits(part, count=stop - start, bitorder="little").view(bool)
