"""The samples of one signal, as they were recorded."""

from __future__ import annotations

from agcontracts.signals.columns import Array, Column
from agcontracts.signals.store import Spool, Tape
from ltl.language.domains import Domain


class Series:
    """The samples of one variable, in order. `signal` is its name in the log."""

    def __init__(self, signal: str, domain: Domain, spool: Spool) -> None:
        self.signal, self.domain = signal, domain
        self.values, self._written = Tape(spool), Tape(spool)

    def __len__(self) -> int:
        return len(self.values)

    def add(self, column: Column) -> None:
        if column.written is not None:
            self._written.write(len(self), column.written.astype(bytes, copy=False))
        self.values.append(column.values)

    def read(self, start: int, stop: int, written: bool = True) -> Column:
        """Without `written`, a number of many digits is only the float nearest to it."""
        is_spelt = written and self._written.holds(start, stop)
        texts = self._written.read(start, stop, b"") if is_spelt else None
        return Column(self.domain, self.values.read(start, stop), texts)

    def take(self, indices: Array) -> Column:
        texts = self._written.take(indices, b"") if len(self._written) else None
        return Column(self.domain, self.values.take(indices), texts)
