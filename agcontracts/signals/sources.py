"""Reading a log of any format into series of samples."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from agcontracts.signals.errors import MisreadError
from agcontracts.signals.logs import Log
from agcontracts.signals.options import LogFormat
from agcontracts.signals.readers import formats, frames
from agcontracts.signals.readers.chunks import Chunk
from agcontracts.signals.readers.selection import Selection
from agcontracts.signals.timed import TimedLog
from agcontracts.signals.untimed import RowLog
from agcontracts.values.states import measured_values
from ltl.errors import InputError, Place, UnknownError
from ltl.language.domains import Domain

# Taken from an iterable at a time, at first and at most, as it may be slow to give them.
_FIRST_STATES, _STATES = 64, 4096


def name_of(source: Any) -> str:
    return str(os.fspath(source)) if formats.is_path(source) else "the trace"


def chunks_of(
    source: Any, select: Callable[[LogFormat], Selection], form: LogFormat
) -> tuple[Selection, Generator[Chunk, None, None]]:
    """The source's chunks, under a selection that `select` makes from the options that apply."""
    kind = formats.format_of(source)
    if not (kind and kind.has_clock):
        wanted = select(form)
        return wanted, formats.chunks(source, kind, wanted)
    wanted = select(replace(form, by=None))
    wanted.timed, wanted.own_columns = True, {}  # the reader gives each message its time
    if form.by:
        wanted.notices.append(f"{kind.name} has its own topics, so --by is not used")
    if form.time_unit and not form.time:
        wanted.notices.append(f"{kind.name} has its own times, so --time-unit is not used")
    return wanted, formats.chunks(source, kind, wanted)


def read(
    source: Any,
    declared: Mapping[str, Domain],
    form: LogFormat,
    period: Fraction | None = None,
    tick: Callable[[int], None] = lambda _: None,
) -> Log:
    """Read a path, a table or an iterable of states. `tick` is told the rows read so far.

    If the reading stops at bad input, or as `tick` raises, the log has the rows before that, and
    the error as its `failure`.
    """
    name, period = name_of(source), form.period_for(period)
    wanted, chunks = chunks_of(source, lambda own: Selection(name, declared, own), form)
    log = _opened(wanted, period)
    try:
        try:
            if isinstance(log, RowLog) and not (formats.is_path(source) or frames.is_table(source)):
                _take_states(log, source, tick)
            else:
                count = 0
                for chunk in chunks:
                    log.take(chunk)
                    tick(count := count + len(chunk.rows))
        except MisreadError:
            raise
        except (InputError, UnknownError) as error:
            log.failure = error
        log.finish()
    except BaseException:
        log.close()
        raise
    finally:
        chunks.close()
    return log


def _opened(wanted: Selection, period: Fraction | None) -> Log:
    place = Place(wanted.file)
    if not wanted.timed:
        for flag in wanted.form.timed_flags:
            raise InputError(f"{flag} needs the log's times: name their column with --time", place)
        return RowLog(wanted, period)
    if period is None:
        message = "a timed log needs the length of a step: write `period 0.1 s` in the model, "
        raise InputError(message + "or give --period SECONDS", place)
    return TimedLog(wanted, period)


def _take_states(log: RowLog, states: Iterable[Any], tick: Callable[[int], None]) -> None:
    declared, keeps_nan = log.wanted.declared, log.wanted.form.keeps_nan
    batch: list[Mapping[str, Any]] = []
    try:
        for step, state in enumerate(states):
            found = measured_values(state, declared, declared, f"step {step}", keeps_nan)
            batch.append(found.values)
            if found.error:
                log.outside = found.outside
                raise found.error
            if len(batch) >= min(log.length + _FIRST_STATES, _STATES):
                log.take_states(batch)
                batch = []
                tick(log.length)
    finally:
        log.take_states(batch)
