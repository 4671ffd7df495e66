"""From a recorded log to what is known of each signal.

`sources` reads a log, through the `readers`, into a `series` for each variable. A timed log also
has `clocks`, from which `timelines` makes the moments to judge, and `sampling` says what is known
at each. All of that needs NumPy, which is slow to import, so this door opens it on first use.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from agcontracts.files import PathLike
from agcontracts.signals.options import LogFormat
from ltl.errors import InputError
from ltl.language.domains import Domain
from ltl.language.traces import State

__all__ = ["LogFormat", "Source", "read_log"]

# A path, states, or a table: a mapping of arrays or a DataFrame, both of which are iterable.
Source: TypeAlias = "PathLike | Iterable[Any]"


def read_log(
    path: PathLike,
    declared: Mapping[str, Domain],
    form: LogFormat,
    needed: Collection[str] | None = None,
) -> Iterator[State]:
    """The rows of a text file as states. A variable that is not `needed` may have no column.

    A number outside its range is handed on to be judged, and ends the rows.
    """
    from agcontracts.signals import untimed
    from agcontracts.signals.columns import state_at
    from agcontracts.signals.readers import selection, textfiles

    if form.time is not None:
        raise InputError("a timed log has no row for each step")
    wanted = selection.Selection(os.fspath(path), declared, form, needed)
    for chunk in textfiles.chunks(wanted):
        columns, size, error, outside = untimed.columns_of(chunk, wanted)
        yield from (state_at(columns, row) for row in range(size))
        if error and outside is None:
            raise error
        if error:
            return
