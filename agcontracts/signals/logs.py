"""What all logs have in common: a series of samples for each variable, which grows as it is fed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.selection import Selection
from agcontracts.signals.series import Series
from agcontracts.signals.store import Spool
from ltl.errors import Error


class Flaw(NamedTuple):
    """The moment up to which a log can be judged, and why no further.

    `outside` is the variable, if the flaw is a number outside its range. That is judged too.
    """

    time: int | None
    error: Error
    outside: str | None = None


class Log(ABC):
    """The samples that were read so far. Close it to free them.

    A moment is a row's number, or in a timed log a time in nanoseconds.
    """

    def __init__(self, wanted: Selection, period: Fraction | None) -> None:
        self.name, self.period, self.notices = wanted.file, period, wanted.notices
        self.wanted, self.spool = wanted, Spool()
        self.series: dict[str, Series] = {}
        self.failure: Error | None = None  # why the reading stopped before the log's end

    def close(self) -> None:
        self.spool.close()

    @abstractmethod
    def take(self, chunk: Chunk) -> None:
        """Add some rows. At an error, those before it are kept."""

    @abstractmethod
    def finish(self) -> None:
        """Check what only the whole log shows, and write its notices."""

    @abstractmethod
    def flaw(self, names: frozenset[str]) -> Flaw | None:
        """The first flaw that bears on these variables."""
