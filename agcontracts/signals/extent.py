"""When a log starts and ends. A lone stamp, far from all the others, moves neither."""

from __future__ import annotations

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.store import SPAN, Tape

_KEPT = 16  # stamps at each end
_LONE = 3  # stamps at one end that can all be strays
_FAR = 10  # usual intervals between a stray and the next stamp
# A needed signal's last sample may also follow a real outage. So it is a stray only beyond this
# many times the length of the rest, which must have this many stamps.
_VERY_FAR, _ENOUGH = 100, 10


class Extent:
    """Keeps the earliest and the latest of all the stamps that it is shown."""

    def __init__(self) -> None:
        self._stamps: Array = np.zeros(0, np.int64)
        self.floor: int | None = None  # when the recorder says that it started

    def __bool__(self) -> bool:
        return bool(len(self._stamps))

    def see(self, times: Array) -> None:
        if len(times) > 4 * _KEPT:
            steps = np.diff(times)
            times = times[np.append(True, steps > 0)] if steps.min() >= 0 else np.unique(times)
            times = np.concatenate((times[:_KEPT], times[-_KEPT:]))
        found = np.unique(np.concatenate((self._stamps, times)))
        is_long = len(found) > 2 * _KEPT
        self._stamps = np.concatenate((found[:_KEPT], found[-_KEPT:])) if is_long else found

    def see_ends(self, times: Tape) -> None:
        """See the first and the last stamps of a whole clock."""
        self.see(times.read(0, min(len(times), SPAN)))
        self.see(times.read(max(len(times) - SPAN, 0), len(times)))

    def begin(self, period: float) -> int:
        first = -_last(-self._stamps[::-1], period, False)
        is_logged = self.floor is not None and first < self.floor <= self._stamps[-1]
        return self.floor if is_logged and self.floor is not None else first

    def end(self, period: float, wary: bool = False) -> int:
        """If `wary`, the stamps are those of needed signals."""
        return _last(self._stamps, period, wary)


def _last(stamps: Array, period: float, wary: bool) -> int:
    times: list[int] = stamps.tolist()
    for count in range(min(_LONE, len(times) - (_ENOUGH if wary else _LONE)), 0, -1):
        rest, outer = times[:-count], times[-count - 1 :]
        nearest, length = min(np.diff(outer).tolist()), rest[-1] - rest[0]
        usual = max(period, *np.diff(rest[-_LONE - 1 :]).tolist())
        if nearest > max(_FAR * usual, length * (_VERY_FAR if wary else count > 1)):
            return rest[-1]
    return times[-1]
