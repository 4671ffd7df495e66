"""What a log holds: each signal with its kind, rate and range."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agcontracts.signals import sources, timed
from agcontracts.signals.clocks import Intervals
from agcontracts.signals.columns import Array
from agcontracts.signals.options import SECOND, LogFormat
from agcontracts.signals.readers import cells
from agcontracts.signals.readers.chunks import Cells, Chunk, Marks, Typed
from agcontracts.signals.readers.conversion import converted
from agcontracts.signals.readers.records import NESTED
from agcontracts.signals.readers.selection import BY, TIME, Selection
from agcontracts.signals.readers.timecolumn import TimeColumn
from ltl.errors import brief
from ltl.language.traces import text_table
from ltl.runtime import progress
from ltl.runtime.deadline import Deadline

_WORDS = 8  # of a signal that are listed


class _Everything(Selection):
    """Every column, under its header. Without `--time`, one that looks like time gives rates."""

    def pick(self, headers: Sequence[str], line: int = 0, whole: bool = True) -> dict[str, int]:
        chosen = super().pick(headers, line, whole)
        own = {i for key, i in chosen.items() if key in self.own_columns}
        for i, header in enumerate(map(cells.tidy, headers)):
            if header and i not in own:
                key = f"{header} (column {i + 1})" if header in chosen else header
                chosen[key], self.headers[key] = i, key
        return chosen


@dataclass
class _Signal:
    samples: int = 0
    low: float = math.inf
    high: float = -math.inf
    is_whole: bool = True
    is_bool: bool = True
    words: dict[str, None] = field(default_factory=dict)
    intervals: Intervals = field(default_factory=Intervals)
    is_backwards: bool = False

    def add(self, found: Cells, marks: Marks, times: Array | None) -> None:
        if isinstance(found, Typed) and found.values.dtype.kind in "mM":
            found = Typed(
                found.values.astype(f"{found.values.dtype.kind}8[us]").view(np.int64) / 1e6,
                found.absent,
            )
        column, good, refused, _ = converted(found, "", float, marks, sparse=True)
        values = column.values[good]
        if len(values):
            self.low, self.high = min(self.low, values.min()), max(self.high, values.max())
            self.is_whole &= bool(((values == np.floor(values)) & np.isfinite(values)).all())
            self.is_bool &= isinstance(found, Typed) and found.values.dtype == bool
        if refused.keys() - {NESTED}:
            texts, codes = found.distinct()
            good = good | np.array([text in refused for text in texts])[codes]
            for text in list(refused)[: _WORDS + 1] if len(self.words) <= _WORDS else ():
                self.words[cells.tidy(text)] = None
        self.samples += int(np.count_nonzero(good))
        if times is not None and good.any():
            self.is_backwards |= bool(self.intervals.add(times[good]).min() < 0)

    def to_json(self) -> dict[str, Any]:
        low, high, words = float(self.low), float(self.high), sorted(self.words)
        truths = {cells.truth(word) for word in words}
        if words and None not in truths and low > high:
            low, high, words = float(False not in truths), float(True in truths), []
        kind = "words" if words else "bool" if self.is_bool else "int" if self.is_whole else "real"
        ends: list[Any] = [None, None]
        if low <= high:
            cast = bool if kind == "bool" else int if self.is_whole else float
            ends = [cast(end) if math.isfinite(end) else str(end) for end in (low, high)]
        median = self.intervals.median()
        return {
            "kind": kind if self.samples else None,
            "samples": self.samples,
            "rate": SECOND / median if median else None,
            "longest_gap": self.intervals.longest / SECOND if median else None,
            "min": ends[0],
            "max": ends[1],
            "words": words[:_WORDS],
            "more_words": len(words) > _WORDS,
        }


@dataclass(frozen=True)
class Survey:
    file: str
    rows: int
    seconds: float | None
    signals: Sequence[dict[str, Any]]
    notices: Sequence[str]

    def to_json(self) -> dict[str, Any]:
        return {"file": self.file, "rows": self.rows, "duration": self.seconds} | {
            "signals": list(self.signals),
            "notices": list(self.notices),
        }

    def __str__(self) -> str:
        table = [["signal", "kind", "samples", "rate", "longest gap", "range"]]
        for s in self.signals:
            pace = [f"{s['rate']:.4g} Hz", f"{s['longest_gap']:.3g} s"] if s["rate"] else ["-", "-"]
            table.append(
                [brief(s["name"], 200), s["kind"] or "-", str(s["samples"]), *pace, _range(s)]
            )
        span = "" if self.seconds is None else f", {self.seconds:.6g} s"
        total = f"{self.file}: {len(self.signals):,} signals, {self.rows:,} rows{span}"
        return f"{text_table(table)}\n{total}"


def _range(signal: dict[str, Any]) -> str:
    def shown(end: Any) -> str:
        return f"{end:.6g}" if isinstance(end, float) else str(end).lower()

    ends = [shown(signal[end]) for end in ("min", "max") if signal[end] is not None]
    parts = [" .. ".join(dict.fromkeys(ends)), *(brief(word, 30) for word in signal["words"])]
    return ", ".join(filter(None, [*parts, "…" * signal["more_words"]])) or "-"


def _times(chunk: Chunk, wanted: Selection, column: TimeColumn) -> Array | None:
    if not wanted.timed and (TIME not in chunk.cells or "frame" in wanted.headers[TIME].lower()):
        return None
    times, error = column.of(chunk)
    if error and wanted.timed:
        raise error
    return None if error else times


def survey(source: Any, form: LogFormat, deadline: Deadline) -> Survey:
    name = sources.name_of(source)
    wanted, chunks = sources.chunks_of(source, lambda own: _Everything(name, {}, own), form)
    signals: dict[str, _Signal] = {}
    counts, column = Counter[str](), TimeColumn(wanted)
    for chunk in chunks:
        times, parts = _times(chunk, wanted, column), {"": np.arange(len(chunk.rows))}
        if BY in wanted.own_columns:
            labels, codes = timed.members_of(chunk, wanted)
            parts = {f"{x}.": np.flatnonzero(codes == i) for i, x in enumerate(labels) if x}
        for prefix, rows in parts.items():
            for key in (key for key in chunk.cells if key not in (TIME, BY)):
                signal = signals.setdefault(prefix + key, _Signal())
                signal.add(
                    chunk.cells[key][rows], chunk.marks, None if times is None else times[rows]
                )
            deadline.check()
        # A message may come in several chunks, one for each element that it names.
        last = max(counts[chunk.topic], int(chunk.rows.max(initial=0)))
        counts[chunk.topic] = last if chunk.topic else counts[""] + len(chunk.rows)
        progress.report(f"{name}: {counts.total():,} rows")
    # An element past the end of every array, or an object that only holds fields, is no signal.
    nested = {key[:i] for key in signals for i, c in enumerate(key) if c in ".["}
    kept = {k: s for k, s in signals.items() if s.samples or not ("[" in k or k in nested)}
    kept = {key: signal for key, signal in kept.items() if key not in wanted.mixed}
    spans = [s.intervals for s in kept.values() if s.intervals.count and not s.is_backwards]
    if TIME not in wanted.headers:  # a topic may start with a message from long before the log
        spans = sorted(spans, key=lambda span: span.count)[-1:]
    seconds = (max(s.last for s in spans) - min(s.first for s in spans)) / SECOND if spans else None
    listed = [{"name": key, **signal.to_json()} for key, signal in kept.items()]
    notices = [*wanted.notices, *column.notices, *_notices(kept, wanted)]
    return Survey(name, counts.total(), seconds, listed, notices)


def _notices(signals: dict[str, _Signal], wanted: Selection) -> list[str]:
    notices, paced = [], [s.intervals for s in signals.values() if s.intervals.count]
    if not wanted.timed:
        guess = f"rates take `{wanted.headers.get(TIME)}` as the time, in {wanted.time_unit()}"
        notices.append(f"{guess if paced else 'rates need times'}; --time names their column")
    if TIME in wanted.headers and not wanted.form.by and any(i.is_shared for i in paced):
        notices.append(
            "times repeat; if each vehicle has its own rows, name their column with --by"
        )
    if backwards := [key for key, signal in signals.items() if signal.is_backwards]:
        others = f" and {len(backwards) - 1:,} more" * (len(backwards) > 1)
        notices.append(f"time runs backwards in `{backwards[0]}`{others}")
    return notices
