"""Recorded logs. `sources` opens one as blocks of steps, and `survey` says what it holds.

A format's reader yields `chunks` of the cells that a `selection` wants. `conversion` makes them
values, and `untimed`, or `timed` with `grid`, makes those steps. All of that needs NumPy, which is
slow to import, so this door opens it on first use.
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
    """The rows of a text file as states. A variable that is not `needed` may have no column."""
    from agcontracts.signals import untimed
    from agcontracts.signals.readers import selection, textfiles

    if form.time is not None:
        raise InputError("a timed log has no row for each step")
    wanted = selection.Selection(os.fspath(path), declared, form, needed)
    for block in untimed.blocks(textfiles.chunks(wanted), wanted, None):
        yield from block.states()
