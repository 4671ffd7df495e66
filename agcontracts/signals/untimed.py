"""A log in which each row is a step, and the notice if its own times say otherwise."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from agcontracts.signals.columns import BLOCK, Array, Block, Column
from agcontracts.signals.options import SECOND
from agcontracts.signals.readers import stamps
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.conversion import converted
from agcontracts.signals.readers.selection import TIME, Selection, loose

# Jitter stays under this many usual intervals, and one dropped row makes two.
_JUMP = 1.5
# Rounded times stay within this share of the period.
_TOLERANCE = 0.2


def blocks(chunks: Iterable[Chunk], wanted: Selection, period: Fraction | None) -> Iterator[Block]:
    start, watch = 0, _TimeWatch(wanted, period)
    for chunk in chunks:
        columns, size = _columns(chunk, wanted), len(chunk.rows)
        watch.see(chunk)
        for at in range(0, size, BLOCK):
            part = {name: column[at : at + BLOCK] for name, column in columns.items()}
            yield Block(start + at, min(BLOCK, size - at), part)
        start += size
    wanted.notices += watch.notices()


def _columns(chunk: Chunk, wanted: Selection) -> dict[str, Column]:
    found = {
        name: converted(chunk.cells[name], name, domain, chunk.marks, sparse=False)
        for name, domain in wanted.declared.items()
        if name in chunk.cells
    }
    if errors := [(name, *f.first_refused) for name, f in found.items() if f.first_refused]:
        name, at, cause = min(errors, key=lambda error: error[1])
        raise chunk.error(name, int(chunk.rows[at]), cause)
    return {name: f.column for name, f in found.items()}


class _TimeWatch:
    """Follows the column that looks like time, up to the first row that is out of step."""

    def __init__(self, wanted: Selection, period: Fraction | None) -> None:
        self._wanted, self._period = wanted, period
        self._last, self._usual = np.zeros(0, np.int64), 0.0
        self._unit, self._trouble, self._is_done = "", "", False

    def see(self, chunk: Chunk) -> None:
        if self._is_done or TIME not in chunk.cells:
            return
        cells = chunk.cells[TIME]
        if not self._unit:  # times since 1970 in a small unit are out of range as seconds
            units = (self._wanted.time_unit(), "ns")
            fit = (u for u in units if not stamps.nanoseconds(cells[:1], u, chunk.marks)[1])
            self._unit = next(fit, "s")
        times, bad = stamps.nanoseconds(cells, self._unit, chunk.marks)
        steps: Array = np.diff(np.concatenate((self._last, times)))
        if not self._usual and (steps > 0).any():
            self._usual = float(np.sort(forward := steps[steps > 0])[(len(forward) - 1) // 2])
        odd = np.flatnonzero((steps <= 0) | (steps > _JUMP * self._usual))
        if len(odd):
            step, at = steps[odd[0]], odd[0] + 1 - len(self._last)
            what = "jumps" if step > 0 else "runs backwards" if step else "repeats"
            self._trouble = f"{what} at row {chunk.rows[at]}"
        self._last, self._is_done = times[-1:], bool(bad or self._trouble)

    def notices(self) -> list[str]:
        header, trouble = self._wanted.headers.get(TIME, ""), self._trouble
        if not trouble and self._period and self._usual and "frame" not in loose(header):
            # The unit is not known, so a factor of 1,000 proves nothing.
            ratio = self._usual / SECOND / self._period
            if abs(ratio / 1000 ** round(math.log(ratio, 1000)) - 1) > _TOLERANCE:
                trouble = f"its rows are not one period ({float(self._period):g} s) apart"
        if not trouble:
            return []
        return [
            f"`{header}` looks like time and {trouble}, but each row is taken as one step; "
            f"give --time {header if header.isidentifier() else repr(header)} to follow it, "
            "and --by COLUMN if each vehicle has its own rows"
        ]
