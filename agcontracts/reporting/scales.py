"""Where values and times lie on a plot, and how they are labelled."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

HEIGHT = 1000  # units of a plot from top to bottom: finer than any screen draws it
_PADDING = 0.1  # of the height, above and below the values; an infinite one lies beyond it
_REACH = 4  # a threshold this many ranges away would flatten the signal, so it stays off the plot
_TICKS = 10  # at most, on the time axis; a narrow window shows every other one


class Scale:
    """The vertical axis of one plot, wide enough for the values and for the thresholds nearby."""

    def __init__(self, values: Iterable[float], thresholds: Sequence[float] = ()) -> None:
        finite = [v for v in values if math.isfinite(v)]
        self.has_values = bool(finite)
        self.least, self.most = min(finite, default=0.0), max(finite, default=0.0)
        reach = _REACH * (self.most - self.least) or math.inf
        near = [v for v in thresholds if self.least - reach <= v <= self.most + reach]
        self.thresholds = [v for v in near if math.isfinite(v)]
        self._low = min([self.least, *self.thresholds])
        # Halves, since the range of two floats may be too large for one.
        self._half = max([self.most, *self.thresholds]) / 2 - self._low / 2
        size = max(abs(self.least), abs(self.most))
        spread = self.most / 2 - self.least / 2
        # Four digits of what varies, so that a latitude is not rounded to a constant.
        self._digits = min(15, 4 + max(0, round(math.log10(size / spread)))) if spread else 15

    def y(self, value: float) -> int:
        if math.isinf(value):
            return 0 if value > 0 else HEIGHT
        share = (value / 2 - self._low / 2) / self._half if self._half else 0.5
        return round(HEIGHT * (1 - _PADDING - share * (1 - 2 * _PADDING)))

    def text(self, value: float) -> str:
        if math.isinf(value):
            return "∞" if value > 0 else "-∞"
        rounded = value if value.is_integer() else float(f"{value:.{self._digits}g}")
        return f"{rounded + 0.0:.15g}" if abs(value) < 1e15 else f"{value:.{self._digits}g}"


def ticks(length: int, period: Fraction | None, first: int = 0) -> list[tuple[float, str]]:
    """Round times, or steps, as their distance from the `first` step and their label."""
    unit = period or Fraction(1)
    least = max(unit, length * unit / _TICKS)
    power = Fraction(10) ** (len(str(least.numerator)) - len(str(least.denominator)) - 1)
    gap = next(power * n for n in (1, 2, 5, 10, 20, 50, 100) if power * n >= least)
    times = (gap * n for n in range(*(math.ceil(s * unit / gap) for s in (first, first + length))))
    return [(float(t / unit - first), f"{float(t):,.10g}" + " s" * bool(period)) for t in times]
