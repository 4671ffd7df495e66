"""What flight logs and bags share: messages on topics, whose times may come from a field."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from agcontracts.signals.columns import Array
from agcontracts.signals.errors import MisreadError
from agcontracts.signals.options import NANOSECONDS
from agcontracts.signals.readers import stamps, timeunits
from agcontracts.signals.readers.chunks import POINT, Cells
from agcontracts.signals.readers.selection import Selection, loose, time_like
from ltl.errors import Place, brief


def message_at(wanted: Selection, key: str, row: int) -> tuple[str, Place]:
    return f"row {row} of `{wanted.headers[key]}`", Place(wanted.file)


def time_field(wanted: Selection, topics: Iterable[str]) -> str | None:
    """The field that `--time` names, loosely spelt and without any topic before it."""
    if (name := wanted.form.time) is None:
        return None
    topic, _, field = name.partition(".")
    return loose(field if field and loose(topic) in map(loose, topics) else name)


def goes_by_field(wanted: Selection, has_it: Mapping[str, bool], own: str) -> bool:
    """Whether the times come from the field that `--time` names, given which needed topics have it.

    A plain name such as `time` may be meant for a table among the logs. Then the log's `own` serve.
    """
    name, lacking = wanted.form.time, [topic for topic, has in has_it.items() if not has]
    if name is None or not lacking:
        return name is not None
    if len(lacking) == len(has_it) and time_like([name]) is not None:
        wanted.notices.append(f"no topic has a field `{name}`, so the times are {own}")
        return False
    message = f"`{lacking[0]}` has no field `{brief(name)}` to give its times"
    if wanted.declared:
        message += f"; all needed topics must go by one clock. Without --time, the times are {own}"
        raise MisreadError(message, Place(wanted.file))
    wanted.notices.append(f"{message}; such topics are listed with {own}")
    return True


def field_times(cells: Cells, topic: str, wanted: Selection, usual: str | None = None) -> Array:
    """Nanoseconds, from numbers in a field. Its unit is `usual` if nothing names another."""
    name, place = wanted.form.time or "", Place(wanted.file)
    unit = wanted.form.time_unit or timeunits.known(timeunits.in_header(name) or "") or usual
    if unit is None:
        message = f"`{name}` in `{topic}` is a number; say with --time-unit which of "
        raise MisreadError(message + f"{', '.join(NANOSECONDS)} it counts", place)
    found = stamps.read(cells, unit, POINT)
    if found.error:
        raise MisreadError(f"`{name}` in `{topic}`: {found.error.message}", place)
    return np.asarray(found.times[0])


def check_set(times: Array, topic: str, wanted: Selection) -> None:
    """A publisher that never fills its stamps in would put all its samples at one time."""
    if wanted.declared and len(times) > 1 and not times.any():
        message = (
            f"`{wanted.form.time}` is never set in `{topic}`: it is always 0; leave out --time"
        )
        raise MisreadError(message, Place(wanted.file))


class Clocks(NamedTuple):
    """A topic's first and last message, on the recorder's clock and on that of its own field."""

    recorded: tuple[int, int]
    stamped: tuple[int, int]

    @property
    def rate(self) -> float:
        """Seconds of the field's clock in one of the recorder's; 1 where that cannot be told."""
        spans = [last - first for first, last in self]
        return spans[1] / spans[0] if min(spans) > 0 else 1.0

    def carried(self, times: Array) -> Array:
        """Times of the recorder on the field's clock, so that a topic is still seen to stop."""
        side = (times > self.recorded[0]).astype(int)
        later = ((times - np.array(self.recorded)[side]) * self.rate).clip(-(2**61), 2**61)
        return np.asarray(np.array(self.stamped)[side] + np.rint(later).astype(np.int64))
