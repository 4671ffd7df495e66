"""Some values of one variable as a NumPy array, with no loss of digits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ltl.language.domains import Domain, Value
from ltl.language.traces import State

Array: TypeAlias = NDArray[Any]

# Rows in a chunk: enough to hide the cost of a NumPy call, and few enough to stay in the cache.
BLOCK = 1 << 16
# Every entry of a bytes array is as wide as the widest, so longer texts are kept as objects.
_WIDEST = 64


@dataclass(frozen=True, eq=False)
class Column:
    """One variable's values: `bool`, an enumeration's indices, or the floats nearest to numbers.

    A number is exactly the shortest decimal that gives its float, so 0.1 is one tenth, unless
    `written` spells it out. An empty entry there spells nothing.
    """

    domain: Domain
    values: Array
    written: Array | None = None

    @classmethod
    def of(cls, domain: Domain, values: Sequence[Value | float]) -> Column:
        """From members of the domain, or any numbers."""
        if domain is bool:
            return cls(domain, np.array(values, bool))
        if isinstance(domain, tuple):
            index: dict[Any, int] = {word: i for i, word in enumerate(domain)}
            return cls(domain, np.array([index[word] for word in values], np.int32))
        pairs = list(map(_rounded, values))
        texts = [text for _, text in pairs]
        widest = max(map(len, texts), default=0)
        written = np.array(texts, object if widest > _WIDEST else bytes) if widest else None
        return cls(domain, np.array([near for near, _ in pairs], float), written)

    @classmethod
    def joined(cls, parts: Sequence[Column]) -> Column:
        if len(parts) == 1:
            return parts[0]
        written = None
        if any(part.written is not None for part in parts):
            texts = [np.zeros(len(p), "S1") if p.written is None else p.written for p in parts]
            written = np.concatenate(texts)
        return cls(parts[0].domain, np.concatenate([part.values for part in parts]), written)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Array) -> Column:
        written = None if self.written is None else self.written[rows]
        return Column(self.domain, self.values[rows], written)

    def exact(self, row: int) -> Value | float:
        """The value itself. It is a float only if it is infinite, or NaN."""
        value = self.values[row].item()
        if isinstance(self.domain, tuple):
            return self.domain[int(value)]
        if self.domain is bool:
            return bool(value)
        if self.written is not None and self.written[row]:
            number = Fraction(self.written[row].decode())
        elif not math.isfinite(value):
            return float(value)
        else:
            number = Fraction(repr(value))
        return number.numerator if number.denominator == 1 else number


def _rounded(number: Any) -> tuple[float, bytes]:
    try:
        near = float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf, str(number).encode()
    if isinstance(number, float) or (isinstance(number, int) and abs(number) <= 2**53):
        return near, b""
    return near, b"" if Fraction(repr(near)) == number else str(number).encode()


def state_at(columns: Mapping[str, Column], row: int) -> State:
    return State({name: column.exact(row) for name, column in columns.items()})
