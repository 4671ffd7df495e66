"""Opening a log of any format as blocks of steps."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from agcontracts.signals import copies, timed, untimed
from agcontracts.signals.columns import Block, Log
from agcontracts.signals.options import LogFormat
from agcontracts.signals.readers import formats, frames
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.selection import Selection
from agcontracts.values.states import checked_values
from ltl.errors import InputError, Place
from ltl.language.domains import Domain

# Taken from an iterable at a time, at first and at most, as it may be slow to give them.
_FIRST_STATES, _STATES = 64, 4096


def is_timed(source: Any, form: LogFormat) -> bool:
    kind = formats.format_of(source)
    return form.time is not None or bool(kind and kind.has_clock)


def name_of(source: Any) -> str:
    return str(os.fspath(source)) if formats.is_path(source) else "the trace"


def chunks_of(
    source: Any, select: Callable[[LogFormat], Selection], form: LogFormat
) -> tuple[Selection, Iterator[Chunk]]:
    """The source's chunks, under a selection that `select` makes from the options that apply."""
    kind = formats.format_of(source)
    if not (kind and kind.has_clock):
        wanted = select(form)
        return wanted, formats.chunks(source, kind, wanted)
    wanted = select(replace(form, time=None, time_unit=None, by=None))
    wanted.timed = True
    if form.time or form.time_unit or form.by:
        unused = "--time, --time-unit and --by are not used"
        wanted.notices.append(f"{kind.name} has its own times and topics, so {unused}")
    return wanted, formats.chunks(source, kind, wanted)


def open_log(
    source: Any,
    declared: Mapping[str, Domain],
    form: LogFormat,
    period: Fraction | None = None,
    tick: Callable[[int], None] | None = None,
) -> Log:
    """A path, a table or an iterable of states. `tick` is told the rows read so far."""
    name, period = name_of(source), form.period_for(period)
    wanted, chunks = chunks_of(source, lambda own: Selection(name, declared, own), form)
    if isinstance(source, copies.Copy):
        wanted.path = source.path
    log = Log(name, period, wanted.timed, notices=wanted.notices)
    if wanted.timed:
        if period is None:
            message = "a timed log needs the length of a step: write `period 0.1 s` in the model, "
            raise InputError(message + "or give --period SECONDS", Place(name))
        log.blocks = timed.blocks(_ticking(chunks, tick), wanted, period, log)
        return log
    for flag, given in (("by", form.by), ("time-unit", form.time_unit), ("max-gap", form.max_gap)):
        if given is not None:
            raise InputError(
                f"--{flag} needs the log's times: name their column with --time", Place(name)
            )
    if formats.is_path(source) or frames.is_table(source):
        log.blocks = untimed.blocks(_ticking(chunks, tick), wanted, period)
    else:
        log.blocks = _state_blocks(source, declared, tick)
    return log


def _ticking(chunks: Iterable[Chunk], tick: Callable[[int], None] | None) -> Iterator[Chunk]:
    count = 0
    for chunk in chunks:
        yield chunk
        count += len(chunk.rows)
        if tick:
            tick(count)


def _state_blocks(
    states: Iterable[Any], declared: Mapping[str, Domain], tick: Callable[[int], None] | None
) -> Iterator[Block]:
    checked = (checked_values(s, declared, declared, f"step {i}") for i, s in enumerate(states))
    start = 0
    while batch := list(islice(checked, min(start + _FIRST_STATES, _STATES))):
        yield Block.of(start, batch, declared)
        start += len(batch)
        if tick:
            tick(start)
